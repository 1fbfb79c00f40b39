/* Replays a history in time order, and counts how often each account's next follow was in its top
 * k. The oldest 80% of the follows are loaded, and the rest are applied an hour at a time. A case
 * is an account's first follow in an hour, asked for before any of that hour is applied, between
 * two accounts that have appeared in a follow before. The blend learns as it does in the daemon,
 * and the background results are refreshed 40 times. */
#pragma once

#include <stdio.h>

#include "connectors/config/config.h"
#include "core/recommend/blend.h"

struct replay_plan {
    const struct config *config; /* Of evaluation_tables. */
    uint32_t cases;              /* At most this many are sampled. */
    uint32_t k;
    uint64_t seed;
    const char *examples_path; /* If not NULL, gets the last training examples as CSV. */
    struct control control;
};

/* A follow-back is a follow of an account that already follows the user. */
enum case_kind { CASE_FOLLOW_BACK, CASE_OTHER, CASE_KIND_COUNT };

struct replay_figures {
    uint32_t hits[CASE_KIND_COUNT];
    double coverage;  /* The share of accounts that were ever listed. */
    double top_share; /* The share of slots that went to the most followed 1% of accounts. */
    double seconds;   /* Of processor time, for one query. */
};

struct replay_result {
    uint32_t accounts;
    uint64_t follows;
    uint32_t k;
    uint32_t cases[CASE_KIND_COUNT];
    struct replay_figures figures[PREDICTOR_COUNT];
    const struct blend *blend; /* As it ended; may be NULL. The caller releases it. */
};

enum status replay_run(const struct event_batch *events, const struct replay_plan *plan,
                       struct replay_result *out, struct error *err);

void replay_print(const struct replay_result *result, FILE *out);
void replay_put_json(const struct replay_result *result, struct json_writer *json);
