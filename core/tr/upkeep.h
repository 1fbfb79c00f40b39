/* Keeps a TR model in step with a changing graph, in two kinds of work: catching up, which is quick
 * and marks the landmarks that a change affects, and rebuilding their lists. One thread at a time.
 */
#pragma once

#include "core/base/codec.h"
#include "core/tr/beta_guard.h"
#include "core/tr/propagation.h"

struct tr_upkeep {
    struct tr_model *model; /* Changed in place: share a tr_model_copy() of it. */
    struct beta_guard guard;
    struct propagation_space space;   /* Empty while no landmark is stale. */
    uint64_t changes_since_selection; /* Follows and labels. */
    bool must_select;
    bool overdue;       /* Set by the caller while a landmark has waited too long. */
    uint64_t refreshes; /* Since it was made. */
};

struct tr_upkeep tr_upkeep_create(const struct tr_settings *settings,
                                  const struct taxonomy *taxonomy);
void tr_upkeep_free(struct tr_upkeep *upkeep);

/* Brings authority, beta, the landmarks and their `stale` flags up to `after`. `before` is what the
 * last successful call had as `after`; with NULL everything is counted anew and is stale. After a
 * failure the model is still that of `before`. */
enum status tr_upkeep_catch_up(struct tr_upkeep *upkeep, const struct snapshot *before,
                               const struct snapshot *after, const struct control *control,
                               struct error *err);

/* Rebuilds the lists of up to `limit` stale landmarks, from the snapshot last caught up with. The
 * most drifted go first, but every fourth is the one that has waited longest, so that of n
 * landmarks none waits for more than 4n others. While `overdue`, all go by age, and that is n.
 * Lists built while the model has any `haste` leave their landmark stale. */
enum status tr_upkeep_refresh(struct tr_upkeep *upkeep, const struct snapshot *snapshot,
                              uint32_t limit, const struct control *control, struct error *err);

/* The stored form, without the authority and the lists, which have their own. */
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
