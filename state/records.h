/* The bytes of the journal and of the folded graph, as docs/storage.md lays them out. Decoders
 * check every id and count, and return false for anything malformed. Private to state/. */
#pragma once

#include "core/base/codec.h"
#include "core/graph/restore.h"

/* Plus one, so that NO_ID is zero. */
static inline void encode_id(struct buffer *out, uint32_t id) {
    encode_varint(out, (uint32_t)(id + 1));
}

static inline uint32_t decode_id(struct decoder *in, uint32_t bound) {
    return decode_below(in, (uint64_t)bound + 1) - 1;
}

/* The names with ids from `begin` up to `end`. */
void names_encode(struct buffer *out, const struct dictionary *names, uint32_t begin, uint32_t end);
bool names_decode(struct decoder *in, struct graph *graph, enum name_kind kind);

void changes_encode(struct buffer *out, const struct change_batch *batch);
/* Replaces `batch`. `draft` must already have the names. `format` is that of the release that wrote
 * the entry. */
bool changes_decode(struct decoder *in, unsigned format, const struct snapshot *draft,
                    struct change_batch *batch);

void account_encode(struct buffer *out, const struct snapshot *snapshot, node_id node);

/* Room that decoding reuses from one account to the next. Start from {0}. */
struct account_decoder {
    uint32_t *ids;
    size_t id_capacity;
    struct weighted_topic *topics;
    size_t topic_capacity;
};
bool account_decode(struct account_decoder *room, struct decoder *in, struct graph *graph,
                    node_id node);
void account_decoder_free(struct account_decoder *room);

void encode_id_set(struct buffer *out, struct id_list ids);
/* Into room->ids. Returns how many: none after a failure. */
uint32_t decode_id_set(struct account_decoder *room, struct decoder *in, uint32_t bound);

/* An account's activity, attributes, holds and contacts. */
void history_encode(struct buffer *out, const struct snapshot *snapshot, node_id node);
bool history_decode(struct account_decoder *room, struct decoder *in, struct graph *graph,
                    node_id node);

/* The clock, the feedback totals, and the logs of recent follows and posts. */
void timeline_encode(struct buffer *out, const struct snapshot *snapshot);
bool timeline_decode(struct decoder *in, struct graph *graph);
