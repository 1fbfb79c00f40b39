#include "core/recommend/train.h"

#include <math.h>

#include "core/base/vector.h"
#include "core/recommend/lanes.h"

enum {
    EPOCHS = 6,
    BATCH_EXAMPLES = 16,
    HIT_RANK = 10,
    VALIDATE_EVERY = 7,
    KEPT_WHOLE = 20,
    THINNING = 6,
    WEIGHTS = sizeof(struct blend_weights) / sizeof(float),
};

static const float LEARNING_RATE = 0.006F; /* At first; it falls evenly to 0. */
static const float WEIGHT_DECAY = 0.3F;
static const float INITIAL_SPREAD = 0.25F;

/* Features are logarithms, which stay within the ±64 that this leaves. */
static const float FIXED_POINT = 512;

/* Candidates that the blend already gives less than this teach it nothing worth the time. */
static const float NEGLIGIBLE = 1e-3F;

struct example *example_create(node_id user, uint32_t answers) {
    struct example *example =
        mem_alloc(sizeof *example + SHORTLIST_CAPACITY * sizeof *example->rows);
    *example =
        (struct example){.answers = answers, .validates = rng_mix(user + 1) % VALIDATE_EVERY == 0};
    return example;
}

void example_add(struct example *example, const struct features *features, uint16_t weight) {
    struct example_row *row = &example->rows[example->count++];
    row->weight = weight;
    for (unsigned f = 0; f < FEATURE_COUNT; f++) {
        float value = features->of[f] * FIXED_POINT;
        row->features[f] = (int16_t)lrintf(MAX(MIN(value, INT16_MAX), INT16_MIN));
    }
}

struct example *example_finish(struct example *example) {
    size_t size = sizeof *example + example->count * sizeof *example->rows;
    struct example *fitted = memcpy(mem_alloc(size), example, size);
    free(example);
    return fitted;
}

void example_row_features(const struct example_row *row, struct features *out) {
    for (unsigned f = 0; f < FEATURE_COUNT; f++) out->of[f] = (float)row->features[f] / FIXED_POINT;
}

uint16_t example_thinning(uint32_t place, uint64_t random_bits) {
    if (place < KEPT_WHOLE) return 1;
    return place % THINNING == random_bits % THINNING ? THINNING : 0;
}

/* How some weights do on the examples that validate; NaN if there are none. */
struct validation {
    double hit_rate;
    double gain; /* The mean of 1 / log2(1 + rank): steadier than the hit rate. */
};

static struct validation validate(struct example_set examples,
                                  const struct blend_weights *weights) {
    struct validation sum = {0};
    uint32_t count = 0;
    for (uint32_t e = 0; e < examples.count; e++) {
        const struct example *example = examples.items[e];
        if (!example->validates) continue;
        count++;
        float scores[SHORTLIST_CAPACITY];
        for (uint32_t i = 0; i < example->count; i++) {
            struct features features;
            float units[BLEND_UNITS];
            example_row_features(&example->rows[i], &features);
            scores[i] = blend_apply(weights, &features, units);
        }
        for (uint32_t i = 0; i < example->count; i++) {
            if (example->rows[i].weight != 0) continue;
            double rank = 1;
            for (uint32_t j = 0; j < example->count; j++) {
                if (scores[j] >= scores[i]) rank += example->rows[j].weight;
            }
            sum.hit_rate += (double)(rank <= HIT_RANK) / example->answers;
            sum.gain += 1 / log2(1 + rank) / example->answers;
        }
    }
    if (count == 0) return (struct validation){NAN, NAN};
    return (struct validation){sum.hit_rate / count, sum.gain / count};
}

union flat_weights {
    struct blend_weights named;
    float all[WEIGHTS];
};

/* What is trained is a correction to the prior, on features of mean 0 and deviation about 1. */
struct trainer {
    const struct blend_weights *prior;
    struct features mean;
    struct features scale; /* 0 for a feature that is frozen, or never varies. */
    union flat_weights weights, gradient, momentum, variance;
    uint32_t steps;
    /* Of the example at hand. */
    struct features standard[SHORTLIST_CAPACITY];
    float units[SHORTLIST_CAPACITY][BLEND_UNITS];
};

