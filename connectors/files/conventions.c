#include "connectors/files/conventions.h"

#include <ctype.h>

#include "connectors/files/window.h"

static bool is_word_byte(char c) {
    return isalnum((unsigned char)c) || c == '-';
}

static struct text next_word(struct text *line) {
    while (line->length > 0 && !is_word_byte(line->data[0])) *line = text_after(*line, 1);
    struct text word = {line->data, 0};
    while (word.length < line->length && is_word_byte(word.data[word.length])) word.length++;
    *line = text_after(*line, word.length);
    return word;
}

static bool has_word(struct text line, const char *wanted) {
    while (line.length > 0) {
        if (text_is_any_case(next_word(&line), wanted)) return true;
    }
    return false;
}

static bool starts_with_word(struct text line, const char *wanted) {
    return text_is_any_case(next_word(&line), wanted);
}

/* A comment with no blank after its mark is among the rows. */
static struct text first_comment(const struct table_sample *sample) {
    const struct sample_row *comment = sample->comments.count ? sample->comments.items : NULL;
    const struct sample_row *row = sample->rows.count ? sample->rows.items : NULL;
    if (row && record_is_marked(&row->record) && (!comment || row->line < comment->line)) {
        return row->record.text;
    }
    return comment ? comment->record.text : text_of("");
}

static void suggest(enum file_content *content, enum file_content likely) {
    if (*content == CONTENT_AUTO) *content = likely;
}

struct matrix_size {
    uint64_t line;
    uint64_t rows;
    uint64_t columns;
    uint64_t entries;
};

static bool read_size(const struct table_sample *sample, struct matrix_size *size) {
    for (size_t i = 0; i < sample->rows.count; i++) {
        const struct record *record = &sample->rows.items[i].record;
        if (record_is_marked(record)) continue;
        size->line = sample->rows.items[i].line;
        return record->filled == 3 && text_to_u64(record->fields[0], &size->rows) &&
               text_to_u64(record->fields[1], &size->columns) &&
               text_to_u64(record->fields[2], &size->entries);
    }
    return false;
}

static bool is_index(struct text cell, uint64_t most) {
    uint64_t index = 0;
    return text_to_u64(cell, &index) && index <= most;
}

/* Without a banner, three numbers are a size if every pair below them fits inside it. */
static bool bounds_the_rest(const struct table_sample *sample, struct matrix_size size) {
    struct body body = sample_body(sample, size.line + 1, false);
    for (size_t i = 0; i < body.count; i++) {
        const struct record *record = &body.rows[i]->record;
        if (!is_index(record_field(record, 0), size.rows) ||
            !is_index(record_field(record, 1), size.columns)) {
            return false;
        }
    }
    return body.count > 0;
}

static enum status read_matrix(struct table_form *form, enum file_content *content,
                               const struct table_sample *sample, struct text banner,
                               struct error *err) {
    struct matrix_size size = {0};
    if (has_word(banner, "array")) {
        return error_set(err, STATUS_INVALID,
                         "this Matrix Market file is a dense array; save it in coordinate form");
    }
    if (!read_size(sample, &size)) {
        return error_set(err, STATUS_INVALID,
                         "this Matrix Market file lacks its line of rows, columns and entries");
    }
    form->convention = "Matrix Market";
    form->first_line = size.line + 1;
    form->promises_rows = true;
    form->promised_rows = size.entries;
    if (size.rows != size.columns) suggest(content, CONTENT_TOPICS);
    if (has_word(banner, "symmetric") || has_word(banner, "skew-symmetric") ||
        has_word(banner, "hermitian")) {
        /* The other half is there by the format's rule, whatever the rows are called. */
        if (*content == CONTENT_FOLLOWS) *content = CONTENT_FRIENDSHIPS;
        suggest(content, CONTENT_FRIENDSHIPS);
    }
    return STATUS_OK;
}

static void read_konect(struct table_form *form, enum file_content *content, struct text comment) {
    bool symmetric = starts_with_word(comment, "sym");
    bool bipartite = starts_with_word(comment, "bip");
    if (!symmetric && !bipartite && !starts_with_word(comment, "asym")) return;
    form->convention = "KONECT";
    if (symmetric) suggest(content, CONTENT_FRIENDSHIPS);
    if (bipartite) suggest(content, CONTENT_TOPICS);
}

enum status conventions_apply(struct table_form *form, enum file_content *content,
                              const struct table_sample *sample, const char *path,
                              struct error *err) {
    struct text comment = first_comment(sample);
    if (starts_with_word(comment, "MatrixMarket"))
        return read_matrix(form, content, sample, comment, err);
    if (text_starts_with(comment, "%")) read_konect(form, content, comment);
    if (starts_with_word(comment, "Undirected")) suggest(content, CONTENT_FRIENDSHIPS);

    struct matrix_size size = {0};
    bool may_be_matrix = !form->convention && sample->delimiter != ',' &&
                         (sample->width == 2 || strcasestr(path, ".mtx"));
    if (may_be_matrix && read_size(sample, &size) && bounds_the_rest(sample, size)) {
        return read_matrix(form, content, sample, text_of(""), err);
    }
    return STATUS_OK;
}
