#include "core/recommend/train.h"

#include <math.h>

enum {
    EPOCHS = 10,
    BATCH_LESSONS = 16,
    HIT_RANK = 10,
    WEIGHTS = sizeof(struct network) / sizeof(float),
};

static const float LEARNING_RATE = 0.01F; /* At first; it falls evenly to 0. */
static const float WEIGHT_DECAY = 0.1F;

/* Candidates that the blend already gives less than this teach it nothing worth the time. */
static const float NEGLIGIBLE = 1e-3F;

union weights {
    struct network network;
    float all[WEIGHTS];
};

struct trainer {
    const struct lessons *lessons;
    float *priors; /* By example. */
    struct features mean;
    struct features scale;
    union weights weights, gradient, momentum, variance;
    uint32_t steps;
    /* Of the lesson at hand. */
    float scores[SHORTLIST_CAPACITY];
    float units[SHORTLIST_CAPACITY][BLEND_UNITS];
};

/* Training wants features of mean 0 and deviation 1. One that never varies gets no weight. */
static void standardise(struct trainer *trainer) {
    struct example *examples = trainer->lessons->examples;
    uint32_t count = trainer->lessons->example_count;
    double sums[FEATURE_COUNT] = {0};
    double squares[FEATURE_COUNT] = {0};
    for (uint32_t i = 0; i < count; i++) {
        const float *of = examples[i].features.of;
        trainer->priors[i] = blend_prior(&examples[i].features);
        for (unsigned f = 0; f < FEATURE_COUNT; f++) sums[f] += of[f];
        for (unsigned f = 0; f < FEATURE_COUNT; f++) squares[f] += (double)of[f] * of[f];
    }
    for (unsigned f = 0; f < FEATURE_COUNT; f++) {
        double mean = sums[f] / count;
        double variance = squares[f] / count - mean * mean;
        trainer->mean.of[f] = (float)mean;
        trainer->scale.of[f] = variance > 1e-6 ? (float)(1 / sqrt(variance + 0.1)) : 0;
    }
    for (uint32_t i = 0; i < count; i++) {
        float *of = examples[i].features.of;
        for (unsigned f = 0; f < FEATURE_COUNT; f++) {
            of[f] = (of[f] - trainer->mean.of[f]) * trainer->scale.of[f];
        }
    }
}

/* The same function, of features as they come. */
static void unstandardise(const struct trainer *trainer, struct network *out) {
    *out = trainer->weights.network;
    for (unsigned f = 0; f < FEATURE_COUNT; f++) {
        for (unsigned u = 0; u < BLEND_UNITS; u++) {
            out->input[f][u] *= trainer->scale.of[f];
            out->bias[u] -= out->input[f][u] * trainer->mean.of[f];
        }
    }
}

/* Fills `scores` with each example's odds against the sum of the lesson's other candidates. */
static void score_lesson(struct trainer *trainer, struct lesson lesson) {
    const struct example *examples = trainer->lessons->examples + lesson.first;
    float *scores = trainer->scores;
    float peak = -INFINITY;
    for (uint32_t i = 0; i < lesson.count; i++) {
        scores[i] =
            trainer->priors[lesson.first + i] +
            network_apply(&trainer->weights.network, &examples[i].features, trainer->units[i]);
        peak = MAX(peak, scores[i]);
    }
    float total = 1e-20F;
    for (uint32_t i = 0; i < lesson.count; i++) {
        scores[i] = expf(MAX(scores[i] - peak, -30));
        total += examples[i].weight * scores[i];
    }
    for (uint32_t i = 0; i < lesson.count; i++) scores[i] /= total;
}

static void add_gradient(struct trainer *trainer, const struct features *features,
                         const float *units, float slope) {
    struct network *gradient = &trainer->gradient.network;
    float slopes[BLEND_UNITS];
    for (unsigned u = 0; u < BLEND_UNITS; u++) {
        slopes[u] = slope * trainer->weights.network.output[u] * (float)(units[u] > 0);
    }
    for (unsigned u = 0; u < BLEND_UNITS; u++) {
        gradient->output[u] += slope * units[u];
        gradient->bias[u] += slopes[u];
    }
    for (unsigned f = 0; f < FEATURE_COUNT; f++) {
        float value = features->of[f];
#pragma GCC unroll 32
        for (unsigned u = 0; u < BLEND_UNITS; u++) gradient->input[f][u] += value * slopes[u];
    }
}

