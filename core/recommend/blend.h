/* The second stage of `best`: features in, log-odds out. It is a linear function plus a small
 * neural network. Training starts from a prior, which is linear and sound on any graph. */
#pragma once

#include "core/base/codec.h"
#include "core/base/json_writer.h"
#include "core/base/shared.h"
#include "core/recommend/features.h"

enum { BLEND_UNITS = 32 };

struct blend_weights {
    float input[FEATURE_COUNT][BLEND_UNITS]; /* One hidden layer of rectified units. */
    float bias[BLEND_UNITS];
    float output[BLEND_UNITS];
    float linear[FEATURE_COUNT];
};

/* Where a blend's weights came from. The numbers are stored. */
enum blend_model {
    BLEND_PRIOR,    /* It has none of its own. */
    BLEND_HOLDOUT,  /* Follows hidden at random. */
    BLEND_ARRIVALS, /* Follows as they arrived. */
    BLEND_MODEL_COUNT,
};

/* The graph at the last fit, and how the fit did on follows that were kept out of training. */
struct blend_report {
    uint64_t seq;
    uint64_t applied_events;
    uint64_t follows;
    uint64_t topic_uses; /* The topics of all profiles, and the explicit labels. */
    uint32_t held_out;   /* Follows trained and validated on. */
    bool mutual;         /* Follows were hidden together with their returns. */
    double hit_rate;     /* At 10; NaN when there was too little to validate on. */
    double prior_hit_rate;
};

/* `best`, and the two simple rules that it is compared with. */
enum predictor {
    PREDICTOR_BEST,
    PREDICTOR_FRIENDS_OF_FRIENDS,
    PREDICTOR_TRENDING,
    PREDICTOR_COUNT,
};

extern const char *const predictor_names[PREDICTOR_COUNT];

/* How often a follow that then arrived was in the top 10: moving averages over `cases`. */
struct future_hits {
    uint32_t cases;
    double rates[PREDICTOR_COUNT];
};

/* A rate from a handful of cases would mislead, so it is not reported. */
static inline bool future_hits_are_known(const struct future_hits *future) {
    return future->cases >= 50;
}

/* A `struct shared` that never changes once shared. */
struct blend {
    struct shared shared;
    enum blend_model model;
    struct blend_report report;
    struct future_hits future;
    struct blend_weights weights; /* Unused by BLEND_PRIOR. */
};

/* A copy to change before sharing it. NULL gives a BLEND_PRIOR with nothing to report. */
struct blend *blend_copy(const struct blend *blend);

/* The weights that score on this graph: the blend's, or else the prior for a graph with times or
 * for one without. `blend` may be NULL. */
const struct blend_weights *blend_weights(const struct blend *blend,
                                          const struct snapshot *snapshot);

/* `units` gets the hidden layer's values. */
float blend_apply(const struct blend_weights *weights, const struct features *features,
                  float units[BLEND_UNITS]);

/* Whether they are finite, and small enough that every score is. */
bool blend_weights_are_sane(const struct blend_weights *weights);

/* Adds the member "blend" to the open object; null for NULL. */
void blend_put_report(const struct blend *blend, struct json_writer *json);

void blend_encode(const struct blend *blend, struct buffer *out);
/* Also reads the earlier version, whose features were the timeless ones. */
enum status blend_decode(struct text bytes, const struct blend **out, struct error *err);