static void find_scales(struct trainer *trainer, struct example_set examples, const bool *frozen) {
    double sums[FEATURE_COUNT] = {0};
    double squares[FEATURE_COUNT] = {0};
    double count = 0;
    for (uint32_t e = 0; e < examples.count; e++) {
        for (uint32_t i = 0; i < examples.items[e]->count; i++) {
            count++;
            struct features features;
            example_row_features(&examples.items[e]->rows[i], &features);
            for (unsigned f = 0; f < FEATURE_COUNT; f++) {
                sums[f] += features.of[f];
                squares[f] += (double)features.of[f] * features.of[f];
            }
        }
    }
    for (unsigned f = 0; f < FEATURE_COUNT && count > 0; f++) {
        double mean = sums[f] / count;
        double variance = squares[f] / count - mean * mean;
        bool learnt = variance > 1e-6 && !(frozen && frozen[f]);
        trainer->mean.of[f] = (float)mean;
        trainer->scale.of[f] = learnt ? (float)(1 / sqrt(variance + 0.1)) : 0;
    }
}

/* Each answer competes with the wrong answers, but not with the other right ones. */
WIDEST_VECTORS static void add_gradient(struct trainer *trainer, const struct example *example) {
    const struct blend_weights *weights = &trainer->weights.named;
    const struct example_row *rows = example->rows;
    float odds[SHORTLIST_CAPACITY];
    float peak = -INFINITY;
    for (uint32_t i = 0; i < example->count; i++) {
        float *standard = trainer->standard[i].of;
        for (unsigned f = 0; f < FEATURE_COUNT; f++) {
            standard[f] = (float)rows[i].features[f] / FIXED_POINT;
        }
        float_lanes priors = {0};
        for (unsigned f = 0; f < FEATURE_COUNT; f += LANES) {
            float_lanes *values = (float_lanes *)&standard[f];
            priors += *values * *(const float_lanes *)&trainer->prior->linear[f];
            *values -= *(float_lanes *)&trainer->mean.of[f];
            *values *= *(float_lanes *)&trainer->scale.of[f];
        }
        float prior = 0;
        for (unsigned lane = 0; lane < LANES; lane++) prior += priors[lane];
        odds[i] = prior + blend_apply(weights, &trainer->standard[i], trainer->units[i]);
        peak = MAX(peak, odds[i]);
    }
    float wrong = 1e-20F;
    for (uint32_t i = 0; i < example->count; i++) {
        odds[i] = expf(MAX(odds[i] - peak, -30));
        wrong += (float)rows[i].weight * odds[i];
    }
    float missed = 0;
    for (uint32_t i = 0; i < example->count; i++) {
        odds[i] /= wrong;
        if (rows[i].weight == 0) missed += 1 / (1 + odds[i]);
    }

    struct blend_weights *gradient = &trainer->gradient.named;
    for (uint32_t i = 0; i < example->count; i++) {
        float slope =
            rows[i].weight ? missed * (float)rows[i].weight * odds[i] : -1 / (1 + odds[i]);
        slope /= (float)example->answers;
        if (fabsf(slope) < NEGLIGIBLE) continue;
        float slopes[BLEND_UNITS];
        for (unsigned u = 0; u < BLEND_UNITS; u++) {
            float unit = trainer->units[i][u];
            slopes[u] = slope * weights->output[u] * (float)(unit > 0);
            gradient->output[u] += slope * unit;
            gradient->bias[u] += slopes[u];
        }
        for (unsigned f = 0; f < FEATURE_COUNT; f++) {
            float value = trainer->standard[i].of[f];
            gradient->linear[f] += slope * value;
#pragma GCC unroll 4
            for (unsigned u = 0; u < BLEND_UNITS; u += LANES) {
                *(float_lanes *)&gradient->input[f][u] += value * *(float_lanes *)&slopes[u];
            }
        }
    }
}

