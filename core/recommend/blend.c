#include "core/recommend/blend.h"

#include <math.h>

/* Rounded from one linear fit to five graphs together: Twitter follows, citations, web links,
 * co-authors and generated votes. Following back, friends of friends and topics are set a little
 * higher, since they matter most where people follow people. */
static const float PRIOR[FEATURE_COUNT] = {
    [FEATURE_PROMISE] = 0.65F,
    [FEATURE_REGRESSION] = 0.55F,
    [FEATURE_REGRESSION_LOG] = 0.3F,
    [FEATURE_OWN + TIE_FOLLOWER] = 1.5F,
    [FEATURE_OWN + TIE_ONWARD] = 0.12F,
    [FEATURE_OWN + TIE_SAME_FOLLOWERS] = 0.1F,
    [FEATURE_FOLLOWERS_SUM + TIE_FOLLOWED] = 0.2F,
    [FEATURE_FOLLOWERS_SUM + TIE_SAME_FOLLOWERS] = 0.05F,
    [FEATURE_FOLLOWERS_MAX + TIE_SAME_FOLLOWS] = 0.05F,
    [FEATURE_FOLLOWERS] = 0.1F,
    [FEATURE_FOLLOWING] = -0.15F,
    [FEATURE_PROFILE_COSINE] = 0.3F,
    [FEATURE_AUTHORITY] = 0.03F,
    [FEATURE_TR] = 0.03F,
};

struct blend *blend_create(void) {
    struct blend *blend = mem_zeroed(1, sizeof *blend);
    shared_init(&blend->shared, free);
    return blend;
}

float blend_prior(const struct features *features) {
    float sum = 0;
    for (unsigned f = 0; f < FEATURE_COUNT; f++) sum += PRIOR[f] * features->of[f];
    return sum;
}

float network_apply(const struct network *network, const struct features *features,
                    float units[BLEND_UNITS]) {
    float sums[BLEND_UNITS];
    memcpy(sums, network->bias, sizeof sums);
    for (unsigned f = 0; f < FEATURE_COUNT; f++) {
        /* Unrolled so that the sums stay in vector registers. */
#pragma GCC unroll 32
        for (unsigned u = 0; u < BLEND_UNITS; u++)
            sums[u] += features->of[f] * network->input[f][u];
    }
    for (unsigned u = 0; u < BLEND_UNITS; u++) units[u] = MAX(sums[u], 0);
    float sum = 0;
    for (unsigned u = 0; u < BLEND_UNITS; u++) sum += units[u] * network->output[u];
    return sum;
}

float blend_score(const struct blend *blend, const struct features *features) {
    float units[BLEND_UNITS];
    bool fitted = blend && blend->report.fitted;
    return blend_prior(features) + (fitted ? network_apply(&blend->network, features, units) : 0);
}

void blend_put_report(const struct blend *blend, struct json_writer *json) {
    if (blend == NULL) {
        json_put_null(json, "blend");
        return;
    }
    json_open_object(json, "blend");
    json_put_uint(json, "seq", blend->report.seq);
    json_put_bool(json, "fitted", blend->report.fitted);
    json_put_bool(json, "mutual", blend->report.mutual);
    json_put_uint(json, "held_out", blend->report.held_out);
    json_put_double(json, "hit_rate", blend->report.hit_rate);
    json_put_double(json, "prior_hit_rate", blend->report.prior_hit_rate);
    json_close_object(json);
}

void blend_encode(const struct blend *blend, struct buffer *out) {
    const struct blend_report *report = &blend->report;
    encode_varint(out, BLEND_VERSION);
    encode_varint(out, report->seq);
    encode_varint(out, report->applied_events);
    encode_varint(out, report->follows);
    encode_varint(out, report->topic_uses);
    encode_varint(out, report->held_out);
    encode_varint(out, report->mutual);
    encode_varint(out, report->fitted);
    encode_double(out, report->hit_rate);
    encode_double(out, report->prior_hit_rate);
    buffer_append(out, &blend->network, sizeof blend->network);
}

static bool network_is_sane(const struct network *network) {
    float size = 0;
    for (unsigned u = 0; u < BLEND_UNITS; u++) {
        size += fabsf(network->bias[u]) + fabsf(network->output[u]);
        for (unsigned f = 0; f < FEATURE_COUNT; f++) size += fabsf(network->input[f][u]);
    }
    return size < 1e9F;
}

enum status blend_decode(struct text bytes, const struct blend **out, struct error *err) {
    struct decoder in = decoder_of(bytes);
    if (decode_varint(&in) != BLEND_VERSION) {
        return error_set(err, STATUS_CORRUPT, "it is of another version");
    }
    struct blend *blend = blend_create();
    struct blend_report *report = &blend->report;
    report->seq = decode_varint(&in);
    report->applied_events = decode_varint(&in);
    report->follows = decode_varint(&in);
    report->topic_uses = decode_varint(&in);
    report->held_out = decode_below(&in, UINT32_MAX);
    report->mutual = decode_below(&in, 2);
    report->fitted = decode_below(&in, 2);
    report->hit_rate = decode_double(&in);
    report->prior_hit_rate = decode_double(&in);
    decode_bytes(&in, &blend->network, sizeof blend->network);
    if (!decoder_finished(&in) || !network_is_sane(&blend->network)) {
        shared_release(blend);
        return error_set(err, STATUS_CORRUPT, "it is damaged");
    }
    *out = blend;
    return STATUS_OK;
}
