/* The keys of the folded graph: a letter, then for most a block number. Private to state/. */
#pragma once

#include "state/database.h"

#define FOLD_ACCOUNTS "a"
#define FOLD_RECLAIMED_NAMES "d"
#define FOLD_HISTORIES "h"
#define FOLD_TIMELINE "l"
#define FOLD_MARKER "m"
#define FOLD_SERIALS "s"

enum { FOLD_BLOCK_ACCOUNTS = 64, FOLD_BLOCK_NAMES = 4096 };

static inline const char *fold_names_prefix(enum name_kind kind) {
    static const char *const prefixes[] = {
        [NAME_ACCOUNT] = "n", [NAME_TOPIC] = "t", [NAME_TAG] = "w"};
    return prefixes[kind];
}

static inline struct progress progress_of(const struct snapshot *snapshot) {
    struct progress progress = {.seq = snapshot->seq};
    for (enum name_kind kind = 0; kind < NAME_KIND_COUNT; kind++) {
        progress.names[kind] = snapshot_names(snapshot, kind)->count;
    }
    return progress;
}
