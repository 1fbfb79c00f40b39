/* Writes one file of an image as a stream, without seeking. One thread at a time.
 *
 * The first failure sticks and later calls do nothing, so check once, at image_writer_finish(). */
#pragma once

#include "core/base/buffer.h"
#include "core/image/format.h"

struct image_sink {
    enum status (*write)(void *context, struct text bytes, struct error *err);
    void *context;
};

/* What a manifest says of a file. */
struct image_file_sum {
    uint64_t size;
    uint64_t checksum;
};

struct image_writer;

struct image_writer *image_writer_create(struct image_sink sink);
void image_writer_destroy(struct image_writer *writer);

/* Ends the file. `sum` may be NULL. */
enum status image_writer_finish(struct image_writer *writer, struct image_file_sum *sum,
                                struct error *err);

/* Whether the sink has failed, for long loops to stop early. */
bool image_writer_failed(const struct image_writer *writer);

/* Starts a section, which lasts until the next one starts. No two may share kind and index. */
void image_begin(struct image_writer *writer, uint32_t kind, uint32_t index);
void image_append(struct image_writer *writer, const void *bytes, size_t size);

/* Appends zeros until the section's size is a multiple of IMAGE_ALIGNMENT. */
void image_align(struct image_writer *writer);

/* One shelf of a table, left out if it is all empty. For a table of records, `starts` is NULL.
 * Otherwise it holds row_count + 1 positions in `data`, in elements, which need not begin at 0. */
void image_put_shelf(struct image_writer *writer, uint32_t kind, uint32_t shelf, uint32_t row_count,
                     const uint64_t *starts, const void *data);

/* The same a row at a time. Start from {.kind}, append each row to `data`, and free that. */
struct image_shelf {
    uint32_t kind;
    uint32_t row_count;
    uint64_t starts[MAPPED_SHELF_ROWS + 1];
    struct buffer data;
};

/* Writes the shelf once it is full, or `id` is the last below `bound`. */
void image_end_row(struct image_writer *writer, struct image_shelf *draft, uint32_t id,
                   uint32_t bound);

/* As a row of IMAGE_PROFILES. Accepts NULL. */
void image_append_profile(struct buffer *out, const struct profile *profile);

/* A whole dictionary of distinct names, which it asks for several times. Memory: 13 to 26 bytes a
 * name. The same names always give the same bytes. */
void image_put_dictionary(struct image_writer *writer, enum image_dictionary which, uint32_t count,
                          struct text (*name_at)(const void *context, uint32_t id),
                          const void *context);

/* From the snapshot's seq, changed_seq, events, deletions, follow_count, account_count, clock,
 * feedback and recent logs; and the generations of accounts, if `deletions` is not 0. */
void image_put_head(struct image_writer *writer, const struct snapshot *snapshot);

/* The whole graph, a shelf at a time. Records that name a deleted account keep only their time. */
void image_put_graph(struct image_writer *writer, const struct snapshot *snapshot);

/* The same, with a placeholder for each topic and tag that `unused` drops, by enum name_kind. */
void image_put_graph_hiding(struct image_writer *writer, const struct snapshot *snapshot,
                            const struct renumbering unused[NAME_KIND_COUNT]);
