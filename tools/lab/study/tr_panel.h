/* A sample of TR queries with their exact answers, against which to judge `tr`. Times are the
 * calling thread's processor time. */
#pragma once

#include "core/tr/tr.h"
#include "tools/client/progress.h"

struct tr_panel {
    const struct snapshot *snapshot;
    uint32_t k;
    uint32_t count;
    struct tr_probe *probes;
    struct tally *scores;
    double exact_seconds; /* For one query, on average. */
};

/* Averages over the queries. */
struct tr_verdict {
    double seconds;
    double median_seconds;
    double landmarks_met;
    double work;
    double overlap;      /* The share of the exact top k that is in its own. */
    double tau_distance; /* The share of pairs in the exact top k that it puts in reverse. */
};

/* Draws accounts that follow someone and have topics, each asking for one, two or none of its own.
 * Free the panel whatever the outcome. `progress` may be NULL. */
enum status tr_panel_draw(struct tr_panel *panel, const struct snapshot *snapshot,
                          const struct tr_model *model, uint32_t count, uint32_t k, uint64_t seed,
                          struct progress_line *progress, struct error *err);
void tr_panel_free(struct tr_panel *panel);

/* The model may differ from the panel's in its landmarks and lists. A depth of 0 adapts. */
struct tr_verdict tr_panel_judge(const struct tr_panel *panel, const struct tr_model *model,
                                 uint32_t depth);
