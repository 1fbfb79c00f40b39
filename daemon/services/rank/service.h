/* What other services may use of ranking. Threads: any. */
#pragma once

#include "core/rank/rank_vector.h"
#include "daemon/http/call.h"

/* The published PageRank, for the caller to shared_release(); NULL until there is one. */
const struct rank_vector *rank_acquire(struct app *app);

/* The latest seq for which it is right. That is past its own, when events have changed no score. */
uint64_t rank_reflected_seq(struct app *app);

/* As twitterrank_add() on the call's snapshot, but through the cache that GET /v1/rank uses, so the
 * scores may name accounts that are no longer active. For the slow lane. */
enum status rank_add_twitterrank(struct call *call, topic_id topic, double weight, double *scores,
                                 struct error *err);
