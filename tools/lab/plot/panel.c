#include "tools/lab/plot/panel.h"

#include <math.h>

#include "tools/lab/plot/scale.h"

enum {
    TITLE_HEIGHT = 28,
    LEFT_MARGIN = 62,
    RIGHT_MARGIN = 16,
    TICK_FONT = 11,
    TICK_HEIGHT = 20,
    LABEL_HEIGHT = 22,
    SLANTED_MAX_WIDTH = 110,
    BAR_MAX_WIDTH = 44,
    MOST_MARKED_POINTS = 24,
};

struct frame {
    struct svg *svg;
    const struct chart_panel *panel;
    struct svg_box area; /* Inside the axes. */
    struct scale x;
    struct scale y;
    bool slanted; /* Category names that would not fit side by side. */
    size_t bar_series;
};

static bool is_shown(const struct frame *frame, const struct chart_series *series, size_t i) {
    if (!scale_can_show(&frame->y, series->y[i])) return false;
    return frame->panel->categories ? i < frame->panel->category_count
                                    : scale_can_show(&frame->x, series->x[i]);
}

static void fit_scales(struct frame *frame) {
    const struct chart_panel *panel = frame->panel;
    frame->x = scale_begin(&panel->x);
    frame->y = scale_begin(&panel->y);
    for (size_t s = 0; s < panel->series_count; s++) {
        const struct chart_series *series = &panel->series[s];
        frame->bar_series += series->style == SERIES_BARS;
        for (size_t i = 0; i < series->count; i++) {
            if (!is_shown(frame, series, i)) continue;
            if (!panel->categories) scale_include(&frame->x, series->x[i]);
            scale_include(&frame->y, series->y[i]);
            /* On a logarithmic axis, leave the shortest bar some height. */
            if (series->style == SERIES_BARS)
                scale_include(&frame->y, panel->y.log ? series->y[i] / 1.5 : 0);
        }
    }
    scale_finish(&frame->x, &panel->x);
    scale_finish(&frame->y, &panel->y);
}

static double slot_width(const struct frame *frame) {
    return frame->area.width / (double)MAX(frame->panel->category_count, 1);
}

static void fit_area(struct frame *frame, struct svg_box box) {
    const struct chart_panel *panel = frame->panel;
    frame->area = (struct svg_box){box.x + LEFT_MARGIN, box.y,
                                   box.width - LEFT_MARGIN - RIGHT_MARGIN, box.height};
    double widest = 0;
    for (size_t i = 0; panel->categories && i < panel->category_count; i++) {
        widest = fmax(widest, svg_text_width(text_of(panel->categories[i]), TICK_FONT));
    }
    frame->slanted = widest > slot_width(frame) - 4;
    frame->area.height -=
        TICK_HEIGHT + (frame->slanted ? 0.6 * fmin(widest, SLANTED_MAX_WIDTH) : 0);
    frame->area.height -= panel->x.label ? LABEL_HEIGHT : 0;
}

static double y_of(const struct frame *frame, double value) {
    return frame->area.y + frame->area.height * (1 - scale_position(&frame->y, value));
}

static double slot_middle(const struct frame *frame, size_t category) {
    return frame->area.x + slot_width(frame) * ((double)category + 0.5);
}

static double x_of(const struct frame *frame, double value) {
    return frame->area.x + frame->area.width * scale_position(&frame->x, value);
}

static void draw_y_axis(const struct frame *frame, struct svg_box box) {
    struct svg_box area = frame->area;
    for (const struct scale_tick *tick = frame->y.ticks;
         tick < frame->y.ticks + frame->y.tick_count; tick++) {
        double y = y_of(frame, tick->value);
        svg_line(frame->svg, (struct svg_point){area.x, y},
                 (struct svg_point){area.x + area.width, y},
                 (struct svg_paint){.stroke = tick->value == 0 ? SVG_MUTED : SVG_FAINT});
        svg_text(frame->svg, (struct svg_point){area.x - 7, y + 4}, text_of(tick->label),
                 (struct svg_font){.size = TICK_FONT, .color = SVG_MUTED, .anchor = SVG_END});
    }
    if (frame->panel->y.label == NULL) return;
    svg_text(frame->svg, (struct svg_point){box.x + 11, area.y + area.height / 2},
             text_of(frame->panel->y.label),
             (struct svg_font){
                 .anchor = SVG_MIDDLE, .angle = -90, .max_width = box.height + TITLE_HEIGHT});
}

