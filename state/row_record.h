/* What a row key maps to, and when that lapses; private to state/.
 *
 * Deleting an account does not look for its keys. Each record holds the generation of its two
 * accounts instead, and is void once either has moved on. A purge then drops it. */
#pragma once

#include "state/database.h"

/* The first byte of a key in the table. */
enum {
    ROW_EDGE_COUNT = 'e', /* Then an encoded record. The value is how many keys map to it. */
    ROW_EDGE_KEY = 'k',   /* Then the row key. The value is a record. */
    ROW_POST_KEY = 'p',   /* The same for a post or an interaction. */
    /* For a key that another schema used first: then the schema, a NUL and the row key. */
    ROW_SHARED_EDGE_KEY = 'K',
    ROW_SHARED_POST_KEY = 'P',
    ROW_HAS_SHARED_KEYS = 'm', /* Alone. It is there once either of those has been written. */
    ROW_FLOOR = 'f', /* Then a prefix of row keys. Its tombstone holds the oldest valid version. */
    /* Then an encoded record. It is there while several keys map to that edge. That is rare, so a
     * removal learns from the filters alone that it has the last key, and need not read the count.
     */
    ROW_SEVERAL_KEYS = 'x',
    ROW_MARKS_SEVERAL = 'y', /* Alone. Every such edge is marked, as those of format 1 are not. */
};

/* The type of a record that stands for a removed row, and has no accounts. */
#define ROW_TOMBSTONE EVENT_UNFOLLOW

struct row_record {
    enum event_type type; /* Of the event that added the row, or ROW_TOMBSTONE. */
    uint32_t ends[2];     /* Serial numbers, which outlast a reclaiming of ids. */
    uint32_t generations[2];
    int64_t expires_ms; /* 0 for never. */

    /* Stored only if one of them is set, so that other records are as in format 1. */
    uint32_t reason; /* A hide's, or NO_ID. */
    uint64_t version;
    struct text schema; /* Lies in the bytes that it was decoded from. */
};

/* Rises by one with each delete and each re-creation, so it is odd while the account is deleted. */
static inline uint32_t account_generation(const struct snapshot *snapshot, node_id node) {
    struct account account = snapshot_account(snapshot, node);
    return 2 * account.deletions - (account.state == ACCOUNT_DELETED);
}

void row_record_encode(struct buffer *out, const struct row_record *record);
bool row_record_decode(struct text bytes, struct row_record *out);

/* Without a snapshot, only expiry is checked. The snapshot may be older than the record. */
bool row_record_lapsed(const struct row_record *record, const struct snapshot *snapshot,
                       int64_t now_ms);

/* The same for any key of the table and its value. */
bool row_entry_lapsed(struct text key, struct text value, const struct snapshot *snapshot,
                      int64_t now_ms);
