#include "tools/client/terminal.h"

#include <inttypes.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <utf8proc.h>

size_t terminal_escape(struct buffer *out, struct text text) {
    size_t width = 0;
    for (size_t at = 0; at < text.length;) {
        uint32_t code_point = 0;
        size_t size =
            text_next_character((struct text){text.data + at, text.length - at}, &code_point);
        size_t before = out->length;
        if (size == 0) {
            buffer_printf(out, "\\x%02x", (unsigned char)text.data[at]);
            width += out->length - before;
        } else if (character_is_unprintable(code_point)) {
            buffer_printf(out, code_point < 0x80 ? "\\x%02x" : "\\u%04x", code_point);
            width += out->length - before;
        } else {
            buffer_append(out, text.data + at, size);
            width += (size_t)utf8proc_charwidth((utf8proc_int32_t)code_point);
        }
        at += size ? size : 1;
    }
    return width;
}

void terminal_print(FILE *out, struct text text) {
    struct buffer safe = {0};
    terminal_escape(&safe, text);
    fputs(buffer_string(&safe), out);
    buffer_free(&safe);
}

bool terminal_is_live(FILE *out) {
    const char *kind = getenv("TERM");
    return isatty(fileno(out)) && !(kind && strcmp(kind, "dumb") == 0);
}

size_t terminal_columns(FILE *out) {
    struct winsize size = {0};
    return ioctl(fileno(out), TIOCGWINSZ, &size) == 0 && size.ws_col ? size.ws_col : 80;
}

struct human human_count(uint64_t count) {
    char digits[24];
    int length = snprintf(digits, sizeof digits, "%" PRIu64, count);
    struct human out = {""};
    char *at = out.string;
    for (int i = 0; i < length; i++) {
        if (i > 0 && (length - i) % 3 == 0) *at++ = ',';
        *at++ = digits[i];
    }
    return out;
}

struct human human_bytes(uint64_t bytes) {
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    double value = (double)bytes;
    size_t unit = 0;
    for (; value >= 1024; unit++) value /= 1024;
    struct human out;
    snprintf(out.string, sizeof out.string, "%.*f %s", unit > 0, value, units[unit]);
    return out;
}

struct human human_seconds(double seconds) {
    struct human out;
    char *to = out.string;
    const size_t room = sizeof out.string;
    unsigned whole = seconds > 0 ? (unsigned)MIN(seconds + 0.5, 4e9) : 0;
    if (seconds < 0.001) {
        snprintf(to, room, "%.0f us", MAX(seconds, 0) * 1e6);
    } else if (seconds < 1) {
        snprintf(to, room, "%.*f ms", seconds < 0.01, seconds * 1e3);
    } else if (whole < 60) {
        snprintf(to, room, "%.1f s", seconds);
    } else if (whole < 3600) {
        snprintf(to, room, "%u min %u s", whole / 60, whole % 60);
    } else if (whole < 86400) {
        snprintf(to, room, "%u h %u min", whole / 3600, whole / 60 % 60);
    } else {
        snprintf(to, room, "%u d %u h", whole / 86400, whole / 3600 % 24);
    }
    return out;
}
