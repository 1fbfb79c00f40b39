#include "connectors/formats/event_writer.h"

#include "connectors/text/timestamp.h"

static void put_present(struct json_writer *json, const char *key, const struct event_batch *batch,
                        struct event_text ref) {
    if (ref.length) json_put_text(json, key, event_batch_text(batch, ref));
}

static void put_items(struct json_writer *json, const char *key, const struct event_batch *batch,
                      uint32_t first, uint32_t count) {
    json_open_array(json, key);
    for (uint32_t i = first; i < first + count; i++) {
        put_present(json, NULL, batch, batch->items[i]);
    }
    json_close_array(json);
}

static void put_time(struct json_writer *json, const char *key, int64_t ms) {
    if (ms == 0) {
        json_put_uint(json, key, 0);
    } else {
        json_put_string(json, key, timestamp_format(ms).string);
    }
}

static void put_activity(struct json_writer *json, const struct event_batch *batch,
                         const struct event *event) {
    static const char *const times[] = {[ACTIVITY_FIRST_SEEN] = "first_seen",
                                        [ACTIVITY_LAST_FOLLOW] = "last_follow",
                                        [ACTIVITY_LAST_GAINED] = "last_gained"};
    uint32_t i = 0;
    for (; i < ACTIVITY_MADE; i++)
        put_time(json, times[i], (int64_t)event_value(batch, event, i) * 1000);
    json_open_array(json, "made");
    for (; i < ACTIVITY_GAINED; i++) json_put_double(json, NULL, event_value(batch, event, i));
    json_close_array(json);
    json_open_array(json, "gained");
    for (; i < ACTIVITY_VALUE_COUNT; i++) json_put_double(json, NULL, event_value(batch, event, i));
    json_close_array(json);
}

/* A topic may hold a NUL, which a key given to the writer cannot, so the keys go in as strings. */
static void put_weights(struct json_writer *json, const struct event_batch *batch,
                        const struct event *event) {
    json_open_object(json, "weights");
    for (uint32_t i = 0; i < event->item_count; i++) {
        struct event_text item = batch->items[event->first_item + i];
        json_put_text(json, NULL, event_batch_text(batch, item));
        buffer_add_char(json->out, ':');
        json->after_value = false;
        json_put_double(json, NULL, event_value(batch, event, i));
    }
    json_close_object(json);
}

static bool needs_no_escape(struct text text) {
    bool plain = true;
    for (size_t i = 0; i < text.length; i++) {
        char c = text.data[i];
        plain &= (uint8_t)(c - 0x20) < 0x5f && c != '"' && c != '\\';
    }
    return plain;
}

/* Loading a file is mostly this. */
static bool write_plain_follow(struct buffer *out, const struct event_batch *batch,
                               const struct event *event) {
    if (event->type != EVENT_FOLLOW || event->item_count || event->time_ms ||
        event->row_key.length || event->keeps_label || event->restores)
        return false;
    struct text user = event_batch_text(batch, event->user);
    struct text target = event_batch_text(batch, event->target);
    if (!needs_no_escape(user) || !needs_no_escape(target)) return false;
    buffer_add_string(out, "{\"type\":\"follow\",\"user\":\"");
    buffer_add_text(out, user);
    buffer_add_string(out, "\",\"target\":\"");
    buffer_add_text(out, target);
    buffer_add_string(out, "\",\"ts\":0}");
    return true;
}

