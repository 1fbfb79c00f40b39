#include "core/build/name_set.h"

#include <assert.h>
#include <xxhash.h>

/* The two hashes differ, so that the names of one bucket do not crowd a part of its table. */
enum { ORDER_SEED = 1, TABLE_SEED = 2 };

uint64_t build_name_hash(struct text name) {
    return XXH3_64bits_withSeed(name.data, name.length, ORDER_SEED);
}

void name_set_init(struct name_set *set) {
    *set = (struct name_set){0};
    dictionary_init(&set->heap, &set->builder, &set->names, TABLE_SEED);
}

void name_set_free(struct name_set *set) {
    dictionary_retire(&set->heap, &set->builder);
    free(set->facts);
}

static void start_facts(struct name_set *set, uint32_t from) {
    MEM_RESERVE(set->facts, set->capacity, set->names.count);
    for (uint32_t id = from; id < set->names.count; id++) {
        set->facts[id] = (struct name_facts){.first_seen = UINT32_MAX};
    }
}

void name_set_intern_group(struct name_set *set, const struct text *names, size_t count,
                           uint32_t *ids) {
    uint32_t known = set->names.count;
    dictionary_intern_group(&set->heap, &set->builder, names, count, ids);
    start_facts(set, known);
    for (size_t i = 0; i < count; i++) {
        if (ids[i] != NO_ID) __builtin_prefetch(&set->facts[ids[i]]);
    }
}

uint32_t name_set_intern(struct name_set *set, struct text name) {
    uint32_t known = set->names.count;
    uint32_t id = dictionary_intern(&set->heap, &set->builder, name);
    start_facts(set, known);
    return id;
}

void name_set_encode(const struct name_set *set, enum image_dictionary kind, uint32_t id,
                     struct buffer *out) {
    struct name_record record = {.kind = kind, .name = dictionary_name(&set->names, id)};
    assert(record.name.data);
    if (kind == IMAGE_ACCOUNT_NAMES) record.facts = set->facts[id];
    encode_name(out, record);
}