WIDEST_VECTORS static void descend(struct trainer *trainer, float rate, float decay) {
    const float momentum_decay = 0.9F;
    const float variance_decay = 0.99F;
    trainer->steps++;
    float step = rate * sqrtf(1 - powf(variance_decay, (float)trainer->steps)) /
                 (1 - powf(momentum_decay, (float)trainer->steps));
    for (unsigned w = 0; w < WEIGHTS; w++) {
        /* The tiny term keeps the averages of an unused weight clear of slow subnormal numbers. */
        float gradient = trainer->gradient.all[w] + 1e-12F;
        float *momentum = &trainer->momentum.all[w];
        float *variance = &trainer->variance.all[w];
        *momentum += (1 - momentum_decay) * (gradient - *momentum);
        *variance += (1 - variance_decay) * (gradient * gradient - *variance);
        trainer->weights.all[w] -=
            step * *momentum / (sqrtf(*variance) + 1e-4F) + rate * decay * trainer->weights.all[w];
        trainer->gradient.all[w] = 0;
    }
}

/* The prior and its correction as one function, of features as they come. */
static void combine(const struct trainer *trainer, struct blend_weights *out) {
    *out = trainer->weights.named;
    for (unsigned f = 0; f < FEATURE_COUNT; f++) {
        out->linear[f] = trainer->prior->linear[f] + out->linear[f] * trainer->scale.of[f];
        for (unsigned u = 0; u < BLEND_UNITS; u++) {
            out->input[f][u] *= trainer->scale.of[f];
            out->bias[u] -= out->input[f][u] * trainer->mean.of[f];
        }
    }
}

static enum status train_weights(struct example_set examples, const struct training *training,
                                 const struct control *control, struct blend_weights *out,
                                 struct error *err) {
    struct trainer *trainer = mem_zeroed(1, sizeof *trainer);
    trainer->prior = training->prior;
    find_scales(trainer, examples, training->frozen);
    /* The output weights start at zero, so the first correction is none. */
    struct rng rng = {0};
    for (unsigned f = 0; f < FEATURE_COUNT; f++) {
        for (unsigned u = 0; u < BLEND_UNITS; u++) {
            trainer->weights.named.input[f][u] = (float)(INITIAL_SPREAD * (rng_unit(&rng) - 0.5));
        }
    }
    uint32_t *order = mem_resize(NULL, examples.count, sizeof *order);
    uint32_t count = 0;
    for (uint32_t e = 0; e < examples.count; e++) {
        if (!examples.items[e]->validates && examples.items[e]->count > 0) order[count++] = e;
    }
    for (uint32_t epoch = 0; epoch < EPOCHS && !control_cancelled(control); epoch++) {
        rng_shuffle(&rng, order, count);
        for (uint32_t i = 0; i < count; i++) {
            add_gradient(trainer, examples.items[order[i]]);
            if ((i + 1) % BATCH_EXAMPLES != 0 && i + 1 < count) continue;
            float progress = ((float)epoch + (float)i / (float)count) / EPOCHS;
            descend(trainer, LEARNING_RATE * (1 - progress), WEIGHT_DECAY);
        }
    }
    enum status st = control_status(control, err);
    if (st == STATUS_OK) combine(trainer, out);
    free(order);
    free(trainer);
    return st;
}

enum status train_blend(struct example_set examples, const struct training *training,
                        const struct control *control, struct blend *blend, struct error *err) {
    struct blend_weights trained;
    TRY(train_weights(examples, training, control, &trained, err));
    struct validation best = validate(examples, training->prior);
    blend->report.prior_hit_rate = best.hit_rate;
    if (blend->model != BLEND_PRIOR) {
        struct validation own = validate(examples, &blend->weights);
        if (own.gain < best.gain) {
            blend->model = BLEND_PRIOR;
        } else {
            best = own;
        }
    }
    if (blend_weights_are_sane(&trained)) {
        struct validation new = validate(examples, &trained);
        if (new.gain > best.gain) {
            best = new;
            blend->model = training->model;
            blend->weights = trained;
        }
    }
    blend->report.hit_rate = best.hit_rate;
    blend->report.held_out = 0;
    for (uint32_t e = 0; e < examples.count; e++) {
        blend->report.held_out += examples.items[e]->answers;
    }
    return STATUS_OK;
}
