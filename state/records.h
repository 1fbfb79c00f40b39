/* The bytes of the journal and of the folded graph, as docs/storage.md lays them out. Decoders
 * check every id and count, and return false for anything malformed. Private to state/. */
#pragma once

#include "core/base/codec.h"
#include "core/graph/restore.h"

/* The names with ids from `begin` up to `end`. */
void names_encode(struct buffer *out, const struct dictionary *names, uint32_t begin, uint32_t end);
bool names_decode(struct decoder *in, struct graph *graph, enum name_kind kind);

void changes_encode(struct buffer *out, const struct change_batch *batch);
/* Replaces `batch`. `draft` must already have the names. */
bool changes_decode(struct decoder *in, const struct snapshot *draft, struct change_batch *batch);

void account_encode(struct buffer *out, const struct snapshot *snapshot, node_id node);

/* Room that decoding reuses from one account to the next. Start from {0}. */
struct account_decoder {
    uint32_t *ids;
    size_t id_capacity;
    struct change_topic *topics;
    size_t topic_capacity;
};
bool account_decode(struct account_decoder *room, struct decoder *in, struct graph *graph,
                    node_id node);
void account_decoder_free(struct account_decoder *room);
