/* Builds an image from tables, in stages that may run in different processes.
 *
 *   tasks    chunk_*               rows become a chunk: its distinct names, and rows of local ids
 *   tasks    build_split_names     a chunk's names go to buckets, by hash
 *   tasks    build_merge_names     a bucket's names are deduplicated and ordered
 *   once     assembly_plan         names get ids; the ids are cut into parts of equal load
 *   tasks    build_route           a chunk's rows get those ids, and go to their users' parts
 *   tasks    build_forward         a part's own lists and profiles are written, and the follows and
 *                                  blocks that were kept go to their targets' parts
 *   tasks    build_backward        a part's reverse lists are written
 *   once     assembly_finish       what spans all accounts is written
 *
 * Stages pass each other blocks of bytes, which are not a stored format. No task holds more than a
 * chunk or a part, and the assembly never sees a follow but those of the recent log.
 *
 * A table has no order, so the graph is that of a daemon which got the rows in order of time. Ids
 * ascend with a hash of the name, which also spreads hubs over the parts. Thus nothing written
 * depends on how the rows were cut into chunks, or on the order in which blocks arrive, and a task
 * can be run again. Each object is for one thread at a time. */
#pragma once

#include "core/image/sections.h"

struct build_rules {
    struct profile_rules profile;
    uint32_t max_following; /* Each account keeps its newest this many follows; 0 for all. */
};

struct chunk;

struct chunk *chunk_create(void);
void chunk_destroy(struct chunk *chunk);

/* Takes follows, blocks, posts, and events that only set attributes. */
enum status chunk_add(struct chunk *chunk, const struct event_batch *events, struct error *err);

/* Appends to `names` and hands over `rows`. The chunk can then only be destroyed. */
void chunk_finish(struct chunk *chunk, struct buffer *names, struct buffer *rows);

/* Appends a block to each of `buckets` that gets a name. */
enum status build_split_names(struct text names, uint32_t bucket_count, struct buffer *buckets,
                              struct error *err);

enum status build_merge_names(const struct text *blocks, size_t block_count, struct buffer *out,
                              struct error *err);

/* Its memory grows with the accounts and the topics of their profiles, but not with the follows. */
struct assembly;

struct assembly *assembly_create(struct build_rules rules);
void assembly_destroy(struct assembly *assembly);

/* Takes the merged buckets, in order. */
enum status assembly_add_names(struct assembly *assembly, struct text bucket, struct error *err);

/* Writes the dictionaries, and the plan for about `parts` parts, whose real number it returns. A
 * part is made of whole shelves, so there may be fewer, and a hub's may be larger than the rest. */
uint32_t assembly_plan(struct assembly *assembly, uint32_t parts, struct image_writer *dictionaries,
                       struct buffer *out);

/* Takes the parts' summaries, in order. */
enum status assembly_add_summary(struct assembly *assembly, struct text summary, struct error *err);

/* `rows` is how many the tables had. */
enum status assembly_finish(struct assembly *assembly, uint64_t rows, struct image_writer *writer,
                            struct error *err);

/* What the tasks after assembly_plan() work from. Threads: any may read it. */
struct build_plan {
    struct build_rules rules;
    uint64_t horizon; /* See event_clock_horizon(). */
    uint32_t part_count;
    node_id *part_starts; /* And then the number of accounts. */
    uint32_t *shelf_parts;
    struct dictionary dictionaries[IMAGE_LABELS + 1];
};

/* The file of dictionaries must outlive the plan. Have its checksum verified the first time. */
enum status build_plan_open(struct text bytes, struct text dictionaries, bool verify,
                            struct build_plan **out, struct error *err);
void build_plan_close(struct build_plan *plan);

/* In these, `parts` has a buffer for each part, and is appended to. */

enum status build_route(const struct build_plan *plan, struct text names, struct text rows,
                        struct buffer *parts, struct error *err);

/* The blocks that were sent to one part, in any order. Its task takes 16 bytes a row beside them,
 * and 20 more for each row of its longest list. */
struct build_part {
    uint32_t index;
    const struct text *blocks;
    size_t block_count;
};

/* Both add a hash of each follow and block that they write to `*digest`. The two stages' totals
 * differ only if a task that ran again was given other rows. */
enum status build_forward(const struct build_plan *plan, struct build_part part,
                          struct image_writer *writer, struct buffer *parts, struct buffer *summary,
                          uint64_t *digest, struct error *err);
enum status build_backward(const struct build_plan *plan, struct build_part part,
                           struct image_writer *writer, uint64_t *digest, struct error *err);
