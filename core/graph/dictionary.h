/* Names and their dense ids, as one snapshot sees them. Threads: any. */
#pragma once

#include <stdatomic.h>

#include "core/base/text.h"
#include "core/graph/id_list.h"

struct dictionary_entry {
    uint32_t length;
    char bytes[]; /* With a NUL after them. */
};

struct dictionary {
    const struct dictionary_entry *const *entries; /* By id. */
    const _Atomic uint64_t *slots; /* Open addressing: 32 bits of the hash, then id + 1. */
    uint64_t slot_mask;
    uint64_t seed;
    uint32_t count;
};

/* NUL-terminated, and valid until ids are reclaimed or the graph is destroyed. */
static inline struct text dictionary_name(const struct dictionary *dictionary, uint32_t id) {
    const struct dictionary_entry *entry = dictionary->entries[id];
    return (struct text){entry->bytes, entry->length};
}

uint64_t dictionary_hash(const struct dictionary *dictionary, struct text name);

/* NO_ID for an unknown name. */
uint32_t dictionary_find(const struct dictionary *dictionary, struct text name);
