/* Shapes for an SVG document, in pixels from the top left. Text is escaped; colours are trusted. */
#pragma once

#include "core/base/buffer.h"

#define SVG_INK "#1f2933"
#define SVG_MUTED "#66727f"
#define SVG_FAINT "#e4e8ec"
#define SVG_PAPER "#ffffff"

struct svg {
    struct buffer out;
};

struct svg_point {
    double x;
    double y;
};

struct svg_box {
    double x;
    double y;
    double width;
    double height;
};

struct svg_paint {
    const char *fill;   /* NULL for none. */
    const char *stroke; /* NULL for none. */
    double width;       /* Of the stroke; 0 means 1. */
    double opacity;     /* 0 means 1. */
    bool dashed;
    struct text tooltip; /* Optional: shown under the pointer. */
};

enum svg_anchor { SVG_START, SVG_MIDDLE, SVG_END };

struct svg_font {
    double size;       /* 0 means 12. */
    const char *color; /* NULL means SVG_INK. */
    enum svg_anchor anchor;
    bool bold;
    bool halo;        /* Outlined in white, to be read over shapes. */
    double angle;     /* Degrees, clockwise. */
    double max_width; /* If not 0, longer text is cut short with an ellipsis. */
};

/* Starts a document with a white background. End it with svg_save(), or with svg_end() and then
 * buffer_free(&svg.out). */
struct svg svg_begin(double width, double height, const char *title);
void svg_end(struct svg *svg);
/* Ends, writes and frees the document, whatever the outcome. */
enum status svg_save(struct svg *svg, const char *path, struct error *err);

void svg_line(struct svg *svg, struct svg_point from, struct svg_point to, struct svg_paint paint);
void svg_rect(struct svg *svg, struct svg_box box, struct svg_paint paint);
void svg_circle(struct svg *svg, struct svg_point centre, double radius, struct svg_paint paint);
/* Through the points, and closed if it has a fill. */
void svg_path(struct svg *svg, const struct svg_point *points, size_t count,
              struct svg_paint paint);
/* `at` is on the baseline. */
void svg_text(struct svg *svg, struct svg_point at, struct text text, struct svg_font font);

/* An estimate, since the viewer chooses the font. */
double svg_text_width(struct text text, double size);

/* Colours that are told apart easily. They repeat after SVG_COLOR_COUNT. */
enum { SVG_COLOR_COUNT = 12 };
const char *svg_color(size_t index);
