#include "core/topic/taxonomy.h"

#include <xxhash.h>

#include "core/base/buffer.h"
#include "core/base/rng.h"
#include "core/topic/pairs.h"

/* Strings, each with a number. Open addressing, at most half full. */
struct word_map {
    struct buffer text;
    struct taxonomy_word {
        uint32_t start;
        uint32_t length;
        uint32_t value;
    } *words;
    size_t count;
    size_t capacity;
    uint32_t *slots; /* An index into `words`, plus 1. */
    size_t slot_count;
};

struct taxonomy {
    struct word_map keys; /* Word i is concept i's. */
    struct word_map topics;
    struct pairs links; /* Child and parent; sorted once finished. */
    struct concept {
        uint32_t first_link;
        uint32_t depth; /* 0 until known. */
    }
    *concepts;
    uint64_t fingerprint;
};

static struct text word_text(const struct word_map *map, size_t index) {
    struct taxonomy_word word = map->words[index];
    return (struct text){buffer_text(&map->text).data + word.start, word.length};
}

static size_t find_slot(const struct word_map *map, struct text text) {
    size_t slot = XXH3_64bits(text.data, text.length) & (map->slot_count - 1);
    while (map->slots[slot] && !text_equal(word_text(map, map->slots[slot] - 1), text)) {
        slot = (slot + 1) & (map->slot_count - 1);
    }
    return slot;
}

static void grow_slots(struct word_map *map) {
    free(map->slots);
    map->slot_count = MAX(2 * map->slot_count, 64);
    map->slots = mem_zeroed(map->slot_count, sizeof *map->slots);
    for (uint32_t i = 0; i < map->count; i++) map->slots[find_slot(map, word_text(map, i))] = i + 1;
}

static uint32_t intern(struct word_map *map, struct text text) {
    if (2 * map->count >= map->slot_count) grow_slots(map);
    size_t slot = find_slot(map, text);
    if (map->slots[slot] == 0) {
        MEM_RESERVE(map->words, map->capacity, map->count + 1);
        map->words[map->count++] =
            (struct taxonomy_word){(uint32_t)map->text.length, (uint32_t)text.length, NO_ID};
        buffer_add_text(&map->text, text);
        map->slots[slot] = (uint32_t)map->count;
    }
    return map->slots[slot] - 1;
}

static void word_map_free(struct word_map *map) {
    buffer_free(&map->text);
    free(map->words);
    free(map->slots);
}

struct taxonomy *taxonomy_create(void) {
    return mem_zeroed(1, sizeof(struct taxonomy));
}

void taxonomy_destroy(struct taxonomy *taxonomy) {
    if (taxonomy == NULL) return;
    word_map_free(&taxonomy->keys);
    word_map_free(&taxonomy->topics);
    pairs_free(&taxonomy->links);
    free(taxonomy->concepts);
    free(taxonomy);
}

uint32_t taxonomy_concept(struct taxonomy *taxonomy, struct text key) {
    return intern(&taxonomy->keys, key);
}

void taxonomy_add_parent(struct taxonomy *taxonomy, uint32_t child, uint32_t parent) {
    pairs_add(&taxonomy->links, child, parent);
    taxonomy->fingerprint = rng_mix(taxonomy->fingerprint + ((uint64_t)child << 32 | parent));
}

void taxonomy_define(struct taxonomy *taxonomy, struct text topic, uint32_t concept_id) {
    uint32_t index = intern(&taxonomy->topics, topic);
    taxonomy->topics.words[index].value = concept_id;
    taxonomy->fingerprint =
        rng_mix(taxonomy->fingerprint + concept_id) ^ XXH3_64bits(topic.data, topic.length);
}

uint32_t taxonomy_find(const struct taxonomy *taxonomy, struct text topic) {
    const struct word_map *map = &taxonomy->topics;
    uint32_t found = map->count ? map->slots[find_slot(map, topic)] : 0;
    return found ? map->words[found - 1].value : NO_ID;
}

uint64_t taxonomy_fingerprint(const struct taxonomy *taxonomy) {
    return taxonomy ? taxonomy->fingerprint | 1 : 0;
}

/* A concept and all above it, nearest first. */
struct ancestry {
    uint32_t count;
    uint32_t ids[TAXONOMY_MAX_ANCESTORS];
    uint32_t distances[TAXONOMY_MAX_ANCESTORS];
};

static uint32_t ancestry_find(const struct ancestry *ancestry, uint32_t id) {
    for (uint32_t i = 0; i < ancestry->count; i++) {
        if (ancestry->ids[i] == id) return i;
    }
    return NO_ID;
}

