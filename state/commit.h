/* The inside of struct commit; private to state/. */
#pragma once

#include "state/database.h"
#include "state/journal.h"

#define UNRESOLVED_KEY "unresolved"

/* In the families of positions and of row keys: the seq that each has reached. Families leave the
 * log at different times, so damage to it can set one back and not the others. */
#define SEQ_KEY "seq"

struct commit {
    struct store *store;
    const struct snapshot *draft;
    rocksdb_writebatch_t *batch;
    struct row_table *rows; /* Set once the commit has locked it. */
    struct progress progress;
    uint64_t journal_bytes;
    uint64_t unresolved_removals;
    uint32_t *generation_steps; /* By node: deletes and re-creations so far. NULL until one. */
    struct buffer key;
    struct buffer value;
};
