/* Names and their dense ids, as one snapshot sees them. Threads: any. */
#pragma once

#include <stdatomic.h>

#include "core/base/text.h"
#include "core/graph/id_list.h"
#include "core/graph/mapped.h"

struct __attribute__((packed)) dictionary_entry {
    uint16_t length;
    char bytes[]; /* With a NUL after them. */
};

struct dictionary {
    const struct dictionary_entry *const *entries; /* By id. */
    /* A hash table with linear probing. A slot holds id + 1 within `slot_mask`, and bits of the
     * hash above it. An empty one is 0. */
    const _Atomic uint32_t *live_slots;
    uint64_t slot_mask;
    uint64_t seed;
    uint32_t count;
    /* In an image, in place of the two arrays: a row of bytes for each name, ending in `padding`
     * NULs, and a table of dictionary_slot(). */
    uint32_t padding;
    struct mapped_table mapped;
    const _Atomic uint64_t *slots;
};

/* A slot in an image's table; an empty one is 0. A probe starts at the hash's low bits. */
static inline uint64_t dictionary_slot(uint64_t hash, uint32_t id) {
    return hash << 32 | (id + 1);
}

/* NUL-terminated, and valid until ids are reclaimed or the graph is destroyed. */
static inline struct text dictionary_name(const struct dictionary *dictionary, uint32_t id) {
    if (dictionary->mapped.shelves) {
        struct mapped_row row = mapped_row(dictionary->mapped, id, 1);
        return (struct text){row.data ? (const char *)row.data : "",
                             row.count - dictionary->padding};
    }
    const struct dictionary_entry *entry = dictionary->entries[id];
    return (struct text){entry->bytes, entry->length};
}

uint64_t dictionary_hash(const struct dictionary *dictionary, struct text name);

/* NO_ID for an unknown name. */
uint32_t dictionary_find(const struct dictionary *dictionary, struct text name);
