#include "core/graph/dictionary_edit.h"

#include <assert.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

enum { SLAB_BYTES = 128 << 10, FIRST_SLOT_COUNT = 64 };

uint64_t dictionary_hash(const struct dictionary *dictionary, struct text name) {
    return XXH3_64bits_withSeed(name.data, name.length, dictionary->seed);
}

static uint32_t hash_of(const struct dictionary *dictionary, struct text name) {
    return (uint32_t)dictionary_hash(dictionary, name);
}

/* Relaxed is enough: a reader follows only ids that were published with its snapshot. */
static uint64_t load_slot(const struct dictionary *dictionary, uint64_t at) {
    return atomic_load_explicit(&dictionary->slots[at & dictionary->slot_mask],
                                memory_order_relaxed);
}

static uint32_t slot_hash(uint64_t slot) {
    return (uint32_t)(slot >> 32);
}

static uint32_t slot_id(uint64_t slot) {
    return (uint32_t)slot - 1;
}

static uint32_t find(const struct dictionary *dictionary, struct text name, uint32_t hash) {
    for (uint64_t at = hash;; at++) {
        uint64_t slot = load_slot(dictionary, at);
        if (slot == 0) return NO_ID;
        uint32_t id = slot_id(slot);
        if (slot_hash(slot) == hash && id < dictionary->count &&
            text_equal(dictionary_name(dictionary, id), name)) {
            return id;
        }
    }
}

uint32_t dictionary_find(const struct dictionary *dictionary, struct text name) {
    return find(dictionary, name, hash_of(dictionary, name));
}

static void place(struct dictionary *dictionary, uint64_t slot) {
    uint64_t at = slot_hash(slot);
    while (load_slot(dictionary, at) != 0) at++;
    atomic_store_explicit((_Atomic uint64_t *)&dictionary->slots[at & dictionary->slot_mask], slot,
                          memory_order_relaxed);
}

static void resize_slots(struct heap *heap, struct dictionary *dictionary, uint64_t slot_count) {
    struct dictionary old = *dictionary;
    size_t size = slot_count * sizeof(uint64_t);
    dictionary->slots = memset(heap_alloc(heap, size), 0, size);
    dictionary->slot_mask = slot_count - 1;
    for (uint64_t at = 0; old.slots && at <= old.slot_mask; at++) {
        uint64_t slot = load_slot(&old, at);
        if (slot) place(dictionary, slot);
    }
    heap_retire(heap, (const void *)old.slots);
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
    /* A multiple of four, so that a label's topic ids are aligned. */
    size_t size = (sizeof(struct dictionary_entry) + name.length + 4) & ~(size_t)3;
    assert(size <= SLAB_BYTES);
    if (builder->slab_count == 0 || builder->slab_used + size > SLAB_BYTES) {
        MEM_RESERVE(builder->slabs, builder->slab_capacity, builder->slab_count + 1);
        builder->slabs[builder->slab_count++] = mem_alloc(SLAB_BYTES);
        builder->slab_used = 0;
    }
    struct dictionary_entry *entry =
        (struct dictionary_entry *)(builder->slabs[builder->slab_count - 1] + builder->slab_used);
    builder->slab_used += size;
    entry->length = (uint32_t)name.length;
    memcpy(entry->bytes, name.data, name.length);
    entry->bytes[name.length] = '\0';
    return entry;
}

static uint32_t intern(struct heap *heap, struct dictionary_builder *builder, struct text name,
                       uint32_t hash) {
    struct dictionary *view = builder->view;
    uint32_t id = find(view, name, hash);
    if (id != NO_ID) return id;
    id = view->count;
    assert(id < INT32_MAX);
    if (id == builder->entry_capacity) grow_entries(heap, builder);
    if (id > view->slot_mask / 8 * 5) resize_slots(heap, view, (view->slot_mask + 1) * 2);
    ((const struct dictionary_entry **)view->entries)[id] = keep(builder, name);
    place(view, dictionary_slot(hash, id));
    view->count++;
    return id;
}

uint32_t dictionary_intern(struct heap *heap, struct dictionary_builder *builder,
                           struct text name) {
    return intern(heap, builder, name, hash_of(builder->view, name));
}

/* A lookup misses the cache three times in a row: slot, entry pointer, entry. Each pass here starts
 * one of those for the whole group. */
void dictionary_intern_group(struct heap *heap, struct dictionary_builder *builder,
                             const struct text *names, size_t count, uint32_t *ids) {
    assert(count <= DICTIONARY_GROUP);
    const struct dictionary *view = builder->view;
    uint32_t hashes[DICTIONARY_GROUP];
    for (size_t i = 0; i < count; i++) {
        hashes[i] = hash_of(view, names[i]);
        __builtin_prefetch((const void *)&view->slots[hashes[i] & view->slot_mask]);
    }
    for (size_t i = 0; i < count; i++) {
        uint64_t at = hashes[i];
        uint64_t slot = load_slot(view, at);
        while (slot != 0 && slot_hash(slot) != hashes[i]) slot = load_slot(view, ++at);
        ids[i] = slot_id(slot);
        if (slot) __builtin_prefetch(&view->entries[ids[i]]);
    }
    for (size_t i = 0; i < count; i++) {
        if (ids[i] != NO_ID) __builtin_prefetch(view->entries[ids[i]]);
    }
    for (size_t i = 0; i < count; i++) {
        if (ids[i] != NO_ID && text_equal(dictionary_name(view, ids[i]), names[i])) continue;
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
    heap_retire(heap, (const void *)builder->view->slots);
    for (size_t i = 0; i < builder->slab_count; i++) free(builder->slabs[i]);
    free(builder->slabs);
}
