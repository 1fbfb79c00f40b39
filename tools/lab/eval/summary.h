/* An evaluation's figures. */
#pragma once

#include "core/recommend/blend.h"
#include "tools/lab/eval/trial.h"

enum { EVAL_TRIALS = 10, EVAL_BANDS = 4 };

enum breakdown { BY_TARGET_FOLLOWERS, BY_USER_FOLLOWS, BY_TOPIC_ACCOUNTS, BREAKDOWN_COUNT };

struct name_pair {
    const char *key; /* In JSON. */
    const char *title;
};

const char *eval_method_name(unsigned method);
extern const struct name_pair protocol_names[PROTOCOL_COUNT];
extern const struct name_pair breakdown_names[BREAKDOWN_COUNT];
extern const char *const band_names[EVAL_BANDS];

struct protocol_summary {
    /* Index n - 1 holds the figure at n. */
    double recall[EVAL_MAX_N];
    double precision[EVAL_MAX_N];
    /* The rest is at the evaluation's N. */
    double recall_error;                             /* Standard, from the spread of the trials. */
    double band_recall[BREAKDOWN_COUNT][EVAL_BANDS]; /* NaN for a band without cases. */
};

/* Of one method, with topics given or without. */
struct summary {
    unsigned method;
    bool topical;
    uint32_t cases;
    double seconds; /* The mean for one query. */
    uint32_t band_cases[BREAKDOWN_COUNT][EVAL_BANDS];
    struct protocol_summary protocols[PROTOCOL_COUNT];
};

struct evaluation {
    const struct split *split;
    const struct split_rules *rules;
    const struct blend *blend;
    uint32_t n;
    uint32_t depth;           /* The curves go from 1 to this. */
    uint32_t *topic_accounts; /* By topic: those who post on it. */
    uint32_t count;
    struct summary summaries[2 * EVAL_METHOD_COUNT]; /* Those without topics first. */
};

void evaluation_init(struct evaluation *evaluation, const struct split *split,
                     const struct split_rules *rules, uint32_t n);
void evaluation_free(struct evaluation *evaluation);

/* Needs at least one case. */
void evaluation_add(struct evaluation *evaluation, unsigned method, struct case_set cases,
                    const struct outcome *outcomes);

/* Without a topic given, there is none to break results down by. */
static inline unsigned breakdown_count(bool topical) {
    return topical ? BREAKDOWN_COUNT : BY_TOPIC_ACCOUNTS;
}
