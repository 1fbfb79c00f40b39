#include "tools/lab/plot/chart.h"

#include <math.h>

#include "tools/lab/plot/panel.h"

enum {
    MARGIN = 24,
    GAP = 22,
    PANEL_WIDTH = 430,
    LONE_PANEL_WIDTH = 700,
    PANEL_HEIGHT = 330,
    LEGEND_FONT = 12,
    LEGEND_KEY_WIDTH = 26,
    LEGEND_LINE_HEIGHT = 20,
    LEGEND_MAX_TEXT_WIDTH = 320,
};

/* The first series with each label, in order. An entry's index chooses its colour. */
struct legend {
    const struct chart_series **entries;
    size_t count;
    size_t capacity;
};

static size_t legend_find(const struct legend *legend, const char *label) {
    size_t i = 0;
    while (i < legend->count && strcmp(legend->entries[i]->label, label) != 0) i++;
    return i;
}

static struct legend legend_of(const struct chart *chart) {
    struct legend legend = {0};
    for (size_t p = 0; p < chart->panel_count; p++) {
        for (size_t s = 0; s < chart->panels[p].series_count; s++) {
            const struct chart_series *series = &chart->panels[p].series[s];
            if (series->label == NULL || legend_find(&legend, series->label) < legend.count)
                continue;
            MEM_RESERVE(legend.entries, legend.capacity, legend.count + 1);
            legend.entries[legend.count++] = series;
        }
    }
    return legend;
}

static void draw_key(struct svg *svg, struct svg_point at, enum series_style style,
                     const char *color) {
    if (style == SERIES_BARS) {
        svg_rect(svg, (struct svg_box){at.x + 8, at.y - 6, 12, 12},
                 (struct svg_paint){.fill = color});
    } else if (style == SERIES_POINTS) {
        svg_circle(svg, (struct svg_point){at.x + 14, at.y}, 4, (struct svg_paint){.fill = color});
    } else {
        svg_line(
            svg, at, (struct svg_point){at.x + 20, at.y},
            (struct svg_paint){.stroke = color, .width = 2.5, .dashed = style == SERIES_DASHED});
    }
}

/* Returns its height. Without an `svg` it only measures. */
static double flow_legend(struct svg *svg, const struct legend *legend, double top, double width) {
    struct svg_point at = {MARGIN, top + LEGEND_LINE_HEIGHT / 2.0};
    for (size_t i = 0; i < legend->count; i++) {
        struct text label = text_of(legend->entries[i]->label);
        double needed =
            LEGEND_KEY_WIDTH + fmin(svg_text_width(label, LEGEND_FONT), LEGEND_MAX_TEXT_WIDTH);
        if (i > 0 && at.x + needed > width - MARGIN)
            at = (struct svg_point){MARGIN, at.y + LEGEND_LINE_HEIGHT};
        if (svg) {
            draw_key(svg, at, legend->entries[i]->style, svg_color(i));
            svg_text(svg, (struct svg_point){at.x + LEGEND_KEY_WIDTH, at.y + 4}, label,
                     (struct svg_font){.size = LEGEND_FONT, .max_width = LEGEND_MAX_TEXT_WIDTH});
        }
        at.x += needed + GAP;
    }
    return legend->count ? at.y - top + LEGEND_LINE_HEIGHT : 0;
}

static void draw_panel(struct svg *svg, const struct chart_panel *panel,
                       const struct legend *legend, struct svg_box box) {
    const char **colors = mem_zeroed(panel->series_count, sizeof *colors);
    for (size_t s = 0; s < panel->series_count; s++) {
        const char *label = panel->series[s].label;
        colors[s] = label           ? svg_color(legend_find(legend, label))
                    : legend->count ? SVG_MUTED
                                    : svg_color(s);
    }
    panel_draw(svg, panel, colors, box);
    free(colors);
}

static void draw_titles(struct svg *svg, const struct chart *chart, double width) {
    svg_text(svg, (struct svg_point){MARGIN, MARGIN + 12},
             text_of(chart->title ? chart->title : ""),
             (struct svg_font){.size = 18, .bold = true, .max_width = width - 2 * MARGIN});
    if (chart->subtitle == NULL) return;
    svg_text(svg, (struct svg_point){MARGIN, MARGIN + 32}, text_of(chart->subtitle),
             (struct svg_font){.color = SVG_MUTED, .max_width = width - MARGIN});
}

static struct svg draw_chart(const struct chart *chart) {
    size_t count = MAX(chart->panel_count, 1);
    size_t columns = chart->columns ? chart->columns : count == 4 ? 2 : MIN(count, 3);
    size_t rows = (count + columns - 1) / columns;
    double panel_width = columns == 1 ? LONE_PANEL_WIDTH : PANEL_WIDTH;
    double width = 2 * MARGIN + (double)columns * (panel_width + GAP) - GAP;
    struct legend legend = legend_of(chart);
    double legend_top = MARGIN + (chart->subtitle ? 44 : 24);
    double top = legend_top + flow_legend(NULL, &legend, legend_top, width) + 8;

    struct svg svg = svg_begin(width, top + (double)rows * (PANEL_HEIGHT + GAP), chart->title);
    draw_titles(&svg, chart, width);
    flow_legend(&svg, &legend, legend_top, width);
    for (size_t p = 0; p < chart->panel_count; p++) {
        size_t row = p / columns;
        struct svg_box box = {MARGIN + (double)(p % columns) * (panel_width + GAP),
                              top + (double)row * (PANEL_HEIGHT + GAP), panel_width, PANEL_HEIGHT};
        draw_panel(&svg, &chart->panels[p], &legend, box);
    }
    free(legend.entries);
    return svg;
}

void chart_render(const struct chart *chart, struct buffer *out) {
    struct svg svg = draw_chart(chart);
    svg_end(&svg);
    buffer_add_text(out, buffer_text(&svg.out));
    buffer_free(&svg.out);
}

enum status chart_save(const struct chart *chart, const char *path, struct error *err) {
    struct svg svg = draw_chart(chart);
    return svg_save(&svg, path, err);
}
