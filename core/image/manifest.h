/* The text that makes a directory of files an image. It is written last. */
#pragma once

#include "core/image/writer.h"

#define IMAGE_MANIFEST "MANIFEST"
enum { IMAGE_MAX_FILE_NAME = 127, IMAGE_MAX_MANIFEST_BYTES = 16 << 20 };

struct manifest_file {
    char name[IMAGE_MAX_FILE_NAME + 1]; /* Of letters, digits, `-`, `_` and, but not first, `.`. */
    struct image_file_sum sum;
};

struct manifest {
    struct manifest_file *files;
    size_t file_count;
    uint64_t extends; /* In a directory that holds only results: the id of their image. Else 0. */
    uint64_t id;      /* A hash of the text, never 0. Set by manifest_parse(). */
};

void manifest_format(const struct manifest *manifest, struct buffer *out);

/* STATUS_CORRUPT, with the cause, for a damaged one or a newer format. Free `files` afterwards. */
enum status manifest_parse(struct text text, struct manifest *out, struct error *err);
