/* Learns the blend from follows as they arrive. Each sampled follow is first a test: would `best`
 * have listed it? Then it joins a pool of the latest examples, on which the blend is trained afresh
 * whenever enough of them are new. One thread at a time; about 20 MB. */
#pragma once

#include "core/recommend/arrivals.h"
#include "core/recommend/train.h"

struct learner;

struct learner *learner_create(void);
void learner_destroy(struct learner *learner);

/* Takes the arrivals up to `trust_seq`, which `latest->trust` reflects, so that fake accounts are
 * known for what they are before they could teach. `*out` gets a successor to `latest->blend`, or
 * NULL if there was nothing to learn from. The successor is the prior again if the examples prove
 * to have come from a graph that lacked much of its past. It takes at most a few thousand queries,
 * and one training. */
enum status learner_update(struct learner *learner, struct arrivals *arrivals,
                           const struct sources *latest, uint64_t trust_seq,
                           const struct control *control, const struct blend **out,
                           struct error *err);

/* The pool, until the next update. */
struct example_set learner_examples(struct learner *learner);
