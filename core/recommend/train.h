/* Fits the blend's weights so that, among each query's candidates, those that were followed come
 * first: softmax cross-entropy, minimised by Adam (Kingma and Ba 2015). */
#pragma once

#include "core/recommend/blend.h"

/* One candidate of a training example. Features are in fixed point, to halve the memory. */
struct example_row {
    int16_t features[FEATURE_COUNT];
    uint16_t weight; /* How many candidates it stands for; 0 marks one that was followed. */
};

/* One query, and which of its candidates were the right answers. Release with free(). */
struct example {
    uint32_t answers; /* Including those that were not shortlisted. */
    bool validates;   /* Kept out of training, to judge the result. */
    uint32_t count;   /* 0 if no answer was shortlisted. */
    struct example_row rows[];
};

struct example_set {
    struct example **items;
    uint32_t count;
};

/* An example with room for a whole shortlist. Whether it validates depends on the user alone, so
 * that nobody is both trained and validated on. */
struct example *example_create(node_id user, uint32_t answers);
void example_add(struct example *example, const struct features *features, uint16_t weight);
/* Gives back the unused room, which may move the example. */
struct example *example_finish(struct example *example);
void example_row_features(const struct example_row *row, struct features *out);

/* The weight of the wrong answer at this place in a list that is roughly best first. The first
 * places all become rows. The rest are thinned, and 0 means that this one is left out. */
uint16_t example_thinning(uint32_t place, uint64_t random_bits);

struct training {
    const struct blend_weights *prior; /* Linear. Training starts there, and decays towards it. */
    const bool *frozen;                /* By feature: it keeps the prior's weight. May be NULL. */
    enum blend_model model;            /* What to call the result. */
};

/* Trains new weights. The blend is left with whichever do best on the examples that validate: the
 * new ones, its own or the prior. Sets its report's `held_out` and hit rates. Time O(rows); the
 * result depends on the arguments alone. */
enum status train_blend(struct example_set examples, const struct training *training,
                        const struct control *control, struct blend *blend, struct error *err);
