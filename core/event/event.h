/* Decoded events. Every connector and file reader produces this one form, already validated. */
#pragma once

#include "core/base/buffer.h"

enum {
    EVENT_MAX_ID_BYTES = 256,
    EVENT_MAX_TOPIC_BYTES = 256,
    EVENT_MAX_ROW_KEY_BYTES = 1024,
    EVENT_MAX_TAG_BYTES = 256, /* Of an attribute, reason, kind or surface. */
    EVENT_MAX_TOPICS = 4096,
    EVENT_MAX_ATTRIBUTES = 256, /* Of an account, and in each list of an event. */
    EVENT_MAX_TARGETS = 1000,   /* Of an impression. */
    /* This many follows without a time in one request are old ones, not a burst of new ones. */
    EVENT_BACKFILL_FOLLOWS = 2000,
    EVENT_MAX_BYTES = 1 << 20, /* Of one Kafka message or line. */
};

/* Of a restored count or weight: far above any real one, and exact in a double. */
#define EVENT_MAX_VALUE 1e15

/* Times in the graph are whole seconds, and 0 is unknown. */
static inline uint32_t seconds_from_ms(int64_t ms) {
    return ms <= 0 ? 0 : (uint32_t)MIN(ms / 1000, (int64_t)UINT32_MAX);
}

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
    EVENT_ATTRIBUTES, /* Its items are `count` patterns to clear, then the attributes to set. */
    EVENT_HIDE,
    EVENT_UNHIDE,
    EVENT_INTERACT,
    EVENT_SHOWN, /* Its items are the accounts shown. */
    /* These three also carry state in an export. */
    EVENT_UNFOLLOWED, /* When a follow was removed; it removes nothing itself. */
    EVENT_ACTIVITY,   /* Replaces an account's decayed counts and their times. */
    EVENT_FEEDBACK,   /* A surface's totals. It alone has no user. */
    EVENT_TYPE_COUNT,
};

/* An event's values, by type. A profile has one for each topic, and an interaction that restores
 * has its weight. Times are in seconds. */
enum { SHOWN_WEIGHT, SHOWN_ACCEPTED, SHOWN_VALUE_COUNT }; /* If it restores. */
enum { FEEDBACK_SHOWN, FEEDBACK_ACCEPTED, FEEDBACK_VALUE_COUNT };
enum {
    ACTIVITY_FIRST_SEEN,
    ACTIVITY_LAST_FOLLOW,
    ACTIVITY_LAST_GAINED,
    ACTIVITY_MADE,                       /* Two, as of the last follow. */
    ACTIVITY_GAINED = ACTIVITY_MADE + 2, /* Four, as of the last gain. */
    ACTIVITY_VALUE_COUNT = ACTIVITY_GAINED + 4,
};

/* As spelled in the "type" field. */
const char *event_type_name(enum event_type type);
bool event_type_parse(struct text name, enum event_type *out);

#define EVENT_BIT(type) (1U << EVENT_##type)

static inline bool event_type_has_target(enum event_type type) {
    return (EVENT_BIT(FOLLOW) | EVENT_BIT(UNFOLLOW) | EVENT_BIT(BLOCK) | EVENT_BIT(UNBLOCK) |
            EVENT_BIT(DISMISS) | EVENT_BIT(HIDE) | EVENT_BIT(UNHIDE) | EVENT_BIT(INTERACT) |
            EVENT_BIT(UNFOLLOWED)) >>
               type &
           1;
}

/* An interaction's kind is passed on, but not stored. */
static inline bool event_type_stores_tag(enum event_type type) {
    return (EVENT_BIT(HIDE) | EVENT_BIT(UNHIDE) | EVENT_BIT(SHOWN) | EVENT_BIT(FEEDBACK)) >> type &
           1;
}

static inline bool event_type_moves_clock(enum event_type type) {
    return (EVENT_BIT(FOLLOW) | EVENT_BIT(POST) | EVENT_BIT(PROFILE) | EVENT_BIT(INTERACT) |
            EVENT_BIT(SHOWN)) >>
               type &
           1;
}

/* The others are read when a query is answered, and no computed result holds them. */
static inline bool event_type_outdates_results(enum event_type type) {
    return (EVENT_BIT(FOLLOW) | EVENT_BIT(UNFOLLOW) | EVENT_BIT(POST) | EVENT_BIT(PROFILE) |
            EVENT_BIT(CREATE) | EVENT_BIT(DELETE) | EVENT_BIT(DEACTIVATE) |
            EVENT_BIT(REACTIVATE)) >>
               type &
           1;
}

/* A tag is an attribute, a reason for hiding, or a surface. */
enum name_kind { NAME_ACCOUNT, NAME_TOPIC, NAME_TAG, NAME_KIND_COUNT };

static inline enum name_kind event_type_item_kind(enum event_type type) {
    if (type == EVENT_SHOWN) return NAME_ACCOUNT;
    return type == EVENT_ATTRIBUTES ? NAME_TAG : NAME_TOPIC;
}

