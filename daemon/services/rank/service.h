/* What other services may use of ranking. Threads: any. */
#pragma once

#include "core/rank/trust.h"
#include "daemon/http/call.h"
#include "daemon/jobs/job.h"

/* The published PageRank, for the caller to shared_release(); NULL until there is one. */
const struct rank_vector *rank_acquire(struct app *app);

/* The latest seq for which it is right. That is past its own, when events have changed no score. */
uint64_t rank_reflected_seq(struct app *app);

/* The published trust and trending accounts, to release in the same way; NULL until they exist. */
const struct trust *rank_acquire_trust(struct app *app);
const struct ranking *rank_acquire_trending(struct app *app);

/* The latest seq for which the published trust is right. Call it before rank_acquire_trust(), which
 * then gives nothing older. */
uint64_t rank_trust_seq(struct app *app);

/* Wakes the job after each new trust or trending. Only from the open() of a later service. */
void rank_wake_on_trust(struct app *app, struct job *job);

/* As twitterrank_add() on the call's snapshot, but through the cache that GET /v1/rank uses, so the
 * scores may name accounts that are no longer active. For the slow lane. */
enum status rank_add_twitterrank(struct call *call, topic_id topic, double weight, double *scores,
                                 struct error *err);
