/* What a row key maps to, and when that lapses; private to state/.
 *
 * Deleting an account does not look for its keys. Each record holds the generation of its two
 * accounts instead, and is void once either has moved on. Compaction then drops it. */
#pragma once

#include "state/database.h"

/* The first byte of a key in the rows family. */
enum {
    ROW_EDGE_COUNT = 'e', /* Then an encoded record. The value is how many keys map to it. */
    ROW_EDGE_KEY = 'k',   /* Then the row key. The value is a record. */
    ROW_POST_KEY = 'p',   /* Likewise. */
};

struct row_record {
    enum event_type type; /* EVENT_FOLLOW, EVENT_BLOCK or EVENT_POST. */
    node_id ends[2];
    uint32_t generations[2];
    int64_t expires_ms; /* 0 for never. */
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

/* The compaction filter. Destroy it after the database is closed; that accepts NULL. */
struct row_filter *row_filter_install(rocksdb_options_t *options);
void row_filter_destroy(struct row_filter *filter);

/* The filter uses the snapshot until it is given another, or NULL. */
void row_filter_set_snapshot(struct row_filter *filter, const struct snapshot *snapshot);
