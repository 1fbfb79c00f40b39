/* TR and Katz scores from one account. Each function adds to `scores`, a clear tally whose bound is
 * at least the snapshot's node_count. The tally also gets accounts that are not eligible, the asker
 * and (from stale lists) inactive accounts among them: the caller filters. Accounts newer than the
 * snapshot are left out.
 * Threads: any. */
#pragma once

#include "core/base/tally.h"
#include "core/tr/model.h"

enum { TR_MAX_DEPTH = 8 };

struct tr_query {
    const struct snapshot *snapshot;
    const struct tr_model *model;
    node_id asker;
    const struct topic_query *topics; /* Made with the model's taxonomy. Katz ignores it. */
    /* The scores are made good for the best `wanted` eligible accounts. */
    uint32_t wanted;
    bool (*eligible)(void *context, node_id node); /* NULL accepts all. */
    void *context;
    uint32_t depth;  /* For tr_approximate(). 0 adapts; 2 is the published method. */
    uint32_t budget; /* For tr_approximate(), in place of settings.query_budget unless 0. */
};

/* For the kernels. Smaller scores may be dropped. */
#define TR_NEGLIGIBLE 1e-18

static inline bool tr_is_eligible(const struct tr_query *query, node_id node) {
    return query->eligible == NULL || query->eligible(query->context, node);
}

/* The score of the last wanted eligible account, or 0 while there are too few. `known` is an
 * earlier result, or any other lower bound on it. */
double tr_last_wanted(const struct tr_query *query, const struct tally *scores, double known);

struct tr_effort {
    uint32_t depth;
    uint32_t landmarks_met;
    uint64_t work; /* Follows and list entries read. */
};

/* Method `tr`: a lower bound on each score, from a short exploration and the lists of the landmarks
 * that it meets. Time and memory O(settings.query_budget), whatever the size of the graph. */
struct tr_effort tr_approximate(const struct tr_query *query, struct tally *scores);

/* Methods `tr-exact` and `katz`: to four digits. Time O(V + E) for each length of walk, memory
 * O(V). STATUS_BUSY if the graph has outgrown the model's beta, so that the sums diverge. */
enum status tr_exact(const struct tr_query *query, const struct control *control,
                     struct tally *scores, struct error *err);
enum status tr_katz(const struct tr_query *query, const struct control *control,
                    struct tally *scores, struct error *err);
