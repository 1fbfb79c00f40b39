/* The sections of an image's files, which the caller keeps in memory, aligned to IMAGE_ALIGNMENT.
 * Threads: any may read, once the files are added. All failures are STATUS_CORRUPT. */
#pragma once

#include "core/image/writer.h"

struct image_section {
    uint32_t kind;
    uint32_t index;
    struct text bytes;
};

/* Start from {0}. */
struct image_sections {
    struct image_section *items; /* Ascending by kind, then index. */
    size_t count;
};

enum status image_format_check(uint64_t format, struct error *err);

/* Reads the footer. With `verify` it also reads all the rest, to compare the checksum. */
enum status image_file_check(struct text file, bool verify, struct image_file_sum *out,
                             struct error *err);

/* The files must have passed image_file_check(), and no two of them may hold the same section.
 * Results and settings replace those of earlier calls. */
enum status image_sections_add(struct image_sections *sections, const struct text *files,
                               size_t count, struct error *err);
void image_sections_free(struct image_sections *sections);

/* `data` is NULL if there is none. */
struct text image_section(const struct image_sections *sections, uint32_t kind, uint32_t index);

/* All those of one kind, as a view that is not to be freed. */
struct image_sections image_sections_of(const struct image_sections *sections, uint32_t kind);
