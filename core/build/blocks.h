/* The blocks that the builder's stages pass each other; private to core/build. A block is a run of
 * records of one sort, so blocks can be cut and joined without a header. */
#pragma once

#include "core/base/codec.h"
#include "core/build/build.h"

static inline enum status block_status(const struct decoder *in, struct error *err) {
    if (decoder_finished(in)) return STATUS_OK;
    return error_set(err, STATUS_CORRUPT, "a block passed between tasks is damaged");
}

/* Names are of the first dictionaries of an image. Until topics have ids, a label is spelled as its
 * topics' names, ascending, each written by encode_text(). */
#define BUILD_NAME_KINDS (IMAGE_LABELS + 1)

/* What the rows say of an account. Other names leave it at zero. */
struct name_facts {
    uint64_t load;       /* The rows that will reach its part. */
    uint32_t first_seen; /* The earliest of its rows' times, where 0 is earliest of all. */
    uint32_t last_active;
};

struct name_record {
    enum image_dictionary kind;
    struct text name;
    struct name_facts facts;
};

static inline void encode_name(struct buffer *out, struct name_record record) {
    encode_varint(out, record.facts.load * BUILD_NAME_KINDS + record.kind);
    encode_varint(out, record.facts.first_seen);
    encode_varint(out, record.facts.last_active);
    encode_text(out, record.name);
}

/* False at the end, or on damage. */
static inline bool decode_name(struct decoder *in, struct name_record *out) {
    if (decoder_left(in) == 0) return false;
    uint64_t head = decode_varint(in);
    out->kind = (enum image_dictionary)(head % BUILD_NAME_KINDS);
    out->facts.load = head / BUILD_NAME_KINDS;
    out->facts.first_seen = decode_below(in, UINT64_MAX);
    out->facts.last_active = decode_below(in, UINT64_MAX);
    out->name = decode_text(in);
    return !in->failed;
}

enum build_table { BUILD_FOLLOWS, BUILD_BLOCKS, BUILD_ATTRIBUTES, BUILD_POSTS, BUILD_TABLE_COUNT };

struct row_value {
    uint32_t other; /* The other account, the attribute, or a post's number of topics. */
    uint32_t extra; /* A follow's label plus one, or a post's count less one. Mostly 0. */
    int64_t time_ms;
};

struct build_row {
    enum build_table table;
    node_id owner;
    struct row_value value;
};

enum { ROW_HAS_TIME = 1, ROW_HAS_EXTRA = 2, ROW_TABLE_SHIFT = 2, ROW_OWNER_SHIFT = 4 };

/* A plain follow takes 7 or 8 bytes. `topics` is read only for a post. */
static inline void encode_row(struct buffer *out, struct build_row row, const topic_id *topics) {
    encode_varint(out, (uint64_t)row.owner << ROW_OWNER_SHIFT | row.table << ROW_TABLE_SHIFT |
                           (row.value.extra ? ROW_HAS_EXTRA : 0) |
                           (row.value.time_ms ? ROW_HAS_TIME : 0));
    encode_varint(out, row.value.other);
    if (row.value.extra) encode_varint(out, row.value.extra);
    if (row.value.time_ms) encode_varint(out, (uint64_t)row.value.time_ms);
    for (uint32_t i = 0; row.table == BUILD_POSTS && i < row.value.other; i++) {
        encode_varint(out, topics[i]);
    }
}

/* False at the end, or on damage. Each id is checked against the number of names of its kind. */
static inline bool decode_row(struct decoder *in, const uint32_t counts[BUILD_NAME_KINDS],
                              struct build_row *out, topic_id topics[EVENT_MAX_TOPICS]) {
    if (decoder_left(in) == 0) return false;
    uint64_t head = decode_varint(in);
    if (head >> ROW_OWNER_SHIFT >= counts[IMAGE_ACCOUNT_NAMES]) decoder_fail(in);
    out->owner = (node_id)(head >> ROW_OWNER_SHIFT);
    out->table = (enum build_table)((head >> ROW_TABLE_SHIFT) % BUILD_TABLE_COUNT);
    bool post = out->table == BUILD_POSTS;
    uint32_t bound = counts[out->table == BUILD_ATTRIBUTES ? IMAGE_TAG_NAMES : IMAGE_ACCOUNT_NAMES];
    out->value = (struct row_value){.other = decode_below(in, post ? EVENT_MAX_TOPICS + 1 : bound)};
    if (head & ROW_HAS_EXTRA) {
        out->value.extra = decode_below(in, post ? UINT64_MAX : counts[IMAGE_LABELS] + 1);
    }
    if (head & ROW_HAS_TIME) out->value.time_ms = (int64_t)decode_varint(in);
    for (uint32_t i = 0; post && i < out->value.other; i++) {
        topics[i] = decode_below(in, counts[IMAGE_TOPIC_NAMES]);
    }
    return !in->failed;
}

static inline void send_row(const struct build_plan *plan, struct buffer *parts,
                            struct build_row row, const topic_id *topics) {
    encode_row(&parts[plan->shelf_parts[row.owner / MAPPED_SHELF_ROWS]], row, topics);
}

/* Leaves out `shelf_parts` and the dictionaries. */
void build_plan_encode(const struct build_plan *plan, struct buffer *out);
