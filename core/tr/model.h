/* All that TR knows besides the graph: authority, the beta in use, and the landmarks with their
 * lists. A `struct shared` that never changes. It may be older than the snapshot it is used with.
 * Threads: any. */
#pragma once

#include "core/base/shared.h"
#include "core/topic/authority.h"
#include "core/tr/settings.h"

struct landmark {
    node_id node;
    bool stale; /* An event has affected it since its lists were built, or they were built in haste.
                 */
    double drift;                       /* A rough measure of how much. */
    uint64_t seq;                       /* Of the snapshot that its lists were built from. */
    uint64_t stale_since;               /* The seq at which it became stale. */
    double stale_date;                  /* The same by the owner's clock, for the owner to keep. */
    uint64_t refreshes;                 /* How often they have been built. */
    const struct landmark_lists *lists; /* NULL until then: queries treat it as any account. */
};

struct tr_model {
    struct shared shared;
    uint64_t seq; /* What the authority, beta and `stale` flags reflect. */
    struct tr_settings settings;
    double beta;                       /* In use. */
    const struct taxonomy *taxonomy;   /* Borrowed; NULL for exact matching. */
    const struct authority *authority; /* NULL until first computed, which its readers accept. */
    /* The share of their usual budget that lists being built do without. 0 in a copy. */
    double haste;
    uint32_t topic_count;
    topic_id topics[TOPIC_QUERY_CAPACITY]; /* Those that get lists, ascending. */
    uint32_t landmark_count;
    struct landmark *landmarks; /* Ascending by node. */
};

/* A model that knows nothing yet. Every query works with it. */
struct tr_model *tr_model_create(const struct tr_settings *settings,
                                 const struct taxonomy *taxonomy);

/* A copy to change before sharing it. Time O(landmarks). */
struct tr_model *tr_model_copy(const struct tr_model *model);

/* NULL unless the account is a landmark. */
const struct landmark *tr_model_find(const struct tr_model *model, node_id node);

uint32_t tr_model_stale_count(const struct tr_model *model);

/* The longest that each rebuild may take, oldest first, if every stale landmark is to be rebuilt by
 * the time that `cutoff`, moving with the clock, reaches its `stale_date`. Negative if one is late
 * already, and INFINITY if none is stale. */
double tr_model_seconds_per_rebuild(const struct tr_model *model, double cutoff);

/* A whole model in one call, for evaluation and fitting. It keeps no reference to the snapshot.
 * With landmarks.count 0 it costs only the authority and the guard on beta. */
enum status tr_model_build(const struct snapshot *snapshot, const struct tr_settings *settings,
                           const struct taxonomy *taxonomy, const struct control *control,
                           const struct tr_model **out, struct error *err);
