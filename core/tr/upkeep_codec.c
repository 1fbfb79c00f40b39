#include "core/tr/upkeep_codec.h"

#include <math.h>

#include "core/base/rng.h"

static uint64_t fingerprint(uint64_t seed, const double *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        uint64_t bits = 0;
        memcpy(&bits, &values[i], sizeof bits);
        seed = rng_mix(seed + bits + 1);
    }
    return seed;
}

static uint64_t score_settings(const struct tr_model *model) {
    const struct tr_settings *settings = &model->settings;
    double values[] = {settings->alpha, settings->beta, settings->list_size,
                       settings->listed_topics};
    return fingerprint(taxonomy_fingerprint(model->taxonomy), values, COUNT_OF(values));
}

static uint64_t selection_settings(const struct landmark_rules *rules) {
    double values[] = {rules->strategy,      rules->count,
                       rules->min_distance,  rules->followers.min,
                       rules->followers.max, rules->following.min,
                       rules->following.max, rules->seeds,
                       rules->seed_distance, rules->mix};
    return fingerprint(0, values, COUNT_OF(values));
}

static void encode_landmark(const struct landmark *landmark, struct buffer *out) {
    encode_varint(out, landmark->node);
    encode_varint(out, landmark->stale);
    encode_double(out, landmark->drift);
    encode_varint(out, landmark->seq);
    encode_varint(out, landmark->stale_since);
    encode_varint(out, landmark->refreshes);
}

void tr_upkeep_encode(const struct tr_upkeep *upkeep, struct buffer *out) {
    const struct tr_model *model = upkeep->model;
    encode_varint(out, score_settings(model));
    encode_varint(out, upkeep->must_select ? 0 : selection_settings(&model->settings.landmarks));
    encode_varint(out, upkeep->changes_since_selection);
    encode_varint(out, upkeep->guard.changes);
    encode_double(out, upkeep->guard.radius_bound);
    encode_varint(out, model->seq);
    encode_double(out, model->beta);
    encode_varint(out, model->topic_count);
    for (uint32_t i = 0; i < model->topic_count; i++) encode_varint(out, model->topics[i]);
    encode_varint(out, model->landmark_count);
    for (uint32_t i = 0; i < model->landmark_count; i++) encode_landmark(&model->landmarks[i], out);
}

static void decode_topics(struct tr_model *model, struct decoder *in, uint32_t bound) {
    model->topic_count = decode_below(in, TOPIC_QUERY_CAPACITY + 1);
    for (uint32_t i = 0; i < model->topic_count; i++) {
        model->topics[i] = decode_below(in, bound);
        if (i > 0 && model->topics[i] <= model->topics[i - 1]) decoder_fail(in);
    }
}

static void decode_landmarks(struct tr_model *model, struct decoder *in, uint32_t bound) {
    model->landmark_count = decode_count(in, sizeof(double));
    model->landmarks = mem_zeroed(model->landmark_count, sizeof *model->landmarks);
    for (uint32_t i = 0; i < model->landmark_count; i++) {
        struct landmark *landmark = &model->landmarks[i];
        landmark->node = decode_below(in, bound);
        landmark->stale = decode_below(in, 2);
        landmark->drift = decode_double(in);
        landmark->seq = decode_varint(in);
        landmark->stale_since = decode_varint(in);
        landmark->refreshes = decode_varint(in);
        if (i > 0 && landmark->node <= landmark[-1].node) decoder_fail(in);
    }
}

enum tr_upkeep_fit tr_upkeep_decode(struct tr_upkeep *upkeep, struct decoder *in,
                                    const struct snapshot *snapshot) {
    struct tr_model *model = upkeep->model;
    bool same_scores = decode_varint(in) == score_settings(model);
    upkeep->must_select = decode_varint(in) != selection_settings(&model->settings.landmarks);
    upkeep->changes_since_selection = decode_varint(in);
    upkeep->guard.changes = decode_varint(in);
    upkeep->guard.radius_bound = decode_double(in);
    model->seq = decode_varint(in);
    double beta = decode_double(in);
    decode_topics(model, in, snapshot->topics.count);
    decode_landmarks(model, in, snapshot->node_count);
    if (in->failed || !(beta > 0 && beta < 1) || !isfinite(upkeep->guard.radius_bound)) {
        return TR_UPKEEP_DAMAGED;
    }
    if (same_scores) {
        model->beta = beta;
        return TR_UPKEEP_SAME_SCORES;
    }
    model->beta = beta_halved_for(model->settings.beta, upkeep->guard.radius_bound);
    model->topic_count = 0;
    return TR_UPKEEP_OTHER_SCORES;
}
