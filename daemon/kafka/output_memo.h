/* What the output topic says of each account, in eight bytes. It is stored, so that a restart
 * repeats nothing and still owes its tombstones. One thread at a time. */
#pragma once

#include "core/base/buffer.h"
#include "core/graph/snapshot.h"
#include "state/store.h"

enum { MEMO_PAGE_NODES = 1024 };

#define MEMO_ABSENT 0.0F    /* The topic has no record of the account, or a tombstone. */
#define MEMO_UNSURE (-1.0F) /* A record may have been on its way at a failure. */

struct memo_entry {
    float rank;           /* Positive, or one of the above. */
    uint32_t communities; /* A hash of their ids. */
};

/* Start from {0} with the first two set. Each topic has a memo of its own. */
struct output_memo {
    struct store *store;
    const char *topic;
    struct memo_entry *entries; /* By node, in whole pages. */
    size_t page_count;
};

enum status output_memo_load(struct output_memo *memo, const struct snapshot *loaded,
                             struct error *err);
void output_memo_free(struct output_memo *memo);

void output_memo_grow(struct output_memo *memo, uint32_t node_count);

/* Stores the pages that hold these nodes, which are in order, in one write. */
enum status output_memo_save(const struct output_memo *memo, uint64_t seq, const node_id *nodes,
                             size_t count, struct error *err);

/* For reclaiming ids. Keeps in `accounts` those that any topic is still owed a tombstone for, and
 * then adds every topic's renumbered memo to `carried`. */
enum status output_memo_carry(struct store *store, const struct snapshot *loaded,
                              struct renumbering *accounts, struct buffer *carried,
                              struct error *err);
