/* Fits the blend's network so that, among each query's candidates, the hidden follows come first:
 * softmax cross-entropy, minimised by Adam (Kingma and Ba 2015). */
#pragma once

#include "core/recommend/blend.h"

struct example {
    struct features features;
    float weight; /* How many candidates it stands for; 0 marks a hidden follow. */
};

/* The examples of one query. */
struct lesson {
    uint32_t first;
    uint32_t count;
    uint32_t hidden; /* Its hidden follows, including those that were not shortlisted. */
    bool validates;  /* Kept out of training, to judge the result. */
};

struct lessons {
    struct example *examples;
    uint32_t example_count;
    struct lesson *items;
    uint32_t count;
};

/* Sets the blend's network, and its report's `fitted` and hit rates. It overwrites the examples.
 * Time O(examples); the result depends on the arguments alone. */
enum status train_blend(struct lessons *lessons, struct rng *rng, const struct control *control,
                        struct blend *blend, struct error *err);
