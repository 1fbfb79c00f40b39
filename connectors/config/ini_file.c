#include "connectors/config/ini_file.h"

#include <ini.h>
#include <utf8proc.h>

#include "core/base/buffer.h"

struct reading {
    struct text rest;
    unsigned line;
    ini_file_visit_fn visit;
    void *context;
    enum status status;
    struct error *err;
};

static bool is_blank(char c) {
    return c == ' ' || c == '\t';
}

static bool is_comment_mark(char c) {
    return c == '#' || c == ';';
}

static bool names_secret(const char *name) {
    return strcasestr(name, "password") || strcasestr(name, "secret");
}

/* A mark within a word, as in "a#b" or "#ab", is part of the value. */
static size_t length_before_comment(const char *value) {
    if (is_comment_mark(value[0]) && (value[1] == '\0' || is_blank(value[1]))) return 0;
    size_t at = 0;
    while (value[at] && !(is_blank(value[at]) && is_comment_mark(value[at + 1]))) at++;
    return at;
}

/* There are no escapes. The closing quote is the first that only a comment follows. */
static bool unquote(const char *value, struct text *out) {
    for (const char *end = value; (end = strchr(end + 1, value[0]));) {
        size_t blanks = strspn(end + 1, " \t");
        char next = end[1 + blanks];
        if (next == '\0' || (blanks && is_comment_mark(next))) {
            *out = (struct text){value + 1, (size_t)(end - value - 1)};
            return true;
        }
    }
    return false;
}

static enum status read_value(const char *name, const char *raw, struct text *out,
                              struct error *err) {
    const char *problem = NULL;
    if (raw[0] == '"' || raw[0] == '\'') {
        if (!unquote(raw, out)) problem = "has no closing quote at its end";
    } else {
        size_t length = length_before_comment(raw);
        *out = text_trim((struct text){raw, length});
        if (raw[length] && names_secret(name)) {
            problem = "has a # or ; that may or may not start a comment: put the value in quotes";
        }
    }
    if (problem == NULL) return STATUS_OK;
    return error_set(err, STATUS_INVALID, "the value of %s %s", text_quote(text_of(name)).string,
                     problem);
}

/* Text pasted from a web page or a word processor brings spaces and quotes that only look right. */
static bool is_lookalike(uint32_t code_point) {
    utf8proc_category_t category = utf8proc_category((utf8proc_int32_t)code_point);
    return code_point > 0x7f &&
           (category == UTF8PROC_CATEGORY_ZS || category == UTF8PROC_CATEGORY_CF ||
            category == UTF8PROC_CATEGORY_PI || category == UTF8PROC_CATEGORY_PF);
}

static enum status check_characters(const char *name, const char *raw, struct text value,
                                    struct error *err) {
    bool is_quoted = raw[0] == '"' || raw[0] == '\'';
    for (size_t at = 0, size = 0; at < value.length; at += size) {
        uint32_t code_point = 0;
        size = text_next_character((struct text){value.data + at, value.length - at}, &code_point);
        if (size == 0) {
            return error_set(err, STATUS_INVALID,
                             "the value of %s is not UTF-8: save the file as that",
                             text_quote(text_of(name)).string);
        }
        if (!is_quoted && (at == 0 || at + size == value.length) && is_lookalike(code_point)) {
            return error_set(err, STATUS_INVALID,
                             "the value of %s starts or ends with an unusual space or quote: "
                             "retype it, or put it in plain quotes",
                             text_quote(text_of(name)).string);
        }
    }
    return STATUS_OK;
}

static int on_setting(void *context, const char *section, const char *key, const char *raw) {
    struct reading *reading = context;
    struct buffer name = {0};
    buffer_add_text(&name, text_trim(text_of(section)));
    buffer_printf(&name, "%s%s", name.length ? "." : "", key);
    struct text value = {0};
    reading->status = read_value(buffer_string(&name), raw, &value, reading->err);
    if (reading->status == STATUS_OK) {
        reading->status = check_characters(buffer_string(&name), raw, value, reading->err);
    }
    if (reading->status == STATUS_OK) {
        reading->status = reading->visit(reading->context, buffer_text(&name), value, reading->line,
                                         reading->err);
    }
    buffer_free(&name);
    return reading->status == STATUS_OK;
}

/* inih would drop whatever follows a heading, and cut a long one short. */
static bool is_sound_heading(struct text line) {
    enum { MAX_SECTION_BYTES = 48 };
    const char *end = memchr(line.data, ']', MIN(line.length, MAX_SECTION_BYTES));
    if (end == NULL) return false;
    size_t used = (size_t)(end + 1 - line.data);
    struct text after = text_trim((struct text){end + 1, line.length - used});
    return after.length == 0 || is_comment_mark(after.data[0]);
}

/* Feeding inih line by line is also the only way to know which line its handler is given. */
static char *next_line(char *out, int capacity, void *context) {
    struct reading *reading = context;
    struct text rest = reading->rest;
    if (rest.length == 0) return NULL;
    const char *end = memchr(rest.data, '\n', rest.length);
    size_t length = end ? (size_t)(end + 1 - rest.data) : rest.length;
    struct text line = text_trim((struct text){rest.data, length});
    reading->rest = (struct text){rest.data + length, rest.length - length};
    reading->line++;
    if (line.length >= (size_t)capacity) {
        reading->status = error_set(reading->err, STATUS_INVALID, "the line is over 64 KiB long");
    } else if (line.length && line.data[0] == '[' && !is_sound_heading(line)) {
        reading->status = error_set(reading->err, STATUS_INVALID, "expected [section] alone");
    } else {
        memcpy(out, line.data, line.length);
        out[line.length] = '\0';
    }
    return reading->status == STATUS_OK ? out : NULL;
}

enum status ini_file_parse(const char *path, struct text text, ini_file_visit_fn visit,
                           void *context, struct error *err) {
    ini_allow_multiline = false;
    ini_allow_inline_comments = false;
    ini_stop_on_first_error = true;
    ini_use_stack = false;
    ini_max_line = ini_initial_alloc = INI_FILE_MAX_LINE_BYTES + 1;

    struct reading reading = {.rest = text, .visit = visit, .context = context, .err = err};
    if (ini_parse_stream(next_line, &reading, on_setting, &reading) != 0 &&
        reading.status == STATUS_OK) {
        reading.status =
            error_set(err, STATUS_INVALID, "expected key = value, [section] or a comment");
    }
    if (reading.status == STATUS_OK) return STATUS_OK;
    return error_context(err, reading.status, "%s:%u", path, reading.line);
}
