#include "connectors/files/delimiter.h"

#include "connectors/files/header.h"
#include "connectors/files/roles.h"
#include "connectors/files/window.h"

enum { TABS, COMMAS, SEMICOLONS, BARS, BLANKS, CANDIDATE_COUNT };
enum { RULE_LINES = 5 };

static const struct {
    char delimiter;
    const char *name;
} candidates[CANDIDATE_COUNT] = {
    [TABS] = {'\t', "tabs"},
    [COMMAS] = {',', "commas"},
    [SEMICOLONS] = {';', "semicolons"},
    [BARS] = {'|', "bars"},
    [BLANKS] = {DELIMITER_BLANKS, "spaces"},
};

void delimiter_describe(char delimiter, struct buffer *out) {
    for (size_t i = 0; i < CANDIDATE_COUNT; i++) {
        if (candidates[i].delimiter != delimiter) continue;
        buffer_add_string(out, candidates[i].name);
        return;
    }
    buffer_add_string(out, text_quote((struct text){&delimiter, 1}).string);
}

/* Excel's first line "sep=;", which may itself be quoted. Returns 0 without one. */
static char read_announced(struct text *start) {
    struct line line = line_first(text_without_mark(*start), true);
    bool quoted = text_starts_with(line.text, "\"");
    struct text words = text_after(line.text, quoted);
    if (words.length != strlen("sep=;") + quoted) return 0;
    if (!text_is_any_case((struct text){words.data, strlen("sep=")}, "sep=")) return 0;
    /* Its line end stays, so that the lines keep their numbers. */
    *start = text_after(text_without_mark(*start), line.text.length);
    return words.data[strlen("sep=")];
}

/* As sqlite3 prints under its header. Empty without one. */
static struct text find_rule(struct text start) {
    for (size_t i = 0; i < RULE_LINES && start.length > 0; i++) {
        struct line line = line_first(start, true);
        if (record_is_rule(line.text)) return line.text;
        start = text_after(start, line.size);
    }
    return text_of("");
}

/* Ids may hold spaces, and topics anything but a tab, so tabs win a tie and spaces lose one. */
static enum status choose_by_rows(const struct table_sample *samples, size_t *out,
                                  struct error *err) {
    size_t best = TABS;
    for (size_t i = COMMAS; i < BLANKS; i++) {
        if (samples[i].rows_of_width > samples[best].rows_of_width) best = i;
    }
    size_t even = samples[best].rows_of_width;
    size_t by_blanks = samples[BLANKS].rows_of_width;
    bool tabs_and_spaces = best == TABS && by_blanks == samples[BLANKS].unmarked_rows;
    if (by_blanks > even && (2 * even < by_blanks || tabs_and_spaces)) best = BLANKS;
    *out = best;
    for (size_t i = best + 1; i < BLANKS && best != TABS; i++) {
        if (samples[i].rows_of_width < even) continue;
        return error_set(err, STATUS_INVALID, "both %s and %s split the rows; give --delimiter",
                         candidates[best].name, candidates[i].name);
    }
    return STATUS_OK;
}

static enum status choose(const struct layout *layout, const struct table_sample *samples,
                          size_t *out, struct error *err) {
    /* Not by blanks: a title may well have the words "from" and "to" in it. */
    for (*out = 0; *out < BLANKS; ++*out) {
        const struct sample_row *header = header_find(layout, &samples[*out]);
        if (header && roles_fit_header(layout, &header->record) &&
            (header->record.filled > 1 || *out == BLANKS - 1)) {
            return STATUS_OK;
        }
    }
    TRY(choose_by_rows(samples, out, err));
    /* One account's list has a name on each line, which may hold spaces. */
    if (*out == BLANKS && layout->options->user && !layout_has_flags(layout)) *out = TABS;
    return STATUS_OK;
}

enum status delimiter_choose(struct table_form *form, const struct layout *layout,
                             struct text start, bool ended, struct table_sample *out,
                             struct error *err) {
    char announced = read_announced(&start);
    char given = file_options_delimiter(layout->options);
    if (announced) form->first_line = 2;
    if (given || announced) {
        form->delimiter = (char)(given ? given : announced);
        *out = sample_take(start, ended, form->delimiter);
        return STATUS_OK;
    }
    struct text rule = find_rule(start);
    if (rule.length > 0) {
        buffer_add_text(&form->rule, rule);
        form->delimiter = DELIMITER_LINES;
        *out = sample_take(start, ended, DELIMITER_LINES);
        sample_cut(out, rule);
        return STATUS_OK;
    }
    struct table_sample samples[CANDIDATE_COUNT];
    for (size_t i = 0; i < CANDIDATE_COUNT; i++) {
        samples[i] = sample_take(start, ended, candidates[i].delimiter);
    }
    size_t best = 0;
    enum status st = choose(layout, samples, &best, err);
    for (size_t i = 0; i < CANDIDATE_COUNT; i++) {
        if (i != best || st != STATUS_OK) sample_free(&samples[i]);
    }
    if (st != STATUS_OK) return st;
    form->delimiter = candidates[best].delimiter;
    *out = samples[best];
    return STATUS_OK;
}
