#include "connectors/config/ini_file.h"

#include <strings.h>

#include <utf8proc.h>

#include "connectors/text/slice.h"
#include "core/base/buffer.h"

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

/* A table's settings hold SQL, where quotes are part of the value and may enclose a # or a :. */
static bool holds_sql(struct text name) {
    return name.length > strlen("table.") &&
           strncasecmp(name.data, "table.", strlen("table.")) == 0;
}

static struct text read_sql(const char *raw) {
    char quote = '\0';
    size_t length = 0;
    for (; raw[length]; length++) {
        if (raw[length] == quote) {
            quote = '\0';
        } else if (quote == '\0' && (raw[length] == '"' || raw[length] == '\'')) {
            quote = raw[length];
        } else if (quote == '\0' && is_comment_mark(raw[length]) &&
                   (length == 0 || is_blank(raw[length - 1]))) {
            break;
        }
    }
    struct text value = text_trim((struct text){raw, length});
    bool is_all_quoted =
        (raw[0] == '"' || raw[0] == '\'') && strchr(raw + 1, raw[0]) == raw + value.length - 1;
    return is_all_quoted ? (struct text){raw + 1, value.length - 2} : value;
}

static enum status read_value(const char *name, const char *raw, struct text *out,
                              struct error *err) {
    const char *problem = NULL;
    if (holds_sql(text_of(name))) {
        *out = read_sql(raw);
    } else if (raw[0] == '"' || raw[0] == '\'') {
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

static enum status read_heading(struct text line, struct text *section, struct error *err) {
    const char *end = memchr(line.data, ']', line.length);
    size_t used = end ? (size_t)(end + 1 - line.data) : 0;
    struct text after = text_trim((struct text){line.data + used, line.length - used});
    if (after.length && !is_comment_mark(after.data[0])) {
        return error_set(err, STATUS_INVALID, "expected [section] alone");
    }
    *section = text_trim((struct text){line.data + 1, used - 2});
    return STATUS_OK;
}

static enum status read_setting(struct text section, struct text line, unsigned line_number,
                                ini_file_visit_fn visit, void *context, struct error *err) {
    const char *separators = holds_sql(section.length ? section : line) ? "=" : "=:";
    size_t at = 0;
    while (at < line.length && !strchr(separators, line.data[at])) at++;
    if (at == line.length) {
        return error_set(err, STATUS_INVALID, "expected key = value, [section] or a comment");
    }
    struct buffer name = {0};
    struct buffer raw = {0};
    buffer_add_text(&name, section);
    if (section.length) buffer_add_char(&name, '.');
    buffer_add_text(&name, text_trim((struct text){line.data, at}));
    buffer_add_text(&raw, text_trim((struct text){line.data + at + 1, line.length - at - 1}));
    struct text value = {0};
    enum status st = read_value(buffer_string(&name), buffer_string(&raw), &value, err);
    if (st == STATUS_OK) st = check_characters(name.data, raw.data, value, err);
    if (st == STATUS_OK) st = visit(context, buffer_text(&name), value, line_number, err);
    buffer_free(&name);
    buffer_free(&raw);
    return st;
}

enum status ini_file_parse(const char *path, struct text text, ini_file_visit_fn visit,
                           void *context, struct error *err) {
    struct text section = text_of("");
    for (unsigned line_number = 1; text.length; line_number++) {
        struct text line = text_trim(text_take_until(&text, '\n'));
        enum status st = STATUS_OK;
        if (line.length > INI_FILE_MAX_LINE_BYTES) {
            st = error_set(err, STATUS_INVALID, "the line is over 64 KiB long");
        } else if (line.length && line.data[0] == '[') {
            st = read_heading(line, &section, err);
        } else if (line.length && !is_comment_mark(line.data[0])) {
            st = read_setting(section, line, line_number, visit, context, err);
        }
        if (st != STATUS_OK) return error_context(err, st, "%s:%u", path, line_number);
    }
    return STATUS_OK;
}