void event_write(struct json_writer *json, const struct event_batch *batch,
                 const struct event *event) {
    if (!json->after_value && write_plain_follow(json->out, batch, event)) {
        json->after_value = true;
        return;
    }
    json_open_object(json, NULL);
    json_put_string(json, "type", event_type_name(event->type));
    put_present(json, "user", batch, event->user);
    put_present(json, "target", batch, event->target);
    uint32_t first = event->first_item;
    switch (event->type) {
    case EVENT_FOLLOW:
    case EVENT_POST:
        if (event->item_count) put_items(json, "topics", batch, first, event->item_count);
        if (event->keeps_label) json_put_bool(json, "keep_topics", true);
        if (event->type == EVENT_POST && event->count != 1)
            json_put_uint(json, "count", event->count);
        break;
    case EVENT_PROFILE:
        json_put_uint(json, "posts", event->count);
        put_weights(json, batch, event);
        break;
    case EVENT_ATTRIBUTES: {
        uint32_t cleared = (uint32_t)MIN(event->count, event->item_count);
        put_items(json, "set", batch, first + cleared, event->item_count - cleared);
        if (cleared) put_items(json, "clear", batch, first, cleared);
        break;
    }
    case EVENT_HIDE:
    case EVENT_UNHIDE:
        put_present(json, "reason", batch, event->tag);
        if (event->until_ms) put_time(json, "until", event->until_ms);
        break;
    case EVENT_INTERACT:
        put_present(json, "kind", batch, event->tag);
        if (event->restores) json_put_double(json, "weight", event_value(batch, event, 0));
        break;
    case EVENT_SHOWN:
        put_items(json, "targets", batch, first, event->item_count);
        put_present(json, "surface", batch, event->tag);
        if (event->restores)
            json_put_double(json, "weight", event_value(batch, event, SHOWN_WEIGHT));
        if (event_value(batch, event, SHOWN_ACCEPTED) != 0) json_put_bool(json, "accepted", true);
        break;
    case EVENT_ACTIVITY: put_activity(json, batch, event); break;
    case EVENT_FEEDBACK:
        put_present(json, "surface", batch, event->tag);
        json_put_uint(json, "shown", (uint64_t)event_value(batch, event, FEEDBACK_SHOWN));
        json_put_uint(json, "accepted", (uint64_t)event_value(batch, event, FEEDBACK_ACCEPTED));
        break;
    default: break;
    }
    unsigned keep_unknown_time = EVENT_BIT(FOLLOW) | EVENT_BIT(UNFOLLOW) | EVENT_BIT(INTERACT) |
                                 EVENT_BIT(SHOWN) | EVENT_BIT(CREATE) | EVENT_BIT(UNFOLLOWED);
    if (event->type == EVENT_PROFILE) {
        json_put_string(json, "ts", timestamp_format(event->time_ms).string);
    } else if (event->time_ms || event->restores || keep_unknown_time >> event->type & 1) {
        put_time(json, "ts", event->time_ms);
    }
    if (event->restores) json_put_bool(json, "restore", true);
    put_present(json, "row_key", batch, event->row_key);
    put_present(json, "row_schema", batch, event->row_schema);
    if (event->row_is_new) json_put_bool(json, "row_is_new", true);
    if (event->row_is_prefix) json_put_bool(json, "prefix", true);
    if (event->row_version) json_put_uint(json, "version", event->row_version);
    bool by_key_alone = event_type_has_target(event->type) && event->target.length == 0;
    if (by_key_alone && !event->must_resolve) json_put_bool(json, "if_known", true);
    if (event->by_row) json_put_bool(json, "by_row", true);
    json_close_object(json);
}

void event_write_lines(struct buffer *out, const struct event_batch *batch) {
    struct json_writer json = {.out = out};
    for (size_t i = 0; i < batch->count; i++) {
        event_write(&json, batch, &batch->events[i]);
        json_end_line(&json);
    }
}

enum status event_kafka_key(const struct event_batch *batch, const struct event *event,
                            struct text *out, struct error *err) {
    *out = event_batch_text(batch, event->by_row ? event->row_key : event->user);
    if (event->type == EVENT_FEEDBACK) *out = text_of(event_type_name(EVENT_FEEDBACK));
    if (out->length > 0) return STATUS_OK;
    return error_set(err, STATUS_INVALID,
                     "the removal of row %s names no user, so it could overtake the row in Kafka; "
                     "add the user and the target, or \"by_row\":true to both events",
                     text_quote(event_batch_text(batch, event->row_key)).string);
}
