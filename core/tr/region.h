/* The part of the graph that a landmark's lists were built from, to tell which events affect them.
 */
#pragma once

#include "core/base/codec.h"
#include "core/topic/authority_update.h"
#include "core/tr/propagation.h"

enum { REGION_HEAVY_ACCOUNTS = 512 };

/* Ascending ids, or a bit for each id if that takes fewer words. */
struct account_set {
    uint32_t count;
    uint32_t word_count;
    uint32_t *words;
};

struct region {
    struct account_set walked; /* Accounts whose follows, and their labels, were used. */
    struct account_set judged; /* Accounts whose authority was used. */
    /* The walked accounts through whose follows most of the weight passed, each with its share. */
    uint32_t heavy_count;
    struct heavy_account {
        node_id node;
        float share;
    } heavy[REGION_HEAVY_ACCOUNTS];
};

void region_init(struct region *region, const struct propagation *propagation);
void region_free(struct region *region);
size_t region_heap_bytes(const struct region *region);

/* 0 if the changes leave the region alone; else roughly the share of its walks that they alter. */
double region_drift(const struct region *region, const struct snapshot *snapshot,
                    const struct authority_changes *changes);

void region_encode(const struct region *region, struct buffer *out);
/* Free the region even if the decoder fails. */
void region_decode(struct region *region, struct decoder *in);
