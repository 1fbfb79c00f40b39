/* Names and their dense ids, as one snapshot sees them. Threads: any. */
#pragma once

#include <stdatomic.h>

#include "core/base/text.h"
#include "core/graph/id_list.h"
#include "core/graph/mapped.h"

struct dictionary_entry {
    uint32_t length;
    char bytes[]; /* With a NUL after them. */
};

struct dictionary {
    const struct dictionary_entry *const *entries; /* By id. */
    const _Atomic uint64_t *slots;                 /* Linear probing; see dictionary_slot(). */
    uint64_t slot_mask;
    uint64_t seed;
    uint32_t count;
    /* In an image, in place of `entries`: a row of bytes for each name, ending in `padding` NULs.
     */
    uint32_t padding;
    struct mapped_table mapped;
};

/* A slot that is in use; an empty one is 0. A probe starts at the hash's low bits. Images store
 * the slots. */
static inline uint64_t dictionary_slot(uint64_t hash, uint32_t id) {
    return hash << 32 | (id + 1);
}

/* NUL-terminated, and valid until ids are reclaimed or the graph is destroyed. */
static inline struct text dictionary_name(const struct dictionary *dictionary, uint32_t id) {
    if (dictionary->mapped.shelves) {
        struct mapped_row row = mapped_row(dictionary->mapped, id, 1);
        return (struct text){(const char *)row.data, row.count - dictionary->padding};
    }
    const struct dictionary_entry *entry = dictionary->entries[id];
    return (struct text){entry->bytes, entry->length};
}

uint64_t dictionary_hash(const struct dictionary *dictionary, struct text name);

/* NO_ID for an unknown name. */
uint32_t dictionary_find(const struct dictionary *dictionary, struct text name);
