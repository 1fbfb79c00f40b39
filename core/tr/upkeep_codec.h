/* The state of an upkeep as bytes, apart from its authority and lists, which have their own. */
#pragma once

#include "core/base/codec.h"
#include "core/tr/upkeep.h"

void tr_upkeep_encode(const struct tr_upkeep *upkeep, struct buffer *out);

/* What still holds of a decoded state, under settings that may have changed since. */
enum tr_upkeep_fit {
    TR_UPKEEP_DAMAGED,
    TR_UPKEEP_OTHER_SCORES, /* The authority and the landmarks do, but not the lists. */
    TR_UPKEEP_SAME_SCORES,
};

/* Fills a new upkeep, leaving the model without authority or lists. */
enum tr_upkeep_fit tr_upkeep_decode(struct tr_upkeep *upkeep, struct decoder *in,
                                    const struct snapshot *snapshot);
