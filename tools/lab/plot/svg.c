#include "tools/lab/plot/svg.h"

#include <math.h>

#include <utf8proc.h>

#include "tools/lab/plot/save.h"

static const double DEFAULT_FONT_SIZE = 12;

const char *svg_color(size_t index) {
    static const char *const colors[SVG_COLOR_COUNT] = {"#1f6fb5", "#e0701a", "#1a9872", "#c93756",
                                                        "#8257b8", "#d4a500", "#45b0dc", "#8a5a3c",
                                                        "#dd7fb4", "#6b7785", "#85a82e", "#1d3557"};
    return colors[index % SVG_COLOR_COUNT];
}

/* XML has no way to write malformed bytes, most control characters, U+FFFE or U+FFFF. A direction
 * override could be written, but would reverse the rest of a label. */
static void add_escaped(struct buffer *out, struct text text) {
    for (size_t at = 0; at < text.length;) {
        uint32_t code_point = 0;
        size_t size =
            text_next_character((struct text){text.data + at, text.length - at}, &code_point);
        if (size == 0 || character_is_unprintable(code_point) || (code_point | 1) == 0xffff) {
            buffer_add_string(out, "\ufffd");
        } else if (code_point < 0x80 && strchr("<>&\"'", (int)code_point)) {
            buffer_printf(out, "&#%u;", code_point);
        } else {
            buffer_append(out, text.data + at, size);
        }
        at += size ? size : 1;
    }
}

/* In ems, for a common sans-serif face. */
static double character_width(uint32_t code_point) {
    if (code_point >= 0x80) return utf8proc_charwidth((utf8proc_int32_t)code_point) * 0.58;
    if (strchr(" .,:;'!|()-fijlrt", (int)code_point)) return 0.34;
    if (strchr("mwMW@%", (int)code_point)) return 0.9;
    return code_point >= 'A' && code_point <= 'Z' ? 0.69 : 0.6;
}

/* The longest start of the text that is no wider than `ems`. */
static struct text start_within(struct text text, double ems, double *width) {
    size_t at = 0;
    for (*width = 0; at < text.length;) {
        uint32_t code_point = 0;
        size_t size =
            text_next_character((struct text){text.data + at, text.length - at}, &code_point);
        double next = size ? character_width(code_point) : 1;
        if (*width + next > ems) break;
        *width += next;
        at += size ? size : 1;
    }
    return (struct text){text.data, at};
}

double svg_text_width(struct text text, double size) {
    double width = 0;
    start_within(text, INFINITY, &width);
    return width * size;
}

struct svg svg_begin(double width, double height, const char *title) {
    struct svg svg = {0};
    buffer_printf(&svg.out,
                  "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%.0f\" height=\"%.0f\" "
                  "viewBox=\"0 0 %.0f %.0f\" role=\"img\" stroke-linejoin=\"round\" "
                  "font-family=\"Helvetica, Arial, sans-serif\">\n<title>",
                  width, height, width, height);
    add_escaped(&svg.out, text_of(title ? title : ""));
    buffer_add_string(&svg.out, "</title>\n");
    svg_rect(&svg, (struct svg_box){0, 0, width, height}, (struct svg_paint){.fill = SVG_PAPER});
    return svg;
}

void svg_end(struct svg *svg) {
    buffer_add_string(&svg->out, "</svg>\n");
}

enum status svg_save(struct svg *svg, const char *path, struct error *err) {
    svg_end(svg);
    enum status st = save_file(path, buffer_text(&svg->out), err);
    buffer_free(&svg->out);
    return st;
}

static void end_shape(struct svg *svg, const char *element, struct svg_paint paint) {
    struct buffer *out = &svg->out;
    buffer_printf(out, " fill=\"%s\"", paint.fill ? paint.fill : "none");
    if (paint.stroke) buffer_printf(out, " stroke=\"%s\"", paint.stroke);
    if (paint.stroke && paint.width > 0) buffer_printf(out, " stroke-width=\"%.2f\"", paint.width);
    if (paint.dashed) buffer_add_string(out, " stroke-dasharray=\"6 4\"");
    if (paint.opacity > 0) buffer_printf(out, " opacity=\"%.2f\"", paint.opacity);
    if (paint.tooltip.length == 0) {
        buffer_add_string(out, "/>\n");
        return;
    }
    buffer_add_string(out, "><title>");
    add_escaped(out, paint.tooltip);
    buffer_printf(out, "</title></%s>\n", element);
}

void svg_line(struct svg *svg, struct svg_point from, struct svg_point to, struct svg_paint paint) {
    svg_path(svg, (struct svg_point[]){from, to}, 2, paint);
}

void svg_rect(struct svg *svg, struct svg_box box, struct svg_paint paint) {
    buffer_printf(&svg->out, "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\"", box.x,
                  box.y, fmax(box.width, 0), fmax(box.height, 0));
    end_shape(svg, "rect", paint);
}

void svg_circle(struct svg *svg, struct svg_point centre, double radius, struct svg_paint paint) {
    buffer_printf(&svg->out, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"%.1f\"", centre.x, centre.y,
                  fmax(radius, 0));
    end_shape(svg, "circle", paint);
}

void svg_path(struct svg *svg, const struct svg_point *points, size_t count,
              struct svg_paint paint) {
    if (count < 2) return;
    buffer_add_string(&svg->out, "<path d=\"");
    for (size_t i = 0; i < count; i++)
        buffer_printf(&svg->out, "%c%.1f %.1f", i ? 'L' : 'M', points[i].x, points[i].y);
    buffer_add_string(&svg->out, paint.fill ? "Z\"" : "\"");
    end_shape(svg, "path", paint);
}

static void add_text_element(struct buffer *out, struct svg_point at, struct text text,
                             struct svg_font font, const char *paint) {
    static const char *const anchors[] = {
        [SVG_START] = "start", [SVG_MIDDLE] = "middle", [SVG_END] = "end"};
    buffer_printf(out,
                  "<text x=\"%.1f\" y=\"%.1f\" font-size=\"%.3g\" text-anchor=\"%s\" fill=\"%s\"%s",
                  at.x, at.y, font.size, anchors[font.anchor], font.color, paint);
    if (font.bold) buffer_add_string(out, " font-weight=\"bold\"");
    if (font.angle != 0)
        buffer_printf(out, " transform=\"rotate(%.0f %.1f %.1f)\"", font.angle, at.x, at.y);
    buffer_add_char(out, '>');
    bool cut = font.max_width > 0 && svg_text_width(text, font.size) > font.max_width;
    double width = 0;
    add_escaped(out, cut ? start_within(text, font.max_width / font.size - 1, &width) : text);
    buffer_add_string(out, cut ? "\u2026</text>\n" : "</text>\n");
}

/* The halo is a second element because not every viewer knows paint-order. */
void svg_text(struct svg *svg, struct svg_point at, struct text text, struct svg_font font) {
    if (font.size <= 0) font.size = DEFAULT_FONT_SIZE;
    if (font.color == NULL) font.color = SVG_INK;
    if (font.halo) {
        add_text_element(&svg->out, at, text, font,
                         " stroke=\"" SVG_PAPER
                         "\" stroke-width=\"3\" opacity=\"0.85\" aria-hidden=\"true\"");
    }
    add_text_element(&svg->out, at, text, font, "");
}