/* A string inside a batch. Absent when its length is 0. */
struct event_text {
    uint32_t offset;
    uint32_t length;
};

/* A row key ("TABLE/KEY") names the database row or record behind an event. On a follow, block or
 * hide it maps the key to that edge, replacing what the key mapped to before. On their removals it
 * ends the mapping, and `user` and `target` may be absent. An edge lasts while any key maps to it.
 * On a post or an interaction it only serves to ignore repeats. */
struct event {
    enum event_type type;
    bool continues;     /* From the same message as the event before it: the two count as one. */
    bool must_resolve;  /* A keyed removal that should show in status if its key is unknown. */
    bool by_row;        /* Keyed in Kafka by its row, since a removal may name nothing else. */
    bool row_is_new;    /* The row was inserted, not updated. */
    bool row_is_prefix; /* A removal of every row whose key starts with this one. */
    bool keeps_label;   /* A follow that leaves an existing label alone. */
    bool restores;      /* It comes from an export, so it has been counted before. */
    struct event_text user;
    struct event_text target;
    struct event_text tag; /* A hide's reason, an interaction's kind, or a surface. */
    struct event_text row_key;
    struct event_text row_schema; /* Tells apart rows that have the same key. */
    uint32_t first_value;         /* Into the batch's values. */
    uint32_t value_count;
    /* Into the batch's items, which are of event_type_item_kind(). Repeats are allowed. */
    uint32_t first_item;
    uint32_t item_count;
    uint64_t count;
    uint64_t row_version; /* Orders the events of one row; 0 for none. */
    int64_t until_ms;     /* When a hide ends; 0 for never. */
    int64_t time_ms;      /* Since the epoch, and never later than the arrival; 0 for unknown. */
};

/* Start from {0}. Holds under 4 GiB of text, which the limits on requests and batches ensure. */
struct event_batch {
    struct event *events;
    size_t count;
    size_t capacity;
    struct event_text *items;
    size_t item_count;
    size_t item_capacity;
    double *values;
    size_t value_count;
    size_t value_capacity;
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
    char *to = buffer_reserve(&batch->text, text.length);
    batch->text.length += text.length;
    /* Where GCC knows a bound on the length, its memcpy() is a string instruction, which is slow to
     * start. Most ids are short, so they are copied as two pieces that may overlap. */
    if (text.length > 16) {
        memmove(to, text.data, text.length);
    } else if (text.length >= 8) {
        memcpy(to, text.data, 8);
        memcpy(to + text.length - 8, text.data + text.length - 8, 8);
    } else if (text.length >= 4) {
        memcpy(to, text.data, 4);
        memcpy(to + text.length - 4, text.data + text.length - 4, 4);
    } else if (text.length > 0) {
        to[0] = text.data[0];
        to[text.length / 2] = text.data[text.length / 2];
        to[text.length - 1] = text.data[text.length - 1];
    }
    return ref;
}

/* Appends an event with a count of 1 and nothing else set. The pointer lasts until the next add. */
static inline struct event *event_batch_add(struct event_batch *batch, enum event_type type) {
    MEM_RESERVE(batch->events, batch->capacity, batch->count + 1);
    struct event *event = &batch->events[batch->count++];
    /* In halves, for the same reason. */
    memset(event, 0, sizeof *event / 2);
    memset((char *)event + sizeof *event / 2, 0, sizeof *event / 2);
    event->type = type;
    event->count = 1;
    event->first_item = (uint32_t)batch->item_count;
    return event;
}

/* Normalises a topic and adds it to the last event, unless it ends up empty or too long. Only a
 * profile keeps the weight. Fails when the event already has EVENT_MAX_TOPICS. */
enum status event_batch_add_topic(struct event_batch *batch, struct text topic, double weight,
                                  struct error *err);

/* Adds an item to the last event, unchecked. */
void event_batch_add_item(struct event_batch *batch, struct text name);

/* Adds a value to the last event. */
void event_batch_add_value(struct event_batch *batch, double value);

/* 0 past the event's last value. */
double event_value(const struct event_batch *batch, const struct event *event, uint32_t index);

/* Copies the events of `from` to the end of `to`. False if that would pass 4 GiB of text. */
bool event_batch_append(struct event_batch *to, const struct event_batch *from);

/* If EVENT_BACKFILL_FOLLOWS or more follows have only the arrival for a time, makes it unknown. */
void event_batch_mark_backfill(struct event_batch *batch, int64_t arrival_ms);

/* Lets a decoder take back the part of a message that it added before finding a fault. */
struct event_mark {
    size_t count;
    size_t item_count;
    size_t text_length;
    size_t value_count;
};

static inline struct event_mark event_batch_mark(const struct event_batch *batch) {
    return (struct event_mark){batch->count, batch->item_count, batch->text.length,
                               batch->value_count};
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
