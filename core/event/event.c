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
    [EVENT_ATTRIBUTES] = "attributes",
    [EVENT_HIDE] = "hide",
    [EVENT_UNHIDE] = "unhide",
    [EVENT_INTERACT] = "interact",
    [EVENT_SHOWN] = "shown",
    [EVENT_UNFOLLOWED] = "unfollowed",
    [EVENT_ACTIVITY] = "activity",
    [EVENT_FEEDBACK] = "feedback",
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
    if (event->item_count == EVENT_MAX_TOPICS) {
        return error_set(err, STATUS_TOO_LARGE, "more than %d topics", EVENT_MAX_TOPICS);
    }
    struct topic_name storage;
    struct text name = topic_normalize(topic, &storage);
    if (name.length == 0) return STATUS_OK;
    event_batch_add_item(batch, name);
    if (event->type == EVENT_PROFILE) event_batch_add_value(batch, weight);
    return STATUS_OK;
}

void event_batch_add_item(struct event_batch *batch, struct text name) {
    MEM_RESERVE(batch->items, batch->item_capacity, batch->item_count + 1);
    batch->items[batch->item_count++] = event_batch_keep(batch, name);
    batch->events[batch->count - 1].item_count++;
}

void event_batch_add_value(struct event_batch *batch, double value) {
    struct event *event = &batch->events[batch->count - 1];
    if (event->value_count++ == 0) event->first_value = (uint32_t)batch->value_count;
    MEM_RESERVE(batch->values, batch->value_capacity, batch->value_count + 1);
    batch->values[batch->value_count++] = value;
}

double event_value(const struct event_batch *batch, const struct event *event, uint32_t index) {
    return index < event->value_count ? batch->values[event->first_value + index] : 0;
}

bool event_batch_append(struct event_batch *to, const struct event_batch *from) {
    if (to->text.length + from->text.length > UINT32_MAX) return false;
    uint32_t shift = (uint32_t)to->text.length;
    buffer_add_text(&to->text, buffer_text(&from->text));
    MEM_RESERVE(to->events, to->capacity, to->count + from->count);
    for (size_t i = 0; i < from->count; i++) {
        struct event *event = &to->events[to->count++];
        *event = from->events[i];
        struct event_text *texts[] = {&event->user, &event->target, &event->tag, &event->row_key,
                                      &event->row_schema};
        for (size_t j = 0; j < COUNT_OF(texts); j++) texts[j]->offset += shift;
        event->first_item += (uint32_t)to->item_count;
        event->first_value += (uint32_t)to->value_count;
    }
    MEM_RESERVE(to->items, to->item_capacity, to->item_count + from->item_count);
    for (size_t i = 0; i < from->item_count; i++) {
        to->items[to->item_count] = from->items[i];
        to->items[to->item_count++].offset += shift;
    }
    MEM_RESERVE(to->values, to->value_capacity, to->value_count + from->value_count);
    for (size_t i = 0; i < from->value_count; i++) to->values[to->value_count++] = from->values[i];
    return true;
}

void event_batch_mark_backfill(struct event_batch *batch, int64_t arrival_ms) {
    size_t untimed = 0;
    for (size_t i = 0; i < batch->count; i++) {
        untimed += batch->events[i].type == EVENT_FOLLOW && batch->events[i].time_ms == arrival_ms;
    }
    for (size_t i = 0; untimed >= EVENT_BACKFILL_FOLLOWS && i < batch->count; i++) {
        struct event *event = &batch->events[i];
        if (event->type == EVENT_FOLLOW && event->time_ms == arrival_ms) event->time_ms = 0;
    }
}

void event_batch_rewind(struct event_batch *batch, struct event_mark mark) {
    batch->count = mark.count;
    batch->item_count = mark.item_count;
    batch->value_count = mark.value_count;
    batch->text.length = mark.text_length;
}

void event_batch_clear(struct event_batch *batch) {
    event_batch_rewind(batch, (struct event_mark){0});
    batch->ignored = 0;
    batch->rejected = 0;
}

void event_batch_free(struct event_batch *batch) {
    free(batch->events);
    free(batch->items);
    free(batch->values);
    buffer_free(&batch->text);
    *batch = (struct event_batch){0};
}
