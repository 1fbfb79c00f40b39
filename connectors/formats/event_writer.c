#include "connectors/formats/event_writer.h"

#include "connectors/formats/timestamp.h"

static void put_present(struct json_writer *json, const char *key, const struct event_batch *batch,
                        struct event_text ref) {
    if (ref.length) json_put_text(json, key, event_batch_text(batch, ref));
}

static void put_topics(struct json_writer *json, const struct event_batch *batch,
                       const struct event *event) {
    json_open_array(json, "topics");
    for (uint32_t i = 0; i < event->topic_count; i++) {
        put_present(json, NULL, batch, batch->topics[event->first_topic + i].name);
    }
    json_close_array(json);
}

/* A topic may hold a NUL, which a key given to the writer cannot, so the keys go in as strings. */
static void put_weights(struct json_writer *json, const struct event_batch *batch,
                        const struct event *event) {
    json_open_object(json, "weights");
    for (uint32_t i = 0; i < event->topic_count; i++) {
        const struct event_topic *topic = &batch->topics[event->first_topic + i];
        json_put_text(json, NULL, event_batch_text(batch, topic->name));
        buffer_add_char(json->out, ':');
        json->after_value = false;
        json_put_double(json, NULL, topic->weight);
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
    if (event->type != EVENT_FOLLOW || event->topic_count || event->time_ms ||
        event->row_key.length)
        return false;
    struct text user = event_batch_text(batch, event->user);
    struct text target = event_batch_text(batch, event->target);
    if (!needs_no_escape(user) || !needs_no_escape(target)) return false;
    buffer_add_string(out, "{\"type\":\"follow\",\"user\":\"");
    buffer_add_text(out, user);
    buffer_add_string(out, "\",\"target\":\"");
    buffer_add_text(out, target);
    buffer_add_string(out, "\"}");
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
    if (event->type == EVENT_PROFILE) {
        json_put_uint(json, "posts", event->count);
        put_weights(json, batch, event);
    } else if (event->topic_count) {
        put_topics(json, batch, event);
    }
    if (event->type == EVENT_POST && event->count != 1) json_put_uint(json, "count", event->count);
    if (event->time_ms != 0 || event->type == EVENT_PROFILE) {
        json_put_string(json, "ts", timestamp_format(event->time_ms).string);
    }
    put_present(json, "row_key", batch, event->row_key);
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
    if (out->length > 0) return STATUS_OK;
    return error_set(err, STATUS_INVALID,
                     "the removal of row %s names no user, so it could overtake the row in Kafka; "
                     "add the user and the target, or \"by_row\":true to both events",
                     text_quote(event_batch_text(batch, event->row_key)).string);
}
