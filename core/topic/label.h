/* The label of a follow: its explicit topics, or else those in both accounts' profiles. */
#pragma once

#include "core/graph/snapshot.h"

/* Yields a label's topics in ascending order, without copying them. */
struct label_cursor {
    const topic_id *left, *left_end;
    const topic_id *right, *right_end;
};

static inline struct label_cursor label_of_sets(struct topic_set left, struct topic_set right) {
    if (left.count == 0 || right.count == 0) return (struct label_cursor){0};
    return (struct label_cursor){left.ids, left.ids + left.count, right.ids,
                                 right.ids + right.count};
}

static inline struct topic_set account_topics(const struct snapshot *snapshot, node_id node) {
    return profile_topics(snapshot_profile(snapshot, node));
}

/* The follow is taken to exist. */
static inline struct label_cursor label_begin(const struct snapshot *snapshot, node_id user,
                                              node_id target) {
    if (snapshot_labels(snapshot, user).pairs.count > 0) {
        struct topic_set given = snapshot_explicit_label(snapshot, user, target);
        if (given.count > 0) return label_of_sets(given, given);
    }
    return label_of_sets(account_topics(snapshot, user), account_topics(snapshot, target));
}

static inline bool label_next(struct label_cursor *cursor, topic_id *out) {
    while (cursor->left != cursor->left_end && cursor->right != cursor->right_end) {
        topic_id left = *cursor->left;
        topic_id right = *cursor->right;
        cursor->left += left <= right;
        cursor->right += right <= left;
        if (left == right) {
            *out = left;
            return true;
        }
    }
    return false;
}
