#include "connectors/counters/feed_counts.h"

#include "core/base/memory.h"

const struct feed_counter_info feed_counters[FEED_COUNTER_COUNT] = {
    [FEED_TRUNCATES] = {.name = "truncates",
                        .help = "Truncates of tables, which are not applied.",
                        .warning = "a table was truncated, but its rows are still in the graph"},
    [FEED_KEYLESS_DELETES] = {.name = "keyless_deletes",
                              .help = "Deletes that named no row.",
                              .warning = "a delete named no row or no table, and was not applied; "
                                         "check the table's primary key and its mapping"},
    [FEED_GAPS] = {.name = "gaps",
                   .label = "notice",
                   .help = "Notices from a feed that it has skipped events.",
                   .warning = "the feed says that it has skipped events"},
    [FEED_ROWS] = {.name = "rows", .label = "table", .help = "Rows of mapped tables."},
    [FEED_UNMAPPED_ROWS] = {.name = "unmapped_rows",
                            .label = "table",
                            .help = "Rows of tables without a mapping, which are ignored."},
};

static bool matches(const struct feed_count *item, enum feed_counter counter, struct text label) {
    return item->counter == counter &&
           text_equal((struct text){item->label, item->label_length}, label);
}

struct feed_count *feed_counts_at(struct feed_counts *counts, enum feed_counter counter,
                                  struct text label) {
    static const char other[] = "(other)";
    if (label.length > FEED_MAX_LABEL_BYTES) {
        label.length = FEED_MAX_LABEL_BYTES;
        while (label.length && (label.data[label.length] & 0xc0) == 0x80) label.length--;
    }
    if (counts->last < counts->count && matches(&counts->items[counts->last], counter, label))
        return &counts->items[counts->last];
    size_t labels = 0;
    for (counts->last = 0; counts->last < counts->count; counts->last++) {
        struct feed_count *item = &counts->items[counts->last];
        if (matches(item, counter, label)) return item;
        labels += item->label_length && strcmp(item->label, other) != 0;
    }
    if (labels >= FEED_MAX_LABELS && label.length && !text_is(label, other))
        return feed_counts_at(counts, counter, text_of(other));
    MEM_RESERVE(counts->items, counts->capacity, counts->count + 1);
    struct feed_count *item = &counts->items[counts->count++];
    *item = (struct feed_count){.counter = counter, .label_length = label.length};
    if (label.length) memcpy(item->label, label.data, label.length);
    return item;
}

uint64_t feed_counts_total(const struct feed_counts *counts, enum feed_counter counter) {
    uint64_t total = 0;
    for (size_t i = 0; i < counts->count; i++) {
        if (counts->items[i].counter == counter) total += counts->items[i].value;
    }
    return total;
}

void feed_counts_free(struct feed_counts *counts) {
    free(counts->items);
    *counts = (struct feed_counts){0};
}
