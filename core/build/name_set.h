/* Distinct names with dense ids, and their facts; private to core/build. */
#pragma once

#include "core/build/blocks.h"
#include "core/graph/dictionary_edit.h"

/* It points into itself, so it must not move. */
struct name_set {
    struct heap heap;
    struct dictionary names;
    struct dictionary_builder builder;
    struct name_facts *facts; /* By id. */
    size_t capacity;
};

enum { NAME_SET_MAX_BYTES = UINT16_MAX }; /* Of a name. */

void name_set_init(struct name_set *set);
void name_set_free(struct name_set *set);

/* Gives ids to at most DICTIONARY_GROUP names, and NO_ID to empty ones. */
void name_set_intern_group(struct name_set *set, const struct text *names, size_t count,
                           uint32_t *ids);
uint32_t name_set_intern(struct name_set *set, struct text name);

static inline void name_set_note(struct name_set *set, uint32_t id, struct name_facts more) {
    struct name_facts *facts = &set->facts[id];
    facts->load += more.load;
    facts->first_seen = MIN(facts->first_seen, more.first_seen);
    facts->last_active = MAX(facts->last_active, more.last_active);
}

void name_set_encode(const struct name_set *set, enum image_dictionary kind, uint32_t id,
                     struct buffer *out);

uint64_t build_name_hash(struct text name);

/* An image's ids ascend in this order. */
struct hashed_name {
    uint64_t hash;
    struct text name;
};

static inline int compare_hashed_names(const void *left, const void *right) {
    const struct hashed_name *a = left;
    const struct hashed_name *b = right;
    if (a->hash != b->hash) return a->hash < b->hash ? -1 : 1;
    return text_compare(a->name, b->name);
}
