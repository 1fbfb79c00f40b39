#include "core/graph/dictionary_edit.h"

#include <assert.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

enum { SLAB_BYTES = 128 << 10, FIRST_SLOT_COUNT = 64 };

uint64_t dictionary_hash(const struct dictionary *dictionary, struct text name) {
    return XXH3_64bits_withSeed(name.data, name.length, dictionary->seed);
}

/* Relaxed is enough: a reader follows only ids that were published with its snapshot. */
static uint32_t load_slot(const struct dictionary *dictionary, uint64_t at) {
    return atomic_load_explicit(&dictionary->live_slots[at & dictionary->slot_mask],
                                memory_order_relaxed);
}

/* The hash's low bits choose the slot, so the ones kept in it are taken from its high half. */
static uint32_t hash_tag(const struct dictionary *dictionary, uint64_t hash) {
    return (uint32_t)(hash >> 32 & ~dictionary->slot_mask);
}

/* The id in the next slot from *at on that has the hash's tag; NO_ID at an empty one. */
static uint32_t next_candidate(const struct dictionary *dictionary, uint64_t hash, uint64_t *at) {
    for (uint32_t tag = hash_tag(dictionary, hash);;) {
        uint32_t slot = load_slot(dictionary, (*at)++);
        if (slot == 0) return NO_ID;
        if ((slot ^ tag) <= dictionary->slot_mask) return (slot ^ tag) - 1;
    }
}

/* For a length from `width` to twice that. A constant width makes each comparison one load. */
static inline bool same_ends(const char *a, const char *b, size_t length, size_t width) {
    return memcmp(a, b, width) == 0 && memcmp(a + length - width, b + length - width, width) == 0;
}

/* Most names are short numbers, for which calling memcmp() costs more than comparing them. */
static inline bool is_named(const struct dictionary *dictionary, uint32_t id, struct text name) {
    if (id >= dictionary->count) return false;
    struct text known = dictionary_name(dictionary, id);
    if (known.length != name.length) return false;
    if (name.length < 4 || name.length > 16) return text_equal(known, name);
    return name.length <= 8 ? same_ends(known.data, name.data, name.length, 4)
                            : same_ends(known.data, name.data, name.length, 8);
}

static uint32_t find(const struct dictionary *dictionary, struct text name, uint64_t hash) {
    for (uint64_t at = hash;;) {
        uint32_t id = next_candidate(dictionary, hash, &at);
        if (id == NO_ID || is_named(dictionary, id, name)) return id;
    }
}

static uint32_t find_mapped(const struct dictionary *dictionary, struct text name, uint64_t hash) {
    for (uint64_t at = hash;; at++) {
        uint64_t slot = dictionary->slots[at & dictionary->slot_mask];
        if (slot == 0) return NO_ID;
        uint32_t id = (uint32_t)slot - 1;
        if (slot == dictionary_slot(hash, id) && is_named(dictionary, id, name)) return id;
    }
}

uint32_t dictionary_find(const struct dictionary *dictionary, struct text name) {
    uint64_t hash = dictionary_hash(dictionary, name);
    return dictionary->slots ? find_mapped(dictionary, name, hash) : find(dictionary, name, hash);
}

static void place(struct dictionary *dictionary, uint64_t hash, uint32_t id) {
    uint64_t at = hash;
    while (load_slot(dictionary, at) != 0) at++;
    atomic_store_explicit((_Atomic uint32_t *)&dictionary->live_slots[at & dictionary->slot_mask],
                          hash_tag(dictionary, hash) | (id + 1), memory_order_relaxed);
}

/* The names are hashed again, since a slot keeps too little of the hash to find its new place. */
static void resize_slots(struct heap *heap, struct dictionary *dictionary, uint64_t slot_count) {
    heap_retire(heap, (const void *)dictionary->live_slots);
    size_t size = slot_count * sizeof *dictionary->live_slots;
    dictionary->live_slots = memset(heap_alloc(heap, size), 0, size);
    dictionary->slot_mask = slot_count - 1;
    for (uint32_t first = 0; first < dictionary->count; first += DICTIONARY_GROUP) {
        uint32_t count = MIN(dictionary->count - first, DICTIONARY_GROUP);
        uint64_t hashes[DICTIONARY_GROUP];
        for (uint32_t i = 0; i < count; i++) {
            hashes[i] = dictionary_hash(dictionary, dictionary_name(dictionary, first + i));
            __builtin_prefetch((const void *)&dictionary->live_slots[hashes[i] & (slot_count - 1)]);
        }
        for (uint32_t i = 0; i < count; i++) place(dictionary, hashes[i], first + i);
    }
}

