#include "state/records.h"

/* The reverse of each is rebuilt on loading. */
static const enum column_name relations[] = {COLUMN_FOLLOWING, COLUMN_PARKED_FOLLOWING,
                                             COLUMN_BLOCKING, COLUMN_DISMISSED};

/* An account starts with its state and which parts follow: one bit per relation, then these. */
enum {
    HEAD_STATE = 0x3,
    HEAD_FIRST_RELATION = 0x4,
    HEAD_HAS_LABELS = 0x40,
    HEAD_HAS_PROFILE = 0x80,
    HEAD_HAS_DELETIONS = 0x100,
    HEAD_BOUND = 0x200,
};

/* Ascending ids are stored as gaps from `*next`, the least that the id could be. */
static void encode_gap(struct buffer *out, uint32_t id, uint32_t *next) {
    encode_varint(out, id - *next);
    *next = id + 1;
}

static uint32_t decode_gap(struct decoder *in, uint32_t bound, uint32_t *next) {
    uint32_t id = *next + decode_below(in, *next < bound ? bound - *next : 0);
    *next = id + 1;
    return id;
}

static void encode_topic_set(struct buffer *out, struct topic_set topics) {
    encode_varint(out, topics.count);
    for (uint32_t i = 0, next = 0; i < topics.count; i++) encode_gap(out, topics.ids[i], &next);
}

static void encode_list(struct buffer *out, struct id_list list) {
    encode_varint(out, list.count);
    uint32_t next = 0;
    ID_LIST_FOREACH(id, list) encode_gap(out, id, &next);
}

static void encode_labels(struct buffer *out, const struct snapshot *snapshot,
                          struct id_list pairs) {
    encode_varint(out, pairs.count);
    for (uint32_t i = 0, next = 0; i < pairs.span_count; i++) {
        struct id_span span = id_list_span(pairs, i);
        for (size_t at = 0; at < span.count; at++) {
            encode_gap(out, span.ids[2 * at], &next);
            encode_topic_set(out, snapshot_label_topics(snapshot, span.ids[2 * at + 1]));
        }
    }
}

static void encode_profile(struct buffer *out, const struct profile *profile) {
    encode_varint(out, profile->posts);
    encode_signed(out, profile->latest_ms);
    encode_topic_set(out, profile_topics(profile));
    buffer_append(out, profile->weights, profile->count * sizeof *profile->weights);
}

void account_encode(struct buffer *out, const struct snapshot *snapshot, node_id node) {
    struct account account = snapshot_account(snapshot, node);
    struct id_list labels = snapshot_labels(snapshot, node).pairs;
    uint32_t head = account.state | (labels.count ? HEAD_HAS_LABELS : 0) |
                    (account.profile ? HEAD_HAS_PROFILE : 0) |
                    (account.deletions ? HEAD_HAS_DELETIONS : 0);
    for (size_t i = 0; i < COUNT_OF(relations); i++) {
        if (snapshot_list(snapshot, relations[i], node).count) head |= HEAD_FIRST_RELATION << i;
    }
    encode_varint(out, head);
    if (account.deletions) encode_varint(out, account.deletions);
    for (size_t i = 0; i < COUNT_OF(relations); i++) {
        struct id_list list = snapshot_list(snapshot, relations[i], node);
        if (list.count) encode_list(out, list);
    }
    if (labels.count) encode_labels(out, snapshot, labels);
    if (account.profile) encode_profile(out, account.profile);
}

/* Into room->ids. Returns how many: none after a failure. */
static uint32_t decode_ids(struct account_decoder *room, struct decoder *in, uint32_t bound) {
    uint32_t count = decode_count(in, 1);
    MEM_RESERVE(room->ids, room->id_capacity, count);
    /* A local copy stays in registers. */
    struct decoder local = *in;
    for (uint32_t i = 0, next = 0; i < count; i++) room->ids[i] = decode_gap(&local, bound, &next);
    *in = local;
    return in->failed ? 0 : count;
}

static void decode_labels(struct account_decoder *room, struct decoder *in, struct graph *graph,
                          node_id node) {
    const struct snapshot *draft = graph_draft(graph);
    for (uint32_t left = decode_count(in, 2), next = 0; left > 0; left--) {
        node_id target = decode_gap(in, draft->node_count, &next);
        uint32_t count = decode_ids(room, in, draft->topics.count);
        if (count == 0 || count > EVENT_MAX_TOPICS) {
            decoder_fail(in);
            return;
        }
        graph_restore_label(graph, node, target, (struct topic_set){room->ids, count});
    }
}

static void decode_profile(struct account_decoder *room, struct decoder *in, struct graph *graph,
                           node_id node) {
    uint64_t posts = decode_varint(in);
    int64_t latest_ms = decode_signed(in);
    uint32_t count = decode_ids(room, in, graph_draft(graph)->topics.count);
    MEM_RESERVE(room->topics, room->topic_capacity, count);
    for (uint32_t i = 0; i < count; i++) {
        room->topics[i] = (struct change_topic){room->ids[i], decode_double(in)};
    }
    graph_restore_profile(graph, node, posts, latest_ms, room->topics, count);
}

bool account_decode(struct account_decoder *room, struct decoder *in, struct graph *graph,
                    node_id node) {
    uint32_t node_count = graph_draft(graph)->node_count;
    if (node >= node_count) return false;
    uint32_t head = decode_below(in, HEAD_BOUND);
    uint32_t deletions = head & HEAD_HAS_DELETIONS ? decode_below(in, UINT64_MAX) : 0;
    graph_restore_account(graph, node, (enum account_state)(head & HEAD_STATE), deletions);
    for (size_t i = 0; i < COUNT_OF(relations); i++) {
        if (!(head & HEAD_FIRST_RELATION << i)) continue;
        uint32_t count = decode_ids(room, in, node_count);
        graph_restore_list(graph, relations[i], node, room->ids, count);
    }
    if (head & HEAD_HAS_LABELS) decode_labels(room, in, graph, node);
    if (head & HEAD_HAS_PROFILE) decode_profile(room, in, graph, node);
    return !in->failed;
}

void account_decoder_free(struct account_decoder *room) {
    free(room->ids);
    free(room->topics);
}
