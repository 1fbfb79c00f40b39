/* The image: a graph and its results in a form that is read in place. docs/images.md describes it.
 * Every number and layout here is stored. */
#pragma once

#include "core/graph/contacts.h"

enum { IMAGE_FORMAT = 1, IMAGE_ALIGNMENT = 8 };

/* A file is IMAGE_MAGIC, its sections, a struct image_entry for each, and a struct image_footer. */
#define IMAGE_MAGIC "cairnimg"

struct image_entry {
    uint32_t kind;
    uint32_t index;
    uint64_t offset;
    uint64_t size;
};

struct image_footer {
    char magic[8];
    uint32_t format;
    uint32_t entry_count;
    uint64_t checksum; /* XXH3 of all that comes before it. */
};

/* The section IMAGE_HEAD is this, and then a struct image_surface for each surface in use. */
struct image_head {
    uint64_t seq;
    uint64_t changed_seq;
    struct event_counts events;
    uint64_t deletions;
    uint64_t follow_count;
    uint32_t account_count;
    struct event_clock clock;
    uint32_t follows_floor;
    uint32_t posts_floor;
};

struct image_surface {
    uint64_t tag;
    uint64_t shown;
    uint64_t accepted;
};

/* The first three are as in enum name_kind. */
enum image_dictionary {
    IMAGE_ACCOUNT_NAMES,
    IMAGE_TOPIC_NAMES,
    IMAGE_TAG_NAMES,
    IMAGE_LABELS,
    IMAGE_ATTRIBUTE_SETS,
    IMAGE_DICTIONARY_COUNT,
};

/* A section is known by its kind and index. An absent one is empty. */
enum image_kind {
    IMAGE_HEAD = 1, /* Counts, the clock and feedback. */
    IMAGE_RECENT_FOLLOWS,
    IMAGE_RECENT_POSTS,
    IMAGE_SLOTS, /* By dictionary: its count and seed, then its hash table. */

    /* Tables, by shelf. The first three are arrays of records. The others hold their number of
     * rows, the start of each and the end, all as 64-bit numbers, and then the elements. */
    IMAGE_ACCOUNTS = 16,
    IMAGE_MADE,
    IMAGE_GAINED,
    IMAGE_PROFILES,
    IMAGE_NAMES = 32, /* Plus an enum image_dictionary. */
    IMAGE_LISTS = 64, /* Plus an enum column_name. */

    /* Results; see core/image/results.h. */
    IMAGE_RANK = 128,
    IMAGE_TRUST,
    IMAGE_TRENDING,
    IMAGE_AUTHORITY,
    IMAGE_LANDMARKS,
    IMAGE_DIRECTORY,
    IMAGE_BLEND,
    IMAGE_COMMUNITIES, /* By method. */
    IMAGE_NEXT_COMMUNITY_ID,

    IMAGE_SETTINGS = 192, /* Those that shape answers, as lines of `key = value`. */
    IMAGE_DAEMON = 256,   /* From here on, what only a daemon needs; state/ defines these. */
};

_Static_assert(SNAPSHOT_COLUMN_COUNT == 18 && NAME_ACCOUNT == 0 && NAME_TOPIC == 1 && NAME_TAG == 2,
               "images store these numbers");
_Static_assert(sizeof(struct image_head) == 104 && sizeof(struct profile) == 32 &&
                   sizeof(struct made_counts) == 12 && sizeof(struct gained_counts) == 20 &&
                   sizeof(struct recent_entry) == 16 && sizeof(struct contact) == 16 &&
                   sizeof(struct hold) == 16,
               "images store these records as they lie in memory");

static inline bool image_table_has_starts(uint32_t kind) {
    return kind >= IMAGE_PROFILES;
}

/* The size of a table's records, or of the elements of its rows. */
static inline size_t image_element_bytes(uint32_t kind) {
    if (kind >= IMAGE_LISTS) return column_entry_bytes((enum column_name)(kind - IMAGE_LISTS));
    if (kind >= IMAGE_NAMES) return 1;
    if (kind == IMAGE_PROFILES) return MAPPED_PROFILE_ELEMENT_BYTES;
    if (kind == IMAGE_ACCOUNTS) return sizeof(struct mapped_account);
    return kind == IMAGE_MADE ? sizeof(struct made_counts) : sizeof(struct gained_counts);
}

/* How many ids have a list in that column. */
static inline uint32_t image_column_rows(const struct snapshot *snapshot, enum column_name name) {
    if (name == COLUMN_POSTERS) return snapshot->topics.count;
    if (name == COLUMN_SET_HOLDERS) return snapshot->attribute_sets.count;
    if (name == COLUMN_SETS_WITH) return snapshot->tags.count;
    return name == COLUMN_ACCOUNTS ? 0 : snapshot->node_count;
}

/* How many zero bytes end each name. Four keep arrays of ids aligned. */
static inline uint32_t image_name_padding(enum image_dictionary which) {
    return which >= IMAGE_LABELS ? 4 : 1;
}

static inline size_t image_profile_bytes(uint32_t topic_count) {
    size_t bytes = sizeof(struct profile) + topic_count * (sizeof(double) + sizeof(topic_id));
    return bytes + bytes % MAPPED_PROFILE_ELEMENT_BYTES;
}

static inline struct dictionary *image_dictionary_in(struct snapshot *snapshot,
                                                     enum image_dictionary which) {
    struct dictionary *all[] = {&snapshot->accounts, &snapshot->topics, &snapshot->tags,
                                &snapshot->labels, &snapshot->attribute_sets};
    return all[which];
}
