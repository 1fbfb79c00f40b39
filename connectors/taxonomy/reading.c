#include "connectors/taxonomy/reading.h"

#include <errno.h>
#include <stdio.h>

#include "connectors/taxonomy/taxonomy_file.h"

enum { CHUNK_BYTES = 1 << 16 };

enum status taxonomy_slurp(const char *path, struct buffer *out, struct error *err) {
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

enum status taxonomy_conclude(struct taxonomy *taxonomy, enum status st, struct taxonomy **out,
                              struct error *err) {
    if (st == STATUS_OK) st = taxonomy_finish(taxonomy, err);
    if (st == STATUS_OK) {
        *out = taxonomy;
    } else {
        taxonomy_destroy(taxonomy);
    }
    return st;
}
