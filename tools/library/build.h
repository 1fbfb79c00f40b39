/* The stages of core/build/build.h, for the Python package. Unlike cairn.h this may change in any
 * release. None of it does I/O.
 *
 * Stages take and give tables of blocks, with the columns `role`, `number` and `bytes`:
 *
 *   role             number               bytes
 *   "block"          a bucket or a part   what is to be sent there
 *   "file"           its checksum         a file of the image
 *   "plan"           how many parts       for cairn_build_plan_open()
 *   "digest"         see build_forward()
 *   "names", "rows", "summary", "manifest"
 *
 * A stage that takes blocks of one role needs only the column `bytes`. */
#pragma once

#include "tools/library/cairn.h"

/* `rows` becomes "names" and "rows". `type` is follow, block, post or attributes, and `table` names
 * the rows in messages. The columns are `user`, and where they apply:
 *
 *   target
 *   ts or ts_ms   a time as events spell it, or in milliseconds; `now_ms` is the rows' arrival
 *   count         of a post
 *   items         how many of the column `item` of `items` are this row's topics or attributes */
enum cairn_status cairn_build_chunk(struct cairn_call *call, const char *type, const char *table,
                                    const struct cairn_table *rows, const struct cairn_table *items,
                                    int64_t now_ms, struct cairn_table *out);

/* "names" become a "block" for each bucket, and one bucket's blocks become "names" again. */
enum cairn_status cairn_build_split_names(struct cairn_call *call, const struct cairn_table *names,
                                          uint64_t buckets, struct cairn_table *out);
enum cairn_status cairn_build_merge_names(struct cairn_call *call, const struct cairn_table *blocks,
                                          struct cairn_table *out);

struct assembly;

/* `settings` are of the daemon's keys, written "key=value", and end with NULL. */
enum cairn_status cairn_build_assembly_create(struct cairn_call *call, const char *const *settings,
                                              uint64_t max_following, struct assembly **out);
void cairn_build_assembly_destroy(struct assembly *assembly);

enum cairn_status cairn_build_add_names(struct cairn_call *call, struct assembly *assembly,
                                        const struct cairn_table *names);
/* Gives the "plan", and the "file" of dictionaries. */
enum cairn_status cairn_build_plan(struct cairn_call *call, struct assembly *assembly,
                                   uint64_t parts, struct cairn_table *out);
enum cairn_status cairn_build_add_summary(struct cairn_call *call, struct assembly *assembly,
                                          const struct cairn_table *summary);
/* Gives a "file". */
enum cairn_status cairn_build_finish(struct cairn_call *call, struct assembly *assembly,
                                     uint64_t rows, struct cairn_table *out);

struct build_plan;

/* The file of dictionaries is read in place, until the plan is closed. */
enum cairn_status cairn_build_plan_open(struct cairn_call *call, const struct cairn_table *plan,
                                        const void *dictionaries, uint64_t size, uint64_t verify,
                                        struct build_plan **out);
void cairn_build_plan_close(struct build_plan *plan);

/* A chunk's "names" and "rows", in that order, become a "block" for each part. */
enum cairn_status cairn_build_route(struct cairn_call *call, const struct build_plan *plan,
                                    const struct cairn_table *chunk, struct cairn_table *out);
/* Gives a "file", a "digest", a "summary", and a "block" for each part's backward task. */
enum cairn_status cairn_build_forward(struct cairn_call *call, const struct build_plan *plan,
                                      uint64_t part, const struct cairn_table *blocks,
                                      struct cairn_table *out);
/* Gives a "file" and a "digest". */
enum cairn_status cairn_build_backward(struct cairn_call *call, const struct build_plan *plan,
                                       uint64_t part, const struct cairn_table *blocks,
                                       struct cairn_table *out);

/* `files` has the columns `name`, `size` and `checksum`. Gives the "manifest". */
enum cairn_status cairn_build_manifest(struct cairn_call *call, const struct cairn_table *files,
                                       struct cairn_table *out);
