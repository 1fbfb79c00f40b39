/* Events with their names turned into ids: what the journal stores and the graph applies. */
#pragma once

#include "core/event/event.h"
#include "core/graph/profile.h"

struct change {
    uint8_t type;   /* An enum event_type. */
    bool continues; /* As in struct event. */
    uint16_t topic_count;
    uint32_t first_topic;
    node_id user; /* NO_ID makes a change that does nothing. */
    node_id target;
    uint64_t count;
    int64_t time_ms;
};

struct change_topic {
    topic_id id;
    double weight;
};

/* Start from {0}. */
struct change_batch {
    struct change *changes;
    size_t count;
    size_t capacity;
    struct change_topic *topics; /* Each change's are distinct, in the event's order. */
    size_t topic_count;
    size_t topic_capacity;
    uint64_t ignored;
    uint64_t rejected;
    /* Journalled with the changes, so that a replay under new settings gives the same profiles. */
    struct profile_rules rules;
};

static inline void change_batch_add(struct change_batch *batch, struct change change) {
    MEM_RESERVE(batch->changes, batch->capacity, batch->count + 1);
    batch->changes[batch->count++] = change;
}

static inline void change_batch_add_topic(struct change_batch *batch, struct change_topic topic) {
    MEM_RESERVE(batch->topics, batch->topic_capacity, batch->topic_count + 1);
    batch->topics[batch->topic_count++] = topic;
}

/* What the batch adds to `seq`. */
static inline uint64_t change_batch_messages(const struct change_batch *batch) {
    uint64_t messages = batch->ignored + batch->rejected;
    for (size_t i = 0; i < batch->count; i++) messages += i == 0 || !batch->changes[i].continues;
    return messages;
}

static inline void change_batch_free(struct change_batch *batch) {
    free(batch->changes);
    free(batch->topics);
    *batch = (struct change_batch){0};
}