static void grow_entries(struct heap *heap, struct dictionary_builder *builder) {
    struct dictionary *view = builder->view;
    builder->entry_capacity += builder->entry_capacity / 2 + FIRST_SLOT_COUNT;
    const struct dictionary_entry **entries =
        heap_alloc(heap, builder->entry_capacity * sizeof *entries);
    for (uint32_t id = 0; id < view->count; id++) entries[id] = view->entries[id];
    heap_retire(heap, view->entries);
    view->entries = entries;
}

static const struct dictionary_entry *keep(struct dictionary_builder *builder, struct text name) {
    enum { HEAD = sizeof(struct dictionary_entry) };
    assert(name.length <= UINT16_MAX);
    size_t round = builder->holds_ids ? sizeof(uint32_t) - 1 : 0;
    size_t start = (builder->slab_used + HEAD + round) & ~round;
    if (builder->slab_count == 0 || start + name.length >= SLAB_BYTES) {
        MEM_RESERVE(builder->slabs, builder->slab_capacity, builder->slab_count + 1);
        builder->slabs[builder->slab_count++] = mem_alloc(SLAB_BYTES);
        start = (HEAD + round) & ~round;
    }
    struct dictionary_entry *entry =
        (struct dictionary_entry *)(builder->slabs[builder->slab_count - 1] + start - HEAD);
    builder->slab_used = start + name.length + 1;
    entry->length = (uint16_t)name.length;
    memcpy(entry->bytes, name.data, name.length);
    entry->bytes[name.length] = '\0';
    return entry;
}

static uint32_t intern(struct heap *heap, struct dictionary_builder *builder, struct text name,
                       uint64_t hash) {
    struct dictionary *view = builder->view;
    uint32_t id = find(view, name, hash);
    if (id != NO_ID) return id;
    id = view->count;
    assert(id < INT32_MAX);
    if (id == builder->entry_capacity) grow_entries(heap, builder);
    if (id > view->slot_mask / 8 * 5) resize_slots(heap, view, (view->slot_mask + 1) * 2);
    ((const struct dictionary_entry **)view->entries)[id] = keep(builder, name);
    place(view, hash, id);
    view->count++;
    return id;
}

uint32_t dictionary_intern(struct heap *heap, struct dictionary_builder *builder,
                           struct text name) {
    return intern(heap, builder, name, dictionary_hash(builder->view, name));
}

/* A lookup misses the cache three times in a row: slot, entry pointer, entry. Each pass here starts
 * one of those for the whole group. */
void dictionary_intern_group(struct heap *heap, struct dictionary_builder *builder,
                             const struct text *names, size_t count, uint32_t *ids) {
    assert(count <= DICTIONARY_GROUP);
    const struct dictionary *view = builder->view;
    uint64_t hashes[DICTIONARY_GROUP];
    for (size_t i = 0; i < count; i++) {
        hashes[i] = dictionary_hash(view, names[i]);
        __builtin_prefetch((const void *)&view->live_slots[hashes[i] & view->slot_mask]);
    }
    for (size_t i = 0; i < count; i++) {
        uint64_t at = hashes[i];
        ids[i] = next_candidate(view, hashes[i], &at);
        if (ids[i] != NO_ID) __builtin_prefetch(&view->entries[ids[i]]);
    }
    for (size_t i = 0; i < count; i++) {
        if (ids[i] != NO_ID) __builtin_prefetch(view->entries[ids[i]]);
    }
    for (size_t i = 0; i < count; i++) {
        if (is_named(view, ids[i], names[i])) continue;
        ids[i] = names[i].length ? intern(heap, builder, names[i], hashes[i]) : NO_ID;
    }
}

void dictionary_init(struct heap *heap, struct dictionary_builder *builder, struct dictionary *view,
                     uint64_t seed) {
    *builder = (struct dictionary_builder){.view = view};
    *view = (struct dictionary){.seed = seed};
    resize_slots(heap, view, FIRST_SLOT_COUNT);
}

void dictionary_retire(struct heap *heap, struct dictionary_builder *builder) {
    heap_retire(heap, builder->view->entries);
    heap_retire(heap, (const void *)builder->view->live_slots);
    for (size_t i = 0; i < builder->slab_count; i++) free(builder->slabs[i]);
    free(builder->slabs);
}
