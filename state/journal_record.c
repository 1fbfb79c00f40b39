#include "state/records.h"

/* A change starts with one byte: its type, and which fields follow. */
enum {
    HEAD_TYPE = 0x0f,
    HEAD_CONTINUES = 0x10,
    HEAD_HAS_TOPICS = 0x20,
    HEAD_SAME_USER = 0x40,
};

void names_encode(struct buffer *out, const struct dictionary *names, uint32_t begin,
                  uint32_t end) {
    encode_varint(out, begin);
    encode_varint(out, end - begin);
    for (uint32_t id = begin; id < end; id++) encode_text(out, dictionary_name(names, id));
}

bool names_decode(struct decoder *in, struct graph *graph, enum name_kind kind) {
    if (decode_varint(in) != snapshot_names(graph_draft(graph), kind)->count) return false;
    for (uint32_t left = decode_count(in, 2); left > 0; left--) {
        struct text name = decode_text(in);
        if (name.length == 0 || name.length > EVENT_MAX_ID_BYTES) return false;
        if (!graph_restore_name(graph, kind, name)) return false;
    }
    return !in->failed;
}

static bool has_time(enum event_type type) {
    return type == EVENT_POST || type == EVENT_PROFILE;
}

/* Plus one, so that NO_ID is zero. */
static void encode_node(struct buffer *out, node_id node) {
    encode_varint(out, (node_id)(node + 1));
}

static node_id decode_node(struct decoder *in, const struct snapshot *draft) {
    return decode_below(in, (uint64_t)draft->accounts.count + 1) - 1;
}

static void encode_topics(struct buffer *out, const struct change_batch *batch,
                          const struct change *change) {
    encode_varint(out, change->topic_count);
    for (uint32_t i = 0; i < change->topic_count; i++) {
        struct change_topic topic = batch->topics[change->first_topic + i];
        encode_varint(out, topic.id);
        if (change->type == EVENT_PROFILE) encode_double(out, topic.weight);
    }
}

static void decode_topics(struct decoder *in, const struct snapshot *draft,
                          struct change_batch *batch, struct change *change) {
    change->topic_count = (uint16_t)decode_below(in, EVENT_MAX_TOPICS + 1);
    for (uint32_t i = 0; i < change->topic_count; i++) {
        struct change_topic topic = {.id = decode_below(in, draft->topics.count)};
        if (change->type == EVENT_PROFILE) topic.weight = decode_double(in);
        change_batch_add_topic(batch, topic);
    }
}

void changes_encode(struct buffer *out, const struct change_batch *batch) {
    encode_varint(out, batch->rules.max_topics);
    encode_double(out, batch->rules.half_life_days);
    encode_varint(out, batch->ignored);
    encode_varint(out, batch->rejected);
    encode_varint(out, batch->count);
    node_id user = NO_ID;
    for (size_t i = 0; i < batch->count; i++) {
        const struct change *change = &batch->changes[i];
        buffer_add_char(out, (char)(change->type | (change->continues ? HEAD_CONTINUES : 0) |
                                    (change->topic_count ? HEAD_HAS_TOPICS : 0) |
                                    (change->user == user ? HEAD_SAME_USER : 0)));
        if (change->user != user) encode_node(out, change->user);
        user = change->user;
        if (event_type_has_target(change->type)) encode_node(out, change->target);
        if (has_time(change->type)) {
            encode_varint(out, change->count);
            encode_signed(out, change->time_ms);
        }
        if (change->topic_count) encode_topics(out, batch, change);
    }
}

bool changes_decode(struct decoder *in, const struct snapshot *draft, struct change_batch *batch) {
    batch->count = 0;
    batch->topic_count = 0;
    batch->rules.max_topics = decode_below(in, UINT32_MAX);
    batch->rules.half_life_days = decode_double(in);
    batch->ignored = decode_varint(in);
    batch->rejected = decode_varint(in);
    node_id user = NO_ID;
    for (uint32_t left = decode_count(in, 1); left > 0 && !in->failed; left--) {
        uint32_t head = decode_below(in, 0x80);
        if ((head & HEAD_TYPE) >= EVENT_TYPE_COUNT) return false;
        if (!(head & HEAD_SAME_USER)) user = decode_node(in, draft);
        struct change change = {.type = head & HEAD_TYPE,
                                .continues = head & HEAD_CONTINUES,
                                .first_topic = (uint32_t)batch->topic_count,
                                .user = user,
                                .target = NO_ID};
        if (event_type_has_target(change.type)) change.target = decode_node(in, draft);
        if (has_time(change.type)) {
            change.count = decode_varint(in);
            change.time_ms = decode_signed(in);
        }
        if (head & HEAD_HAS_TOPICS) decode_topics(in, draft, batch, &change);
        change_batch_add(batch, change);
    }
    return !in->failed;
}
