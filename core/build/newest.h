/* The newest entries of a stream, for a recent log; private to core/build. The outcome does not
 * depend on their order, nor on how they were shared among collectors that are then merged. */
#pragma once

#include "core/base/codec.h"
#include "core/graph/activity.h"

/* Start from {0}, and free `entries`. */
struct newest {
    struct recent_entry *entries;
    size_t count;
    size_t capacity;
    bool trimmed; /* Then nothing older than the last entry that was kept can get in. */
};

void newest_add(struct newest *newest, node_id user, uint32_t target, uint32_t time);

void newest_encode(struct newest *newest, struct buffer *out);

/* Adds the entries of an encoded one. */
void newest_merge(struct newest *newest, struct decoder *in);

/* Oldest first, in the collector's memory. Nothing may be added afterwards. */
struct recent_log newest_log(struct newest *newest);
