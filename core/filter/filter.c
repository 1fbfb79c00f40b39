#include "core/filter/filter.h"

#include "core/base/memory.h"
#include "core/base/sort.h"

/* The snapshot holds no attributes or activity yet. */
static uint32_t find_attribute(const struct snapshot *snapshot, struct text name) {
    (void)snapshot;
    (void)name;
    return NO_ID;
}

static void append(struct filter_ids *array, uint32_t id) {
    MEM_RESERVE(array->ids, array->capacity, array->count + 1);
    array->ids[array->count++] = id;
}

void filter_free(struct filter *filter) {
    free(filter->required.ids);
    free(filter->excluded.ids);
    free(filter->without.ids);
    *filter = (struct filter){.snapshot = filter->snapshot};
}

/* Takes the text before the first comma. After the last item, rest->data is NULL. */
static struct text take_item(struct text *rest) {
    const char *comma = memchr(rest->data, ',', rest->length);
    struct text item = {rest->data, comma ? (size_t)(comma - rest->data) : rest->length};
    *rest = comma ? (struct text){comma + 1, rest->length - item.length - 1} : (struct text){0};
    return item;
}

enum status filter_check_attributes(struct text list, const char *what, size_t *named,
                                    struct error *err) {
    while (list.data) {
        if (++*named > FILTER_MAX_ATTRIBUTES) {
            return error_set(err, STATUS_INVALID,
                             "too many attributes in %s: the limit is %d, required and excluded "
                             "together",
                             what, FILTER_MAX_ATTRIBUTES);
        }
        take_item(&list);
    }
    return STATUS_OK;
}

static void append_known(const struct snapshot *snapshot, struct text list,
                         struct filter_ids *attributes) {
    while (list.data) {
        uint32_t attribute = find_attribute(snapshot, take_item(&list));
        if (attribute != NO_ID) append(attributes, attribute);
    }
}

void filter_require_any(struct filter *filter, struct text list) {
    append_known(filter->snapshot, list, &filter->required);
    append(&filter->required, NO_ID);
}

void filter_exclude(struct filter *filter, struct text list) {
    append_known(filter->snapshot, list, &filter->excluded);
}

void filter_without(struct filter *filter, node_id node) {
    if (node == NO_ID) return;
    struct filter_ids *without = &filter->without;
    append(without, node);
    size_t at = without->count - 1;
    for (; at > 0 && without->ids[at - 1] > node; at--) without->ids[at] = without->ids[at - 1];
    without->ids[at] = node;
}

void filter_active_within(struct filter *filter, double seconds) {
    (void)filter;
    (void)seconds;
}

bool filter_matches(const struct filter *filter, node_id node) {
    if (filter->required.count > 0) return false;
    const struct filter_ids *without = &filter->without;
    uint32_t at = lower_bound_u32(without->ids, (uint32_t)without->count, 1, node);
    return at == without->count || without->ids[at] != node;
}

bool filter_narrow_block(const struct filter *filter, uint32_t block, struct node_bits *bits) {
    uint64_t first = (uint64_t)block * FILTER_BLOCK_NODES;
    uint64_t any = 0;
    for (uint32_t w = 0; w < FILTER_BLOCK_WORDS; w++, first += 64) {
        uint64_t nodes = filter->snapshot->node_count - MIN(first, filter->snapshot->node_count);
        if (nodes < 64) bits->words[w] &= (UINT64_C(1) << nodes) - 1;
        any |= bits->words[w];
    }
    return any != 0;
}

bool filter_cursor_next(struct filter_cursor *cursor, node_id *out) {
    const struct filter *filter = cursor->filter;
    for (;;) {
        for (; cursor->words_left > 0; cursor->words_left--) {
            uint32_t w = FILTER_BLOCK_WORDS - cursor->words_left;
            for (uint64_t *word = &cursor->bits.words[w]; *word;) {
                *out = (cursor->next_block - 1) * FILTER_BLOCK_NODES + 64 * w +
                       (uint32_t)__builtin_ctzll(*word);
                *word &= *word - 1;
                if (filter_allows(filter, *out)) return true;
            }
        }
        if ((uint64_t)cursor->next_block * FILTER_BLOCK_NODES >= filter->snapshot->node_count) {
            return false;
        }
        memset(&cursor->bits, 0xff, sizeof cursor->bits);
        if (filter_narrow_block(filter, cursor->next_block++, &cursor->bits)) {
            cursor->words_left = FILTER_BLOCK_WORDS;
        }
    }
}

uint32_t filter_upper_bound(const struct filter *filter) {
    return filter->required.count > 0 ? 0 : filter->snapshot->account_count;
}

bool blocked_either_way(const struct snapshot *snapshot, node_id a, node_id b) {
    return id_list_contains(snapshot_list(snapshot, COLUMN_BLOCKING, a), b) ||
           id_list_contains(snapshot_list(snapshot, COLUMN_BLOCKED_BY, a), b);
}
