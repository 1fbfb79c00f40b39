/* The keys of the folded graph: a letter, then for most a block number. Private to state/. */
#pragma once

#include "state/database.h"

#define FOLD_ACCOUNTS "a"
#define FOLD_MARKER "m"

enum { FOLD_BLOCK_ACCOUNTS = 64, FOLD_BLOCK_NAMES = 4096 };

static inline const char *fold_names_prefix(enum name_kind kind) {
    return kind == NAME_ACCOUNT ? "n" : "t";
}

static inline struct progress progress_of(const struct snapshot *snapshot) {
    return (struct progress){
        .seq = snapshot->seq,
        .names = {
            [NAME_ACCOUNT] = snapshot->accounts.count, [NAME_TOPIC] = snapshot->topics.count}};
}
