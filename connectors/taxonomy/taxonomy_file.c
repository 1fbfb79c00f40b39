#include "connectors/taxonomy/taxonomy_file.h"

#include <errno.h>
#include <stdio.h>

#include "connectors/text/slice.h"
#include "core/event/names.h"

enum { CHUNK_BYTES = 1 << 16 };

enum status taxonomy_read_bytes(const char *path, struct buffer *out, struct error *err) {
    FILE *file = fopen(path, "re");
    if (file == NULL) return error_set(err, STATUS_IO, "cannot open %s: %s", path, strerror(errno));
    size_t got = 0;
    do {
        got = fread(buffer_reserve(out, CHUNK_BYTES), 1, CHUNK_BYTES, file);
        out->length += got;
    } while (got == CHUNK_BYTES && out->length <= TAXONOMY_FILE_MAX_BYTES);
    enum status st = STATUS_OK;
    if (ferror(file)) {
        st = error_set(err, STATUS_IO, "cannot read %s: %s", path, strerror(errno));
    } else if (out->length > TAXONOMY_FILE_MAX_BYTES) {
        st = error_set(err, STATUS_TOO_LARGE, "%s is larger than %d MiB", path,
                       TAXONOMY_FILE_MAX_BYTES >> 20);
    }
    fclose(file);
    return st;
}

enum status taxonomy_end_parse(struct taxonomy *taxonomy, enum status st, struct taxonomy **out,
                               struct error *err) {
    if (st == STATUS_OK) st = taxonomy_finish(taxonomy, err);
    if (st == STATUS_OK) {
        *out = taxonomy;
    } else {
        taxonomy_destroy(taxonomy);
    }
    return st;
}

static enum status add_topic(struct taxonomy *taxonomy, struct text raw, uint32_t *out,
                             struct error *err) {
    struct topic_name storage;
    struct text topic = topic_normalize(raw, &storage);
    if (topic.length == 0) {
        return error_set(err, STATUS_INVALID, "%s is empty or over %d bytes, so it is no topic",
                         text_quote(raw).string, EVENT_MAX_TOPIC_BYTES);
    }
    *out = taxonomy_concept(taxonomy, topic);
    taxonomy_define(taxonomy, topic, *out);
    return STATUS_OK;
}

static enum status parse_line(struct taxonomy *taxonomy, struct text line, struct error *err) {
    if (line.length == 0) return STATUS_OK;
    struct text parent = line;
    struct text child = text_take_until(&parent, '\t');
    if (parent.length == 0 && line.data[0] == '#') return STATUS_OK;
    if (!text_is_utf8(line)) return error_set(err, STATUS_INVALID, "the text is not UTF-8");
    if (parent.length == 0 || memchr(parent.data, '\t', parent.length)) {
        return error_set(err, STATUS_INVALID, "expected a topic, a tab and its parent, got %s",
                         text_quote(line).string);
    }
    uint32_t child_id = 0;
    uint32_t parent_id = 0;
    TRY(add_topic(taxonomy, child, &child_id, err));
    TRY(add_topic(taxonomy, parent, &parent_id, err));
    taxonomy_add_parent(taxonomy, child_id, parent_id);
    return STATUS_OK;
}

static enum status parse_lines(struct taxonomy *taxonomy, struct text rest, struct error *err) {
    rest = text_without_mark(rest);
    for (size_t number = 1; rest.length > 0; number++) {
        enum status st = parse_line(taxonomy, text_trim(text_take_until(&rest, '\n')), err);
        if (st != STATUS_OK) return error_context(err, st, "line %zu", number);
    }
    return STATUS_OK;
}

enum status taxonomy_parse(struct text contents, struct taxonomy **out, struct error *err) {
    struct taxonomy *taxonomy = taxonomy_create();
    return taxonomy_end_parse(taxonomy, parse_lines(taxonomy, contents, err), out, err);
}

enum status taxonomy_read_file(const char *path, struct taxonomy **out, struct error *err) {
    struct buffer contents = {0};
    enum status st = taxonomy_read_bytes(path, &contents, err);
    if (st == STATUS_OK) {
        st = taxonomy_parse(buffer_text(&contents), out, err);
        if (st != STATUS_OK) error_prefix(err, "%s", path);
    }
    buffer_free(&contents);
    return st;
}
