/* What a decoder saw besides events, for the status, the log and the metrics. A new counter is a
 * value here and a row in feed_counters[]. */
#pragma once

#include "core/base/text.h"

enum feed_counter {
    FEED_TRUNCATES,
    FEED_KEYLESS_DELETES,
    FEED_GAPS,          /* By the name of the notice. */
    FEED_ROWS,          /* By table. */
    FEED_UNMAPPED_ROWS, /* By table. */
    FEED_COUNTER_COUNT,
};

struct feed_counter_info {
    const char *name;  /* Stored; `feeds.NAME` in the status, and cairn_feed_NAME_total. */
    const char *label; /* What it is counted by, or NULL for a single number. */
    const char *help;
    const char *warning; /* Logged when it rises; NULL if that is no fault. */
};

extern const struct feed_counter_info feed_counters[FEED_COUNTER_COUNT];

/* Labels come from messages, so they are bounded: a longer one is cut, and those past the first
 * FEED_MAX_LABELS are counted together as "(other)". */
enum { FEED_MAX_LABEL_BYTES = 160, FEED_MAX_LABELS = 512 };

struct feed_count {
    enum feed_counter counter;
    uint64_t value;
    size_t label_length;
    char label[FEED_MAX_LABEL_BYTES + 1]; /* Ends with a NUL. */
};

/* Start from {0}, and empty it by setting `count` to 0. One thread at a time. */
struct feed_counts {
    struct feed_count *items;
    size_t count;
    size_t capacity;
    size_t last; /* The item last found, which is tried first. */
};

/* Finds the item, or adds it with a value of 0. The pointer lasts until the next call. */
struct feed_count *feed_counts_at(struct feed_counts *counts, enum feed_counter counter,
                                  struct text label);

/* Adds one. `counts` may be NULL. The label is empty for a counter that has none. */
static inline void feed_counts_add(struct feed_counts *counts, enum feed_counter counter,
                                   struct text label) {
    if (counts) feed_counts_at(counts, counter, label)->value++;
}

/* Over all labels. */
uint64_t feed_counts_total(const struct feed_counts *counts, enum feed_counter counter);

void feed_counts_free(struct feed_counts *counts);
