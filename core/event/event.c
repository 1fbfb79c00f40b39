#include "core/event/event.h"

#include <assert.h>

#include "core/event/names.h"

static const char *const type_names[EVENT_TYPE_COUNT] = {
    [EVENT_FOLLOW] = "follow",
    [EVENT_UNFOLLOW] = "unfollow",
    [EVENT_POST] = "post",
    [EVENT_CREATE] = "create",
    [EVENT_DELETE] = "delete",
    [EVENT_DEACTIVATE] = "deactivate",
    [EVENT_REACTIVATE] = "reactivate",
    [EVENT_BLOCK] = "block",
    [EVENT_UNBLOCK] = "unblock",
    [EVENT_DISMISS] = "dismiss",
    [EVENT_PROFILE] = "profile",
};

const char *event_type_name(enum event_type type) {
    return type_names[type];
}

bool event_type_parse(struct text name, enum event_type *out) {
    for (enum event_type type = 0; type < EVENT_TYPE_COUNT; type++) {
        if (text_is(name, type_names[type])) {
            *out = type;
            return true;
        }
    }
    return false;
}

enum status event_batch_add_topic(struct event_batch *batch, struct text topic, double weight,
                                  struct error *err) {
    assert(batch->count > 0);
    struct event *event = &batch->events[batch->count - 1];
    if (event->topic_count == EVENT_MAX_TOPICS) {
        return error_set(err, STATUS_TOO_LARGE, "more than %d topics", EVENT_MAX_TOPICS);
    }
    struct topic_name storage;
    struct text name = topic_normalize(topic, &storage);
    if (name.length == 0) return STATUS_OK;
    MEM_RESERVE(batch->topics, batch->topic_capacity, batch->topic_count + 1);
    batch->topics[batch->topic_count++] =
        (struct event_topic){.name = event_batch_keep(batch, name), .weight = weight};
    event->topic_count++;
    return STATUS_OK;
}

void event_batch_rewind(struct event_batch *batch, struct event_mark mark) {
    batch->count = mark.count;
    batch->topic_count = mark.topic_count;
    batch->text.length = mark.text_length;
}

void event_batch_clear(struct event_batch *batch) {
    event_batch_rewind(batch, (struct event_mark){0});
    batch->ignored = 0;
    batch->rejected = 0;
}

void event_batch_free(struct event_batch *batch) {
    free(batch->events);
    free(batch->topics);
    buffer_free(&batch->text);
    *batch = (struct event_batch){0};
}
