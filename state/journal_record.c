#include "state/records.h"

/* A change starts with its type and these flags. A plain follow needs only the first byte. */
enum {
    HEAD_TYPE = 0x1f,
    HEAD_SAME_USER = 0x20,
    HEAD_NEW_TIME = 0x40,
    HEAD_CONTINUES = 0x80,
    HEAD_HAS_ITEMS = 0x100,
    HEAD_KEEPS_LABEL = 0x200,
    HEAD_RESTORES = 0x400,
    HEAD_BOUND = 0x800,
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

/* Whether `count` is stored, or `until_ms`, which shares its place. */
static bool has_count(enum event_type type) {
    return type == EVENT_POST || type == EVENT_PROFILE || type == EVENT_ATTRIBUTES ||
           type == EVENT_HIDE;
}

void changes_encode(struct buffer *out, const struct change_batch *batch) {
    encode_varint(out, batch->rules.max_topics);
    encode_double(out, batch->rules.half_life_days);
    encode_varint(out, batch->ignored);
    encode_varint(out, batch->rejected);
    encode_varint(out, batch->count);
    node_id user = NO_ID;
    int64_t time_ms = 0;
    for (size_t i = 0; i < batch->count; i++) {
        const struct change *change = &batch->changes[i];
        encode_varint(out, change->type | (change->user == user ? HEAD_SAME_USER : 0) |
                               (change->time_ms != time_ms ? HEAD_NEW_TIME : 0) |
                               (change->continues ? HEAD_CONTINUES : 0) |
                               (change->item_count ? HEAD_HAS_ITEMS : 0) |
                               (change->keeps_label ? HEAD_KEEPS_LABEL : 0) |
                               (change->restores ? HEAD_RESTORES : 0));
        if (change->user != user) encode_id(out, change->user);
        if (event_type_has_target(change->type)) encode_id(out, change->target);
        if (event_type_stores_tag(change->type)) encode_id(out, change->tag);
        if (has_count(change->type)) encode_varint(out, change->count);
        if (change->time_ms != time_ms) {
            encode_signed(out, (int64_t)((uint64_t)change->time_ms - (uint64_t)time_ms));
        }
        user = change->user;
        time_ms = change->time_ms;
        if (change->item_count) encode_varint(out, change->item_count);
        for (uint32_t at = 0; at < change->item_count; at++) {
            encode_varint(out, batch->items[change->first_item + at]);
            if (change->type == EVENT_PROFILE) encode_double(out, change_value(batch, change, at));
        }
        for (uint32_t at = 0; change->type != EVENT_PROFILE && at < change_value_count(change);
             at++) {
            encode_double(out, change_value(batch, change, at));
        }
    }
}

/* Format 1 had one byte, and a time only on posts and profiles, where it was given in full. */
static uint32_t decode_format_1_head(struct decoder *in) {
    uint32_t old = decode_below(in, 0x80);
    uint32_t type = old & 0x0f;
    if (type > EVENT_PROFILE) decoder_fail(in);
    return type | (old & 0x10 ? HEAD_CONTINUES : 0) | (old & 0x20 ? HEAD_HAS_ITEMS : 0) |
           (old & 0x40 ? HEAD_SAME_USER : 0) |
           (type == EVENT_POST || type == EVENT_PROFILE ? HEAD_NEW_TIME : 0);
}

bool changes_decode(struct decoder *in, unsigned format, const struct snapshot *draft,
                    struct change_batch *batch) {
    batch->count = batch->item_count = batch->value_count = 0;
    batch->rules.max_topics = decode_below(in, UINT32_MAX);
    batch->rules.half_life_days = decode_double(in);
    batch->ignored = decode_varint(in);
    batch->rejected = decode_varint(in);
    node_id user = NO_ID;
    uint64_t time_ms = 0;
    for (uint32_t left = decode_count(in, 1); left > 0 && !in->failed; left--) {
        uint32_t head = format == 1 ? decode_format_1_head(in) : decode_below(in, HEAD_BOUND);
        enum event_type type = head & HEAD_TYPE;
        if (type >= EVENT_TYPE_COUNT) return false;
        if (!(head & HEAD_SAME_USER)) user = decode_id(in, draft->accounts.count);
        struct change change = {.type = (uint8_t)type,
                                .continues = head & HEAD_CONTINUES,
                                .keeps_label = head & HEAD_KEEPS_LABEL,
                                .restores = head & HEAD_RESTORES,
                                .first_item = (uint32_t)batch->item_count,
                                .first_value = (uint32_t)batch->value_count,
                                .user = user,
                                .target = NO_ID,
                                .tag = NO_ID};
        if (event_type_has_target(type)) change.target = decode_id(in, draft->accounts.count);
        if (event_type_stores_tag(type)) change.tag = decode_id(in, draft->tags.count);
        if (has_count(type)) change.count = decode_varint(in);
        if (format == 1) time_ms = 0;
        if (head & HEAD_NEW_TIME) time_ms += (uint64_t)decode_signed(in);
        change.time_ms = (int64_t)time_ms;
        if (head & HEAD_HAS_ITEMS)
            change.item_count = (uint16_t)decode_below(in, EVENT_MAX_TOPICS + 1);
        uint32_t names = snapshot_names(draft, event_type_item_kind(type))->count;
        for (uint32_t at = 0; at < change.item_count; at++) {
            change_batch_add_item(batch, decode_below(in, names));
            if (type == EVENT_PROFILE) change_batch_add_value(batch, decode_double(in));
        }
        for (uint32_t at = 0; type != EVENT_PROFILE && at < change_value_count(&change); at++) {
            double value = decode_double(in);
            bool is_time = type == EVENT_ACTIVITY && at < ACTIVITY_MADE;
            if (!(value >= 0 && value <= (is_time ? UINT32_MAX : EVENT_MAX_VALUE))) return false;
            change_batch_add_value(batch, value);
        }
        change_batch_add(batch, change);
    }
    return !in->failed;
}
