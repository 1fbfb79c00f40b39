#include "tools/lab/plot/community_map.h"

#include <math.h>

#include "core/base/rng.h"

/* Places sit in the cells of a honeycomb, each large enough for a disc and its label. Laying them
 * out is then only a matter of which goes where. */
#define CELL_WIDTH 210.0
#define CELL_HEIGHT 150.0
#define LARGEST_RADIUS 48.0
#define MARGIN 24.0
#define HEADER 72.0

enum { MAX_CELLS = 2 * MAP_MAX_PLACES, ANNEALING_STEPS = 200000 };

struct map_layout {
    const struct community_map *map;
    size_t columns;
    size_t rows;
    size_t cells[MAX_CELLS]; /* By place. Those past the map's count stand for the empty cells. */
    double heaviest_link;
    double largest_size;
};

static struct svg_point position(const struct map_layout *layout, size_t place) {
    size_t row = layout->cells[place] / layout->columns;
    size_t column = layout->cells[place] % layout->columns;
    return (struct svg_point){MARGIN + ((double)column + (row % 2 ? 1 : 0.5)) * CELL_WIDTH,
                              HEADER + LARGEST_RADIUS + (double)row * CELL_HEIGHT};
}

/* From 0 to 1. The root lets light links count too. */
static double strength(const struct map_layout *layout, size_t one, size_t other) {
    return sqrt(layout->map->links[one][other] / layout->heaviest_link);
}

static double strain(const struct map_layout *layout, size_t place) {
    if (place >= layout->map->count) return 0;
    struct svg_point at = position(layout, place);
    double sum = 0;
    for (size_t other = 0; other < layout->map->count; other++) {
        if (layout->map->links[place][other] == 0) continue;
        struct svg_point to = position(layout, other);
        sum += strength(layout, place, other) * hypot(to.x - at.x, to.y - at.y) / CELL_WIDTH;
    }
    return sum;
}

static void swap_cells(struct map_layout *layout, size_t one, size_t other) {
    size_t cell = layout->cells[one];
    layout->cells[one] = layout->cells[other];
    layout->cells[other] = cell;
}

/* Shortens the links by simulated annealing. */
static void arrange(struct map_layout *layout) {
    uint32_t cell_count = (uint32_t)(layout->columns * layout->rows);
    struct rng rng = {1};
    for (size_t cell = 0; cell < cell_count; cell++) layout->cells[cell] = cell;
    for (int step = ANNEALING_STEPS; step > 0; step--) {
        size_t one = rng_below(&rng, cell_count);
        size_t other = rng_below(&rng, cell_count);
        double before = strain(layout, one) + strain(layout, other);
        swap_cells(layout, one, other);
        double worse = strain(layout, one) + strain(layout, other) - before;
        double heat = 0.5 * step / ANNEALING_STEPS;
        if (worse == 0 || rng_unit(&rng) > exp(-worse / heat)) swap_cells(layout, one, other);
    }
}

static struct map_layout lay_out(const struct community_map *map) {
    struct map_layout layout = {.map = map, .heaviest_link = 1};
    layout.columns = (size_t)fmax(ceil(sqrt((double)map->count)), 3);
    layout.rows = (map->count + layout.columns - 1) / layout.columns;
    for (size_t one = 0; one < map->count; one++) {
        layout.largest_size = fmax(layout.largest_size, map->places[one].size);
        for (size_t other = 0; other < one; other++) {
            layout.heaviest_link = fmax(layout.heaviest_link, map->links[one][other]);
        }
    }
    if (map->count > 0) arrange(&layout);
    return layout;
}

/* A curve, so that a long link does not seem to join the discs that lie in its line. */
static void draw_link(struct svg *svg, struct svg_point from, struct svg_point to, double weight) {
    enum { POINTS = 17 };
    struct svg_point points[POINTS];
    double bend = hypot(to.x - from.x, to.y - from.y) > 1.2 * CELL_WIDTH ? 0.7 : 0;
    for (size_t i = 0; i < POINTS; i++) {
        double along = (double)i / (POINTS - 1);
        double aside = bend * along * (1 - along);
        points[i] = (struct svg_point){from.x + along * (to.x - from.x) + aside * (to.y - from.y),
                                       from.y + along * (to.y - from.y) - aside * (to.x - from.x)};
    }
    svg_path(svg, points, POINTS,
             (struct svg_paint){
                 .stroke = SVG_MUTED, .width = 0.5 + 9 * weight, .opacity = 0.1 + 0.35 * weight});
}

static void draw_place(struct svg *svg, const struct map_layout *layout, size_t index) {
    const struct map_place *place = &layout->map->places[index];
    struct svg_point at = position(layout, index);
    double radius = fmax(LARGEST_RADIUS * sqrt(place->size / layout->largest_size), 4);
    svg_circle(
        svg, at, radius,
        (struct svg_paint){
            .fill = place->color, .stroke = SVG_PAPER, .width = 2, .tooltip = place->tooltip});
    for (size_t line = 0; line < MAP_LINES; line++) {
        svg_text(svg, (struct svg_point){at.x, at.y + radius + 16 + 15 * (double)line},
                 place->lines[line],
                 (struct svg_font){.anchor = SVG_MIDDLE,
                                   .bold = line == 0,
                                   .halo = true,
                                   .max_width = 0.82 * CELL_WIDTH});
    }
}

enum status community_map_save(const struct community_map *map, const char *path,
                               struct error *err) {
    struct map_layout layout = lay_out(map);
    double width = 2 * MARGIN + ((double)layout.columns + 0.5) * CELL_WIDTH;
    struct svg svg = svg_begin(width, HEADER + (double)layout.rows * CELL_HEIGHT, map->title);
    svg_text(&svg, (struct svg_point){MARGIN, 32}, text_of(map->title),
             (struct svg_font){.size = 18, .bold = true});
    svg_text(&svg, (struct svg_point){MARGIN, 52}, text_of(map->subtitle),
             (struct svg_font){.color = SVG_MUTED, .max_width = width - 2 * MARGIN});
    for (size_t one = 0; one < map->count; one++) {
        for (size_t other = 0; other < one; other++) {
            if (map->links[one][other] == 0) continue;
            struct svg_point from = position(&layout, one);
            struct svg_point to = position(&layout, other);
            /* A curve bends to its left, which along the top or bottom row must be inwards. */
            bool turn =
                (from.x < to.x) == (from.y + to.y < 2 * HEADER + (double)layout.rows * CELL_HEIGHT);
            draw_link(&svg, turn ? to : from, turn ? from : to, strength(&layout, one, other));
        }
    }
    for (size_t place = 0; place < map->count; place++) draw_place(&svg, &layout, place);
    return svg_save(&svg, path, err);
}
