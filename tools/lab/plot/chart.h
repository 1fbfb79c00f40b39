/* Charts as SVG: a figure is a grid of panels, and a panel holds series. Everything is borrowed,
 * and all text is escaped. Series with the same label share a colour and one entry in the legend.
 */
#pragma once

#include "tools/lab/plot/svg.h"

enum series_style { SERIES_LINE, SERIES_DASHED, SERIES_POINTS, SERIES_BARS };

/* Values that are not finite, or not positive on a logarithmic axis, are left out. */
struct chart_series {
    const char *label; /* NULL keeps it out of the legend. */
    enum series_style style;
    const double *x; /* NULL in a panel with categories. */
    const double *y;
    size_t count;
};

struct chart_axis {
    const char *label;
    bool log;
    bool percent;   /* Ticks show 0.25 as 25%. */
    bool from_zero; /* Bars always are. */
    double min;     /* With min < max, the axis covers at least that range. */
    double max;
};

struct chart_panel {
    const char *title;
    struct chart_axis x;
    struct chart_axis y;
    /* In place of a numeric x axis: value i of each series belongs to category i. Bars need them.
     */
    const char *const *categories;
    size_t category_count;
    const struct chart_series *series;
    size_t series_count;
    /* Optional: draws the panel's body by hand, within `box`, in place of axes and series. */
    void (*draw)(struct svg *svg, struct svg_box box, const void *context);
    const void *context;
};

struct chart {
    const char *title;
    const char *subtitle; /* Optional. */
    const struct chart_panel *panels;
    size_t panel_count;
    size_t columns; /* 0 chooses. */
};

/* Appends a whole document. */
void chart_render(const struct chart *chart, struct buffer *out);
enum status chart_save(const struct chart *chart, const char *path, struct error *err);
