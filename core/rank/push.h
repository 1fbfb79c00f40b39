/* Residual push: work only where the error is. Pushing an account adds its residual to its weight,
 * and passes d times as much on to the residuals of those it follows. */
#pragma once

#include "core/rank/estimate.h"

/* Start from {.estimate, .snapshot}. It carries on where it left off. */
struct pusher {
    struct estimate *estimate;
    const struct snapshot *snapshot;
    double (*clock)(void); /* Optional. No page is pushed once it passes the deadline. */
    double deadline;
    double spent;      /* In edge visits, with each push's overhead. */
    uint64_t uncached; /* Follows read from the snapshot since the cache was last filled. */
    bool widespread;  /* The last round reached so many accounts that this will touch every page. */
    double threshold; /* Of the last round, on |r|·yield. */
    unsigned setbacks; /* Rounds after which ‖r‖₁ was larger than before. */
};

/* Pushes the residuals that are largest for their cost until the error bound is within `tolerance`,
 * and returns true. Returns false when it has spent `passes` over the graph in all, is
 * cancelled, or finds the estimate not finite. A round takes time O(pages), plus that of the pages
 * it touches. */
bool push_until(struct pusher *pusher, double tolerance, double passes,
                const struct control *control);

/* The same with a limit of `effort` edge visits, which may be a small part of a pass. Far from the
 * tolerance it spends them in a few rounds, on the residuals that are largest for their cost. */
bool push_within(struct pusher *pusher, double tolerance, double effort,
                 const struct control *control);

/* Of pushing every account once, in edge visits. */
double push_pass_cost(const struct snapshot *snapshot);
