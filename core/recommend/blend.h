/* The second stage of `best`: features in, log-odds out. It is a fixed linear prior, which is sound
 * on any graph, plus a correction by a small network that is fitted to the graph at hand. */
#pragma once

#include "core/base/codec.h"
#include "core/base/json_writer.h"
#include "core/base/shared.h"
#include "core/recommend/features.h"

enum { BLEND_VERSION = 1, BLEND_UNITS = 32 };

/* One hidden layer of rectified units. All zeros is no correction. */
struct network {
    float input[FEATURE_COUNT][BLEND_UNITS];
    float bias[BLEND_UNITS];
    float output[BLEND_UNITS];
};

/* The graph that a blend was fitted to, and how it did there on follows that fitting never saw. */
struct blend_report {
    uint64_t seq;
    uint64_t applied_events;
    uint64_t follows;
    uint64_t topic_uses; /* The topics of all profiles, and the explicit labels. */
    uint32_t held_out;   /* Follows learnt from and validated on. */
    bool mutual;         /* Follows were hidden together with their returns. */
    bool fitted;         /* Otherwise the prior did as well, and the network is zeros. */
    double hit_rate;     /* At 10; NaN when the graph was too small to try. */
    double prior_hit_rate;
};

/* A `struct shared` that never changes once shared. */
struct blend {
    struct shared shared;
    struct blend_report report;
    struct network network;
};

struct blend *blend_create(void);

float blend_prior(const struct features *features);

/* The correction. `units` gets the hidden layer's values. */
float network_apply(const struct network *network, const struct features *features,
                    float units[BLEND_UNITS]);

/* NULL is the prior alone. */
float blend_score(const struct blend *blend, const struct features *features);

/* Adds the member "blend" to the open object; null for NULL. */
void blend_put_report(const struct blend *blend, struct json_writer *json);

void blend_encode(const struct blend *blend, struct buffer *out);
enum status blend_decode(struct text bytes, const struct blend **out, struct error *err);
