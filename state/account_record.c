#include "state/records.h"

#include <assert.h>

#include "core/graph/relation.h"

/* An account starts with its state and which parts follow: one bit per stored relation, then these.
 */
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

void encode_id_set(struct buffer *out, struct id_list ids) {
    encode_varint(out, ids.count);
    uint32_t next = 0;
    ID_LIST_FOREACH(id, ids) encode_gap(out, id, &next);
}

static void encode_topic_set(struct buffer *out, struct topic_set topics) {
    encode_id_set(out, id_list_of(topics.ids, topics.count));
}

static void encode_labels(struct buffer *out, const struct snapshot *snapshot,
                          struct id_map labels) {
    encode_varint(out, labels.pairs.count);
    struct id_map_cursor cursor = {.map = labels};
    for (uint32_t target = 0, label = 0, next = 0; id_map_next(&cursor, &target, &label);) {
        encode_gap(out, target, &next);
        encode_topic_set(out, snapshot_label_topics(snapshot, label));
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
    struct id_map labels = snapshot_labels(snapshot, node);
    uint32_t head = account.state | (labels.pairs.count ? HEAD_HAS_LABELS : 0) |
                    (account.profile ? HEAD_HAS_PROFILE : 0) |
                    (account.deletions ? HEAD_HAS_DELETIONS : 0);
    struct id_list lists[RELATION_COUNT];
    size_t list_count = 0;
    for (uint32_t name = 0, bit = HEAD_FIRST_RELATION; name < RELATION_COUNT; name++) {
        if (!relation_table[name].stored) continue;
        assert(bit < HEAD_HAS_LABELS); /* A further relation needs a new format. */
        lists[list_count] = snapshot_list(snapshot, name, node);
        if (lists[list_count].count) {
            head |= bit;
            list_count++;
        }
        bit <<= 1;
    }
    encode_varint(out, head);
    if (account.deletions) encode_varint(out, account.deletions);
    for (size_t i = 0; i < list_count; i++) encode_id_set(out, lists[i]);
    if (labels.pairs.count) encode_labels(out, snapshot, labels);
    if (account.profile) encode_profile(out, account.profile);
}

uint32_t decode_id_set(struct account_decoder *room, struct decoder *in, uint32_t bound) {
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
        uint32_t count = decode_id_set(room, in, draft->topics.count);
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
    uint32_t count = decode_id_set(room, in, graph_draft(graph)->topics.count);
    MEM_RESERVE(room->topics, room->topic_capacity, count);
    for (uint32_t i = 0; i < count; i++) {
        room->topics[i] = (struct weighted_topic){room->ids[i], decode_double(in)};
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
    for (uint32_t name = 0, bit = HEAD_FIRST_RELATION; name < RELATION_COUNT; name++) {
        if (!relation_table[name].stored) continue;
        uint32_t count = head & bit ? decode_id_set(room, in, node_count) : 0;
        graph_restore_list(graph, name, node, room->ids, count);
        bit <<= 1;
    }
    if (head & HEAD_HAS_LABELS) decode_labels(room, in, graph, node);
    if (head & HEAD_HAS_PROFILE) decode_profile(room, in, graph, node);
    return !in->failed;
}

void account_decoder_free(struct account_decoder *room) {
    free(room->ids);
    free(room->topics);
}
