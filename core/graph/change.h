/* Events with their names turned into ids: what the journal stores and the graph applies. */
#pragma once

#include "core/event/event.h"
#include "core/graph/profile.h"

struct change {
    uint8_t type;       /* An enum event_type. */
    bool continues : 1; /* These three are as in struct event. */
    bool keeps_label : 1;
    bool restores : 1;
    uint16_t item_count;
    uint32_t first_item;
    node_id user; /* NO_ID makes a change that does nothing, but for EVENT_FEEDBACK. */
    node_id target;
    uint32_t tag; /* In snapshot->tags, or NO_ID. Read only if event_type_stores_tag(). */
    uint32_t first_value;
    union {
        uint64_t count;
        int64_t until_ms; /* Of a hide. */
    };
    int64_t time_ms;
};

/* Start from {0}. */
struct change_batch {
    struct change *changes;
    size_t count;
    size_t capacity;
    uint32_t *items; /* In the events' order. The topics of one change are distinct. */
    size_t item_count;
    size_t item_capacity;
    double *values;
    size_t value_count;
    size_t value_capacity;
    uint64_t ignored;
    uint64_t rejected;
    /* Journalled with the changes, so that a replay under new settings gives the same profiles. */
    struct profile_rules rules;
};

static inline void change_batch_add(struct change_batch *batch, struct change change) {
    MEM_RESERVE(batch->changes, batch->capacity, batch->count + 1);
    batch->changes[batch->count++] = change;
}

static inline void change_batch_add_item(struct change_batch *batch, uint32_t id) {
    MEM_RESERVE(batch->items, batch->item_capacity, batch->item_count + 1);
    batch->items[batch->item_count++] = id;
}

static inline void change_batch_add_value(struct change_batch *batch, double value) {
    MEM_RESERVE(batch->values, batch->value_capacity, batch->value_count + 1);
    batch->values[batch->value_count++] = value;
}

static inline uint32_t change_value_count(const struct change *change) {
    switch (change->type) {
    case EVENT_PROFILE: return change->item_count;
    case EVENT_INTERACT: return change->restores;
    case EVENT_SHOWN: return change->restores ? SHOWN_VALUE_COUNT : 0;
    case EVENT_ACTIVITY: return ACTIVITY_VALUE_COUNT;
    case EVENT_FEEDBACK: return FEEDBACK_VALUE_COUNT;
    default: return 0;
    }
}

static inline double change_value(const struct change_batch *batch, const struct change *change,
                                  uint32_t index) {
    return batch->values[change->first_value + index];
}

/* What the batch adds to `seq`. */
static inline uint64_t change_batch_messages(const struct change_batch *batch) {
    uint64_t messages = batch->ignored + batch->rejected;
    for (size_t i = 0; i < batch->count; i++) messages += i == 0 || !batch->changes[i].continues;
    return messages;
}

static inline void change_batch_free(struct change_batch *batch) {
    free(batch->changes);
    free(batch->items);
    free(batch->values);
    *batch = (struct change_batch){0};
}
