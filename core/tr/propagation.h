/* Lower bounds on TR for every listed topic, and on Katz, from one account. */
#pragma once

#include "core/base/tally.h"
#include "core/topic/pairs.h"
#include "core/tr/model.h"

/* What successive propagations share, so that none takes time in proportion to the graph. Start
 * from PROPAGATION_SPACE_INIT. Between changes to it, propagations may run on any threads. */
struct propagation_space {
    struct tally_pool tallies;
    uint64_t *masks; /* By account: a bit for each of `topics` in its profile. */
    struct scratch memory;
    size_t mask_capacity;
    uint32_t mask_count; /* 0 until it is prepared. */
    uint32_t topic_count;
    topic_id topics[TOPIC_QUERY_CAPACITY];
};

#define PROPAGATION_SPACE_INIT ((struct propagation_space){.tallies = TALLY_POOL_INIT})

/* Readies it for the model's topics, in time O(V) unless it is ready. */
enum status propagation_space_prepare(struct propagation_space *space,
                                      const struct snapshot *snapshot, const struct tr_model *model,
                                      struct error *err);
/* Carries it from the snapshot that it was ready for to a later one. `before` may be NULL. */
void propagation_space_advance(struct propagation_space *space, const struct snapshot *before,
                               const struct snapshot *after);
/* Frees its memory, and leaves it usable. */
void propagation_space_clear(struct propagation_space *space);

struct scored_array {
    struct scored *items;
    size_t count;
    size_t capacity;
};

struct propagation {
    const struct snapshot *snapshot;
    const struct tr_model *model;
    struct propagation_space *space;
    /* The best settings.list_size accounts on each topic, then by Katz, as sorted pairs of a
     * descending_key() and the account. */
    struct pairs leaders[TOPIC_QUERY_CAPACITY + 1];
    struct tally *katz;
    /* Accounts whose follows were walked, by their share of the weight. */
    struct scored_array walked;
    uint32_t *judged; /* A bit for each account whose authority could have counted. */
};

/* Fills `propagation`, which must be freed even after a failure, and before the space. */
enum status propagation_run(struct propagation *propagation, struct propagation_space *space,
                            const struct snapshot *snapshot, const struct tr_model *model,
                            node_id start, const struct control *control, struct error *err);
void propagation_free(struct propagation *propagation);
