/* Images on disk: a directory of files, and the manifest that lists them. Uses no RocksDB. */
#pragma once

#include "core/image/manifest.h"
#include "core/image/reader.h"

/* Threads: any may read it. */
struct image {
    const struct snapshot *snapshot;
    struct image_sections sections; /* For image_map_results(), among others. */
    uint64_t id;                    /* Of the manifest. */
    uint64_t bytes;
    struct text *files;
    size_t file_count;
};

#define IMAGE_RESULTS_DIRECTORY "results"

struct image_options {
    /* A directory whose manifest extends this image; "" for none. NULL takes the image's own
     * IMAGE_RESULTS_DIRECTORY, if it has one that does. */
    const char *results;
    /* Skips the checks that read every byte. Only for a copy that has passed them before. */
    bool trusted;
    struct control control;
};

/* STATUS_NOT_FOUND without a manifest; STATUS_CORRUPT if it is truncated, damaged or newer. */
enum status image_open(const char *directory, const struct image_options *options,
                       struct image **out, struct error *err);
void image_close(struct image *image);

/* Maps a whole file, read-only, until image_file_unmap(), which accepts {0}. */
enum status image_file_map(const char *path, struct text *out, struct error *err);
void image_file_unmap(struct text file);

/* Creates or replaces a file, atomically, with the sections that `fill` writes. */
enum status image_file_write(const char *path,
                             enum status (*fill)(void *context, struct image_writer *writer,
                                                 struct error *err),
                             void *context, struct image_file_sum *sum, struct error *err);

/* Writes the manifest, durably and atomically. The files' contents must be durable already, as
 * image_file_write() leaves them. */
enum status image_commit(const char *directory, const struct manifest *manifest, struct error *err);
