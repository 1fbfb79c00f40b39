/* Decoded events. Every connector and file reader produces this one form, already validated. */
#pragma once

#include "core/base/buffer.h"

enum {
    EVENT_MAX_ID_BYTES = 256,
    EVENT_MAX_TOPIC_BYTES = 256,
    EVENT_MAX_ROW_KEY_BYTES = 1024,
    EVENT_MAX_TOPICS = 4096,
    EVENT_MAX_BYTES = 1 << 20, /* Of one Kafka message or line. */
};

/* The numbers are stored in the journal: add to the end only. */
enum event_type {
    EVENT_FOLLOW,
    EVENT_UNFOLLOW,
    EVENT_POST,
    EVENT_CREATE,
    EVENT_DELETE,
    EVENT_DEACTIVATE,
    EVENT_REACTIVATE,
    EVENT_BLOCK,
    EVENT_UNBLOCK,
    EVENT_DISMISS,
    /* Replaces the profile: `count` posts, the newest at `time_ms`, and weighted topics. This is
     * how an export carries weights that have decayed. */
    EVENT_PROFILE,
    EVENT_TYPE_COUNT,
};

/* As spelled in the "type" field. */
const char *event_type_name(enum event_type type);
bool event_type_parse(struct text name, enum event_type *out);

static inline bool event_type_has_target(enum event_type type) {
    return type == EVENT_FOLLOW || type == EVENT_UNFOLLOW || type == EVENT_BLOCK ||
           type == EVENT_UNBLOCK || type == EVENT_DISMISS;
}

/* A string inside a batch. Absent when its length is 0. */
struct event_text {
    uint32_t offset;
    uint32_t length;
};

struct event_topic {
    struct event_text name;
    double weight; /* For EVENT_PROFILE only. */
};

/* A row key ("TABLE/KEY") names the database row or record behind an event. On a follow or block it
 * maps the key to that edge, replacing what the key mapped to before. On an unfollow or unblock it
 * ends the mapping, and `user` and `target` may be absent. An edge lasts while any key maps to it.
 * On a post it only serves to ignore repeats. */
struct event {
    enum event_type type;
    bool continues;    /* From the same message as the event before it: the two count as one. */
    bool must_resolve; /* A keyed removal that should show in status if its key is unknown. */
    bool by_row;       /* Keyed in Kafka by its row, since a removal may name nothing else. */
    struct event_text user;
    struct event_text target;
    struct event_text row_key;
    uint32_t first_topic; /* Into the batch's topics; repeats are allowed. */
    uint32_t topic_count;
    uint64_t count;
    int64_t time_ms; /* Since the epoch; never later than the event's arrival. */
};

/* Start from {0}. Holds under 4 GiB of text, which the limits on requests and batches ensure. */
struct event_batch {
    struct event *events;
    size_t count;
    size_t capacity;
    struct event_topic *topics;
    size_t topic_count;
    size_t topic_capacity;
    struct buffer text;
    uint64_t ignored;  /* Valid messages that gave no event. */
    uint64_t rejected; /* Invalid messages. */
};

static inline struct text event_batch_text(const struct event_batch *batch, struct event_text ref) {
    return (struct text){ref.length ? batch->text.data + ref.offset : "", ref.length};
}

/* Copies a string into the batch, unchecked. */
static inline struct event_text event_batch_keep(struct event_batch *batch, struct text text) {
    struct event_text ref = {(uint32_t)batch->text.length, (uint32_t)text.length};
    buffer_add_text(&batch->text, text);
    return ref;
}

/* Appends an event with a count of 1 and nothing else set. The pointer lasts until the next add. */
static inline struct event *event_batch_add(struct event_batch *batch, enum event_type type) {
    MEM_RESERVE(batch->events, batch->capacity, batch->count + 1);
    struct event *event = &batch->events[batch->count++];
    *event = (struct event){.type = type, .count = 1, .first_topic = (uint32_t)batch->topic_count};
    return event;
}

/* Normalises a topic and adds it to the last event, unless it ends up empty or too long. Fails when
 * the event already has EVENT_MAX_TOPICS. */
enum status event_batch_add_topic(struct event_batch *batch, struct text topic, double weight,
                                  struct error *err);

/* Lets a decoder take back the part of a message that it added before finding a fault. */
struct event_mark {
    size_t count;
    size_t topic_count;
    size_t text_length;
};

static inline struct event_mark event_batch_mark(const struct event_batch *batch) {
    return (struct event_mark){batch->count, batch->topic_count, batch->text.length};
}

void event_batch_rewind(struct event_batch *batch, struct event_mark mark);

/* Empties the batch and keeps its memory. */
void event_batch_clear(struct event_batch *batch);
void event_batch_free(struct event_batch *batch);

/* How messages fared. Their sum is `seq`. */
struct event_counts {
    uint64_t applied;
    uint64_t ignored;
    uint64_t rejected;
};
