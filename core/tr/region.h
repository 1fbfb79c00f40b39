/* The part of the graph that a landmark's lists were built from, to tell which events affect them.
 */
#pragma once

#include "core/base/codec.h"
#include "core/topic/authority_update.h"

struct region {
    /* The accounts whose follows were walked, ascending, each with the share of the walks' weight
     * that left it. The landmark's own is about 1. */
    uint32_t walked_count;
    node_id *walked;
    float *weights;
    /* The accounts that walks reached: ascending ids, or a bit for each id if that is smaller. */
    uint32_t reached_count;
    uint32_t reached_words;
    uint32_t *reached;
};

/* Sorts `nodes`, which are distinct and below `node_count`, and copies them in. */
void region_set_reached(struct region *region, node_id *nodes, uint32_t count, uint32_t node_count);
void region_free(struct region *region);
size_t region_bytes(const struct region *region);

/* 0 if the changes leave the region alone; else roughly the share of its walks that they alter. */
double region_drift(const struct region *region, const struct snapshot *snapshot,
                    const struct authority_changes *changes);

void region_encode(const struct region *region, struct buffer *out);
/* Free the region even if the decoder fails. */
void region_decode(struct region *region, struct decoder *in);