static void draw_x_axis(const struct frame *frame, struct svg_box box) {
    const struct chart_panel *panel = frame->panel;
    struct svg_box area = frame->area;
    double bottom = area.y + area.height;
    struct svg_font font = {.size = TICK_FONT, .color = SVG_MUTED, .anchor = SVG_MIDDLE};
    for (size_t i = 0; !panel->categories && i < frame->x.tick_count; i++) {
        double x = x_of(frame, frame->x.ticks[i].value);
        svg_line(frame->svg, (struct svg_point){x, area.y}, (struct svg_point){x, bottom},
                 (struct svg_paint){.stroke = SVG_FAINT});
        svg_text(frame->svg, (struct svg_point){x, bottom + 16}, text_of(frame->x.ticks[i].label),
                 font);
    }
    if (frame->slanted)
        font = (struct svg_font){.size = TICK_FONT,
                                 .color = SVG_MUTED,
                                 .anchor = SVG_END,
                                 .angle = -35,
                                 .max_width = SLANTED_MAX_WIDTH};
    for (size_t i = 0; panel->categories && i < panel->category_count; i++) {
        struct svg_point at = {slot_middle(frame, i) + (frame->slanted ? 4 : 0), bottom + 15};
        svg_text(frame->svg, at, text_of(panel->categories[i]), font);
    }
    if (panel->x.label == NULL) return;
    svg_text(frame->svg, (struct svg_point){area.x + area.width / 2, box.y + box.height - 5},
             text_of(panel->x.label),
             (struct svg_font){.anchor = SVG_MIDDLE, .max_width = box.width});
}

/* `place` counts the bar series before this one. */
static void draw_bars(const struct frame *frame, const struct chart_series *series, size_t place,
                      const char *color) {
    double width = fmin(0.8 * slot_width(frame) / (double)frame->bar_series, BAR_MAX_WIDTH);
    double base = y_of(frame, 0);
    for (size_t i = 0; i < series->count; i++) {
        if (!is_shown(frame, series, i)) continue;
        double left =
            slot_middle(frame, i) + width * ((double)place - (double)frame->bar_series / 2);
        double top = y_of(frame, series->y[i]);
        svg_rect(
            frame->svg,
            (struct svg_box){left + 0.05 * width, fmin(top, base), 0.9 * width, fabs(base - top)},
            (struct svg_paint){.fill = color});
    }
}

static void draw_points(const struct frame *frame, const struct chart_series *series,
                        const char *color) {
    struct svg_point *points = mem_zeroed(series->count, sizeof *points);
    size_t count = 0;
    for (size_t i = 0; i < series->count; i++) {
        if (!is_shown(frame, series, i)) continue;
        double x = frame->panel->categories ? slot_middle(frame, i) : x_of(frame, series->x[i]);
        points[count++] = (struct svg_point){x, y_of(frame, series->y[i])};
    }
    bool scatter = series->style == SERIES_POINTS;
    if (!scatter)
        svg_path(frame->svg, points, count,
                 (struct svg_paint){
                     .stroke = color, .width = 1.8, .dashed = series->style == SERIES_DASHED});
    bool marked =
        scatter || count == 1 || (series->style == SERIES_LINE && count <= MOST_MARKED_POINTS);
    for (size_t i = 0; marked && i < count; i++) {
        svg_circle(frame->svg, points[i], scatter && count <= MOST_MARKED_POINTS ? 3.8 : 2.5,
                   (struct svg_paint){.fill = color, .opacity = scatter ? 0.75 : 0});
    }
    free(points);
}

void panel_draw(struct svg *svg, const struct chart_panel *panel, const char *const *colors,
                struct svg_box box) {
    if (panel->title) {
        svg_text(svg, (struct svg_point){box.x, box.y + 13}, text_of(panel->title),
                 (struct svg_font){.size = 13, .bold = true, .max_width = box.width});
        box.y += TITLE_HEIGHT;
        box.height -= TITLE_HEIGHT;
    }
    if (panel->draw) {
        panel->draw(svg, box, panel->context);
        return;
    }
    struct frame frame = {.svg = svg, .panel = panel};
    fit_scales(&frame);
    fit_area(&frame, box);
    draw_x_axis(&frame, box);
    draw_y_axis(&frame, box);
    size_t bars = 0;
    for (size_t s = 0; s < panel->series_count; s++) {
        if (panel->series[s].style == SERIES_BARS) {
            draw_bars(&frame, &panel->series[s], bars++, colors[s]);
        } else {
            draw_points(&frame, &panel->series[s], colors[s]);
        }
    }
}