/* Each hidden follow competes with the other candidates, but not with its fellows. */
static void learn_lesson(struct trainer *trainer, struct lesson lesson) {
    const struct example *examples = trainer->lessons->examples + lesson.first;
    score_lesson(trainer, lesson);
    float missed = 0;
    for (uint32_t i = 0; i < lesson.count; i++) {
        if (examples[i].weight == 0) missed += 1 / (1 + trainer->scores[i]);
    }
    for (uint32_t i = 0; i < lesson.count; i++) {
        float odds = trainer->scores[i];
        float slope = examples[i].weight ? missed * examples[i].weight * odds : -1 / (1 + odds);
        slope /= (float)lesson.hidden;
        if (fabsf(slope) < NEGLIGIBLE) continue;
        add_gradient(trainer, &examples[i].features, trainer->units[i], slope);
    }
}

static void descend(struct trainer *trainer, float rate) {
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
        trainer->weights.all[w] -= step * *momentum / (sqrtf(*variance) + 1e-4F) +
                                   rate * WEIGHT_DECAY * trainer->weights.all[w];
        trainer->gradient.all[w] = 0;
    }
}

static enum status run_epochs(struct trainer *trainer, uint32_t *order, struct rng *rng,
                              const struct control *control, struct error *err) {
    const struct lessons *lessons = trainer->lessons;
    uint32_t count = 0;
    for (uint32_t i = 0; i < lessons->count; i++) {
        if (!lessons->items[i].validates && lessons->items[i].count > 0) order[count++] = i;
    }
    for (uint32_t epoch = 0; epoch < EPOCHS; epoch++) {
        TRY(control_status(control, err));
        rng_shuffle(rng, order, count);
        for (uint32_t i = 0; i < count; i++) {
            learn_lesson(trainer, lessons->items[order[i]]);
            if ((i + 1) % BATCH_LESSONS != 0 && i + 1 < count) continue;
            float progress = ((float)epoch + (float)i / (float)count) / EPOCHS;
            descend(trainer, LEARNING_RATE * (1 - progress));
        }
    }
    return STATUS_OK;
}

struct verdict {
    double hit_rate;
    double gain; /* The mean of 1 / log2(1 + rank): steadier than the hit rate. */
};

static struct verdict validate(struct trainer *trainer) {
    struct verdict sum = {0};
    uint32_t count = 0;
    for (uint32_t l = 0; l < trainer->lessons->count; l++) {
        struct lesson lesson = trainer->lessons->items[l];
        if (!lesson.validates) continue;
        count++;
        const struct example *examples = trainer->lessons->examples + lesson.first;
        score_lesson(trainer, lesson);
        for (uint32_t i = 0; i < lesson.count; i++) {
            if (examples[i].weight != 0) continue;
            double rank = 1;
            for (uint32_t j = 0; j < lesson.count; j++) {
                if (trainer->scores[j] >= trainer->scores[i]) rank += examples[j].weight;
            }
            sum.hit_rate += (double)(rank <= HIT_RANK) / lesson.hidden;
            sum.gain += 1 / log2(1 + rank) / lesson.hidden;
        }
    }
    if (count == 0) return (struct verdict){NAN, NAN};
    return (struct verdict){sum.hit_rate / count, sum.gain / count};
}

static enum status train(struct trainer *trainer, uint32_t *order, struct rng *rng,
                         const struct control *control, struct blend *blend, struct error *err) {
    standardise(trainer);
    /* The output weights start at zero, so training starts from the prior. */
    for (unsigned f = 0; f < FEATURE_COUNT; f++) {
        for (unsigned u = 0; u < BLEND_UNITS; u++) {
            trainer->weights.network.input[f][u] = (float)(0.4 * (rng_unit(rng) - 0.5));
        }
    }
    struct verdict prior = validate(trainer);
    TRY(run_epochs(trainer, order, rng, control, err));
    struct verdict fitted = validate(trainer);
    blend->report.fitted = fitted.gain > prior.gain;
    blend->report.prior_hit_rate = prior.hit_rate;
    blend->report.hit_rate = blend->report.fitted ? fitted.hit_rate : prior.hit_rate;
    if (blend->report.fitted) unstandardise(trainer, &blend->network);
    return STATUS_OK;
}

enum status train_blend(struct lessons *lessons, struct rng *rng, const struct control *control,
                        struct blend *blend, struct error *err) {
    struct scratch scratch = {0};
    struct trainer *trainer = SCRATCH_NEW(&scratch, struct trainer, 1);
    float *priors = SCRATCH_NEW(&scratch, float, lessons->example_count);
    uint32_t *order = SCRATCH_NEW(&scratch, uint32_t, lessons->count);
    enum status st = scratch_status(&scratch, err);
    if (st == STATUS_OK) {
        trainer->lessons = lessons;
        trainer->priors = priors;
        st = train(trainer, order, rng, control, blend, err);
    }
    scratch_release(&scratch);
    return st;
}
