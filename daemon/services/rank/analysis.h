/* The link analyses that are computed when asked for, through the cache. For the slow lane. */
#pragma once

#include "core/base/tally.h"
#include "core/rank/hits.h"
#include "core/rank/similar.h"
#include "core/rank/stats.h"
#include "daemon/http/call.h"
#include "daemon/services/rank/cache.h"

struct rank_service {
    struct live_rank *live;
    struct cache *cache;
    struct tally_pool tallies;
};

extern const struct route rank_routes[];

enum analysis_kind {
    ANALYSIS_HITS,
    ANALYSIS_TOPIC_HITS,
    ANALYSIS_AUTHORITY,
    ANALYSIS_TWITTERRANK,
    ANALYSIS_SUSPICIOUS,
    ANALYSIS_SIMILAR,
    ANALYSIS_STATS,
};

/* Members that a kind does not use must be 0, since all of them identify the result. */
struct analysis_request {
    enum analysis_kind kind;
    uint32_t subject; /* The topic, which may be NO_ID, or the account. */
    uint32_t roots;
    uint32_t parents;
    uint32_t variant; /* Whether HITS is refined, or an enum similar_by. */
};

/* A `struct shared` that never changes. It may name accounts that are no longer active. */
struct analysis {
    struct shared shared;
    struct ranking *ranking; /* For HITS, the authorities. */
    struct ranking *hubs;
    struct graph_stats stats;
};

/* The caller releases *out. *seq is the seq that it reflects. */
enum status analysis_get(struct call *call, struct analysis_request request,
                         const struct analysis **out, uint64_t *seq, struct error *err);