/* Breadth first. False if there are too many. */
static bool trace_ancestry(const struct taxonomy *taxonomy, uint32_t id, struct ancestry *out) {
    out->count = 1;
    out->ids[0] = id;
    out->distances[0] = 0;
    for (uint32_t at = 0; at < out->count; at++) {
        const struct concept *child = &taxonomy->concepts[out->ids[at]];
        for (uint32_t link = child->first_link; link < child[1].first_link; link++) {
            uint32_t parent = pair_key(taxonomy->links.items[link]);
            if (ancestry_find(out, parent) != NO_ID) continue;
            if (out->count == TAXONOMY_MAX_ANCESTORS) return false;
            out->ids[out->count] = parent;
            out->distances[out->count++] = out->distances[at] + 1;
        }
    }
    return true;
}

double taxonomy_similarity(const struct taxonomy *taxonomy, uint32_t a, uint32_t b) {
    if (a == NO_ID || b == NO_ID) return 0;
    struct ancestry above_a;
    struct ancestry above_b;
    trace_ancestry(taxonomy, a, &above_a);
    trace_ancestry(taxonomy, b, &above_b);
    double best = 0;
    for (uint32_t i = 0; i < above_a.count; i++) {
        uint32_t j = ancestry_find(&above_b, above_a.ids[i]);
        if (j == NO_ID) continue;
        double depth = taxonomy->concepts[above_a.ids[i]].depth;
        best = MAX(best, 2 * depth / (2 * depth + above_a.distances[i] + above_b.distances[j]));
    }
    return best;
}

static void index_links(struct taxonomy *taxonomy) {
    struct pairs *links = &taxonomy->links;
    pairs_sort(links);
    taxonomy->concepts = mem_zeroed(taxonomy->keys.count + 1, sizeof *taxonomy->concepts);
    size_t kept = 0;
    for (size_t i = 0; i < links->count; i++) {
        if (kept > 0 && links->items[i] == links->items[kept - 1]) continue;
        links->items[kept++] = links->items[i];
        taxonomy->concepts[pair_row(links->items[i]) + 1].first_link++;
    }
    links->count = kept;
    for (size_t i = 0; i < taxonomy->keys.count; i++) {
        taxonomy->concepts[i + 1].first_link += taxonomy->concepts[i].first_link;
    }
}

static struct quoted concept_name(const struct taxonomy *taxonomy, uint32_t id) {
    return text_quote(word_text(&taxonomy->keys, id));
}

static enum status refuse_cycle(const struct taxonomy *taxonomy, const struct ancestry *path,
                                uint32_t start, struct error *err) {
    struct buffer names = {0};
    for (uint32_t i = start; i < path->count; i++) {
        buffer_printf(&names, "%s -> ", concept_name(taxonomy, path->ids[i]).string);
    }
    error_format(err, "the taxonomy has a cycle: %s%s", buffer_string(&names),
                 concept_name(taxonomy, path->ids[start]).string);
    buffer_free(&names);
    return STATUS_INVALID;
}

static enum status refuse_ancestors(const struct taxonomy *taxonomy, uint32_t id,
                                    struct error *err) {
    return error_set(err, STATUS_INVALID, "%s has more than %d ancestors, or is under a long cycle",
                     concept_name(taxonomy, id).string, TAXONOMY_MAX_ANCESTORS - 1);
}

/* Depth first. `path` holds the descendants whose depth waits on this one, and bounds the
 * recursion.
 */
static enum status find_depth(struct taxonomy *taxonomy, uint32_t id, struct ancestry *path,
                              struct error *err) {
    struct concept *child = &taxonomy->concepts[id];
    if (child->depth > 0) return STATUS_OK;
    uint32_t seen = ancestry_find(path, id);
    if (seen != NO_ID) return refuse_cycle(taxonomy, path, seen, err);
    if (path->count == TAXONOMY_MAX_ANCESTORS) return refuse_ancestors(taxonomy, path->ids[0], err);
    path->ids[path->count++] = id;
    uint32_t deepest = 0;
    for (uint32_t link = child->first_link; link < child[1].first_link; link++) {
        uint32_t parent = pair_key(taxonomy->links.items[link]);
        TRY(find_depth(taxonomy, parent, path, err));
        deepest = MAX(deepest, taxonomy->concepts[parent].depth);
    }
    path->count--;
    child->depth = deepest + 1;
    return STATUS_OK;
}

enum status taxonomy_finish(struct taxonomy *taxonomy, struct error *err) {
    index_links(taxonomy);
    struct ancestry path;
    for (uint32_t id = 0; id < taxonomy->keys.count; id++) {
        path.count = 0;
        TRY(find_depth(taxonomy, id, &path, err));
        if (!trace_ancestry(taxonomy, id, &path)) return refuse_ancestors(taxonomy, id, err);
    }
    return STATUS_OK;
}
