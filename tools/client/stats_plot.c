#include "tools/client/stats_plot.h"

#include <math.h>

#include "core/rank/stats.h"
#include "tools/client/terminal.h"
#include "tools/client/view.h"
#include "tools/lab/plot/chart.h"

/* Bins widen, so each is drawn as its accounts per degree: a power law is then a straight line. */
struct distribution {
    double degrees[DEGREE_BINS];
    double accounts[DEGREE_BINS];
    double fit_degrees[2];
    double fit_accounts[2];
    char title[96];
    struct chart_series series[2];
};

static size_t read_bins(struct distribution *plot, struct json_value histogram) {
    size_t count = 0;
    for (struct json_cursor bin = json_walk(histogram); count < DEGREE_BINS && json_next(&bin);) {
        double min = view_number(bin.value, "min");
        double max = view_number(bin.value, "max");
        plot->degrees[count] = sqrt(min * max);
        plot->accounts[count++] = view_number(bin.value, "accounts") / (max - min + 1);
    }
    return count;
}

static void read_fit(struct distribution *plot, struct json_value degrees) {
    double exponent = view_number(degrees, "power_law.exponent");
    plot->fit_degrees[0] = view_number(degrees, "power_law.min_degree");
    plot->fit_degrees[1] = view_number(degrees, "max");
    double scale = view_number(degrees, "power_law.accounts") /
                   power_law_total(exponent, plot->fit_degrees[0]);
    for (int end = 0; end < 2; end++) {
        plot->fit_accounts[end] = scale * pow(plot->fit_degrees[end], -exponent);
    }
}

static struct chart_panel degree_panel(struct distribution *plot, struct json_value degrees,
                                       const char *title, const char *axis) {
    bool fitted = json_is_set(json_get(degrees, "power_law"));
    snprintf(plot->title, sizeof plot->title, "%s", title);
    if (fitted) {
        read_fit(plot, degrees);
        snprintf(plot->title, sizeof plot->title, "%s: exponent %.2f", title,
                 view_number(degrees, "power_law.exponent"));
    }
    plot->series[0] =
        (struct chart_series){.label = "Observed",
                              .style = SERIES_POINTS,
                              .x = plot->degrees,
                              .y = plot->accounts,
                              .count = read_bins(plot, json_get(degrees, "histogram"))};
    plot->series[1] = (struct chart_series){.label = "Power law fitted to the tail",
                                            .style = SERIES_DASHED,
                                            .x = plot->fit_degrees,
                                            .y = plot->fit_accounts,
                                            .count = 2};
    return (struct chart_panel){.title = plot->title,
                                .x = {.label = axis, .log = true},
                                .y = {.label = "Accounts per degree", .log = true},
                                .series = plot->series,
                                .series_count = fitted ? 2 : 1};
}

struct bow_tie {
    struct svg *svg;
    struct json_value stats;
    struct svg_point centre;
    double reach; /* The size of a part that holds every account. */
};

/* So that areas are in proportion to accounts. */
static double size_of(const struct bow_tie *tie, const char *part) {
    double accounts = view_number(json_get(tie->stats, "bow_tie"), part);
    if (accounts == 0) return 0;
    return fmax(tie->reach * sqrt(accounts / view_number(tie->stats, "accounts")), 3);
}

static void label_part(const struct bow_tie *tie, const char *part, struct svg_point at,
                       size_t color) {
    uint64_t accounts = view_count(json_get(tie->stats, "bow_tie"), part);
    char amount[64];
    snprintf(amount, sizeof amount, "%s (%.1f%%)", human_count(accounts).string,
             100 * (double)accounts / fmax(view_number(tie->stats, "accounts"), 1));
    struct svg_font font = {.anchor = SVG_MIDDLE, .bold = true, .color = svg_color(color)};
    svg_text(tie->svg, at, text_of(part), font);
    font = (struct svg_font){.anchor = SVG_MIDDLE};
    svg_text(tie->svg, (struct svg_point){at.x, at.y + 15}, text_of(amount), font);
}

static struct svg_paint paint(size_t color) {
    return (struct svg_paint){.fill = svg_color(color), .opacity = 0.6};
}

/* A triangle with its tip on the core, of the area that a disc of its size would have. */
static void draw_wing(const struct bow_tie *tie, const char *part, double side, size_t color) {
    double length = sqrt(M_PI) * size_of(tie, part);
    double tip = tie->centre.x + side * size_of(tie, "core");
    struct svg_point corners[] = {{tip, tie->centre.y},
                                  {tip + side * length, tie->centre.y - length},
                                  {tip + side * length, tie->centre.y + length}};
    if (length > 0) svg_path(tie->svg, corners, COUNT_OF(corners), paint(color));
}

static void draw_disc(const struct bow_tie *tie, const char *part, struct svg_point at,
                      size_t color) {
    double radius = size_of(tie, part);
    if (radius > 0) svg_circle(tie->svg, at, radius, paint(color));
}

static void draw_bow_tie(struct svg *svg, struct svg_box box, const void *context) {
    static const char *const parts[] = {"in", "core", "out", "tendrils", "disconnected"};
    static const size_t colors[] = {2, 0, 3, 4, 6};
    struct bow_tie tie = {.svg = svg,
                          .stats = *(const struct json_value *)context,
                          .centre = {box.x + box.width / 2, box.y + 0.38 * box.height},
                          .reach = fmin(0.15 * box.width, 0.2 * box.height)};
    double below = box.y + 0.7 * box.height;
    draw_wing(&tie, parts[0], -1, colors[0]);
    draw_disc(&tie, parts[1], tie.centre, colors[1]);
    draw_wing(&tie, parts[2], 1, colors[2]);
    draw_disc(&tie, parts[3], (struct svg_point){box.x + 0.12 * box.width, below}, colors[3]);
    draw_disc(&tie, parts[4], (struct svg_point){box.x + 0.88 * box.width, below}, colors[4]);
    static const struct svg_point places[] = {
        {0.17, 0.03}, {0.5, 0.03}, {0.83, 0.03}, {0.14, 0.93}, {0.86, 0.93}};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        struct svg_point at = {box.x + places[i].x * box.width, box.y + places[i].y * box.height};
        label_part(&tie, parts[i], at, colors[i]);
    }
}

enum status stats_plot_save(struct json_value stats, const char *path, struct error *err) {
    struct distribution in;
    struct distribution out;
    struct chart_panel panels[] = {
        degree_panel(&in, view_find(stats, "degrees.in"), "Followers", "Followers"),
        degree_panel(&out, view_find(stats, "degrees.out"), "Following", "Accounts followed"),
        {.title = "Bow tie, by area", .draw = draw_bow_tie, .context = &stats}};
    char subtitle[128];
    snprintf(subtitle, sizeof subtitle, "%s accounts and %s follows, %.1f%% of them returned",
             human_count(view_count(stats, "accounts")).string,
             human_count(view_count(stats, "follows")).string,
             100 * view_number(stats, "reciprocity"));
    struct chart chart = {.title = "The shape of the graph",
                          .subtitle = subtitle,
                          .panels = panels,
                          .panel_count = COUNT_OF(panels),
                          .columns = COUNT_OF(panels)};
    return chart_save(&chart, path, err);
}
