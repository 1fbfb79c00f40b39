#include "core/recommend/blend.h"

#include <math.h>

#include "core/base/vector.h"
#include "core/recommend/lanes.h"
#include "core/recommend/prior.h"

/* Stored weights depend on what each feature means: raise the version with any change. */
enum { VERSION_TIMELESS = 1, VERSION = 2 };

const char *const predictor_names[PREDICTOR_COUNT] = {"best", "friends_of_friends", "trending"};

struct blend *blend_copy(const struct blend *blend) {
    struct blend *copy = mem_zeroed(1, sizeof *copy);
    shared_init(&copy->shared, free);
    copy->report.hit_rate = copy->report.prior_hit_rate = NAN;
    if (blend) {
        copy->model = blend->model;
        copy->report = blend->report;
        copy->future = blend->future;
        copy->weights = blend->weights;
    }
    return copy;
}

const struct blend_weights *blend_weights(const struct blend *blend,
                                          const struct snapshot *snapshot) {
    if (blend && blend->model != BLEND_PRIOR) return &blend->weights;
    return signals_have_times(snapshot) ? &prior_with_times : &prior_without_times;
}

WIDEST_VECTORS float blend_apply(const struct blend_weights *weights,
                                 const struct features *features, float units[BLEND_UNITS]) {
    _Static_assert(FEATURE_COUNT % LANES == 0 && BLEND_UNITS == 4 * LANES, "whole vectors");
    /* Four variables rather than an array, so that they stay in registers. */
    const float_lanes *bias = (const float_lanes *)weights->bias;
    float_lanes a = bias[0];
    float_lanes b = bias[1];
    float_lanes c = bias[2];
    float_lanes d = bias[3];
    for (unsigned f = 0; f < FEATURE_COUNT; f++) {
        const float_lanes *input = (const float_lanes *)weights->input[f];
        float value = features->of[f];
        a += value * input[0];
        b += value * input[1];
        c += value * input[2];
        d += value * input[3];
    }
    float_lanes *hidden = (float_lanes *)units;
    hidden[0] = a;
    hidden[1] = b;
    hidden[2] = c;
    hidden[3] = d;
    for (unsigned u = 0; u < BLEND_UNITS; u++) units[u] = MAX(units[u], 0);

    float_lanes sum = {0};
    for (unsigned i = 0; i < BLEND_UNITS / LANES; i++) {
        sum += hidden[i] * ((const float_lanes *)weights->output)[i];
    }
    for (unsigned i = 0; i < FEATURE_COUNT / LANES; i++) {
        sum += ((const float_lanes *)features->of)[i] * ((const float_lanes *)weights->linear)[i];
    }
    return ((sum[0] + sum[4]) + (sum[1] + sum[5])) + ((sum[2] + sum[6]) + (sum[3] + sum[7]));
}

bool blend_weights_are_sane(const struct blend_weights *weights) {
    float size = 0;
    for (unsigned f = 0; f < FEATURE_COUNT; f++) size += fabsf(weights->linear[f]);
    for (unsigned u = 0; u < BLEND_UNITS; u++) {
        size += fabsf(weights->bias[u]) + fabsf(weights->output[u]);
        for (unsigned f = 0; f < FEATURE_COUNT; f++) size += fabsf(weights->input[f][u]);
    }
    return size < 1e9F; /* False for NaN too. */
}

void blend_put_report(const struct blend *blend, struct json_writer *json) {
    static const char *const models[BLEND_MODEL_COUNT] = {"prior", "holdout", "arrivals"};
    static const char *const rates[PREDICTOR_COUNT] = {
        "future_hit_rate", "future_friends_of_friends_hit_rate", "future_trending_hit_rate"};
    if (blend == NULL) {
        json_put_null(json, "blend");
        return;
    }
    json_open_object(json, "blend");
    json_put_uint(json, "seq", blend->report.seq);
    json_put_string(json, "model", models[blend->model]);
    json_put_bool(json, "fitted", blend->model != BLEND_PRIOR);
    json_put_bool(json, "mutual", blend->report.mutual);
    json_put_uint(json, "held_out", blend->report.held_out);
    json_put_double(json, "hit_rate", blend->report.hit_rate);
    json_put_double(json, "prior_hit_rate", blend->report.prior_hit_rate);
    json_put_uint(json, "future_cases", blend->future.cases);
    for (unsigned p = 0; p < PREDICTOR_COUNT; p++) {
        json_put_double(json, rates[p],
                        future_hits_are_known(&blend->future) ? blend->future.rates[p] : NAN);
    }
    json_close_object(json);
}

void blend_encode(const struct blend *blend, struct buffer *out) {
    const struct blend_report *report = &blend->report;
    encode_varint(out, VERSION);
    encode_varint(out, report->seq);
    encode_varint(out, report->applied_events);
    encode_varint(out, report->follows);
    encode_varint(out, report->topic_uses);
    encode_varint(out, report->held_out);
    encode_varint(out, report->mutual);
    encode_varint(out, blend->model);
    encode_double(out, report->hit_rate);
    encode_double(out, report->prior_hit_rate);
    buffer_append(out, &blend->weights, sizeof blend->weights);
    encode_varint(out, blend->future.cases);
    for (unsigned p = 0; p < PREDICTOR_COUNT; p++) encode_double(out, blend->future.rates[p]);
}

enum status blend_decode(struct text bytes, const struct blend **out, struct error *err) {
    struct decoder in = decoder_of(bytes);
    uint64_t version = decode_varint(&in);
    if (version != VERSION && version != VERSION_TIMELESS) {
        return error_set(err, STATUS_CORRUPT, "it is of another version");
    }
    struct blend *blend = blend_copy(NULL);
    struct blend_report *report = &blend->report;
    struct blend_weights *weights = &blend->weights;
    report->seq = decode_varint(&in);
    report->applied_events = decode_varint(&in);
    report->follows = decode_varint(&in);
    report->topic_uses = decode_varint(&in);
    report->held_out = decode_below(&in, UINT32_MAX);
    report->mutual = decode_below(&in, 2);
    blend->model = (enum blend_model)decode_below(&in, BLEND_MODEL_COUNT);
    report->hit_rate = decode_double(&in);
    report->prior_hit_rate = decode_double(&in);
    bool sane = true;
    if (version == VERSION_TIMELESS) {
        /* It held only the network, which was added to the prior. */
        *weights = prior_without_times;
        decode_bytes(&in, weights->input, FEATURE_TIMELESS_COUNT * sizeof weights->input[0]);
        decode_bytes(&in, weights->bias, sizeof weights->bias);
        decode_bytes(&in, weights->output, sizeof weights->output);
    } else {
        decode_bytes(&in, weights, sizeof *weights);
        blend->future.cases = decode_below(&in, UINT32_MAX);
        for (unsigned p = 0; p < PREDICTOR_COUNT; p++) {
            double rate = blend->future.rates[p] = decode_double(&in);
            sane &= rate >= 0 && rate <= 1;
        }
    }
    if (!decoder_finished(&in) || !sane || !blend_weights_are_sane(weights)) {
        shared_release(blend);
        return error_set(err, STATUS_CORRUPT, "it is damaged");
    }
    *out = blend;
    return STATUS_OK;
}
