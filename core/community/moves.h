/* The local moves of one level. */
#pragma once

#include "core/base/rng.h"
#include "core/community/criterion.h"

/* Counts the sizes and volumes of `labels`, which the partition borrows. */
enum status partition_init(struct partition *partition, const struct community_network *network,
                           uint32_t *labels, struct scratch *memory, struct error *err);

/* Visits every node in a random order, and then the neighbours of those that moved, until none
 * gains (the fast local move of Traag, Waltman and van Eck 2019). The criterion must have entered
 * the partition. Adds what the moves gained to `*gain`. */
enum status moves_run(struct partition *partition, const struct criterion *criterion,
                      struct worker_pool *pool, struct rng *rng, double *gain, struct error *err);
