/* The inside of struct commit; private to state/. */
#pragma once

#include "state/database.h"
#include "state/journal.h"

#define UNRESOLVED_KEY "unresolved"

struct commit {
    struct store *store;
    const struct snapshot *draft;
    rocksdb_writebatch_wi_t *batch; /* Indexed, so that row keys can read their own writes. */
    struct progress progress;
    uint64_t journal_bytes;
    uint64_t unresolved_removals;
    uint32_t *generation_steps; /* By node: deletes and re-creations so far. NULL until one. */
    struct buffer key;
    struct buffer value;
};

/* An empty value erases. */
void commit_put(struct commit *commit, enum family family, struct text key, struct text value);
