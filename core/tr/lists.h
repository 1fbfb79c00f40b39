/* One landmark's lists: its best accounts by TR on each listed topic, and by Katz. Every score is a
 * lower bound. A `struct shared` that never changes. */
#pragma once

#include "core/tr/propagation.h"
#include "core/tr/region.h"

struct list_entry {
    node_id node;
    float score; /* On a topic, without its authority_scale(). */
};

/* Best first. */
struct landmark_list {
    const struct list_entry *entries;
    uint32_t count;
};

struct landmark_lists {
    struct shared shared;
    uint32_t topic_count;
    topic_id topics[TOPIC_QUERY_CAPACITY]; /* Ascending. */
    /* Where each topic's list starts, then the Katz list, then the end. The Katz list also holds
     * every account of the other lists, so each entry has both of its values. */
    uint32_t starts[TOPIC_QUERY_CAPACITY + 2];
    struct list_entry *entries;
    struct region region;
};

/* `index` is a place in `topics`, or topic_count for Katz. */
static inline struct landmark_list landmark_list_at(const struct landmark_lists *lists,
                                                    uint32_t index) {
    return (struct landmark_list){lists->entries + lists->starts[index],
                                  lists->starts[index + 1] - lists->starts[index]};
}

/* For the model's topics and beta. Its authority must be that of the snapshot, and the space ready
 * for both. The time is bounded whatever the size of the graph: see core/tr/propagation.c. */
enum status landmark_lists_build(struct propagation_space *space, const struct snapshot *snapshot,
                                 const struct tr_model *model, node_id landmark,
                                 const struct control *control, const struct landmark_lists **out,
                                 struct error *err);

/* The second half of that, for lists of several sizes from one propagation. */
const struct landmark_lists *landmark_lists_cut(const struct propagation *propagation,
                                                uint32_t size);

/* Accepts NULL. */
size_t landmark_lists_bytes(const struct landmark_lists *lists);

void landmark_lists_encode(const struct landmark_lists *lists, struct buffer *out);
/* NULL unless the bytes are well formed, and list only accounts of the snapshot. */
const struct landmark_lists *landmark_lists_decode(struct text bytes,
                                                   const struct snapshot *snapshot);
