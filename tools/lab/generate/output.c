/* The generator's events as batches and as text. */
#include "tools/lab/generate/generator.h"
#include "tools/lab/generate/words.h"

void generator_add_name(const struct generator *generator, struct buffer *out, uint32_t account) {
    if (generator_settings(generator)->numeric) {
        buffer_add_decimal(out, account);
    } else {
        words_add_account(out, account);
    }
}

static struct event_text text_since(const struct event_batch *batch, size_t start) {
    return (struct event_text){(uint32_t)start, (uint32_t)(batch->text.length - start)};
}

static void add_to_batch(const struct generator *generator, struct generated_event from,
                         int64_t time_ms, struct event_batch *batch) {
    struct event *event = event_batch_add(batch, from.type);
    event->time_ms = time_ms;
    size_t start = batch->text.length;
    generator_add_name(generator, &batch->text, from.user);
    event->user = text_since(batch, start);
    start = batch->text.length;
    if (event_type_has_target(from.type)) {
        generator_add_name(generator, &batch->text, from.object);
        event->target = text_since(batch, start);
    } else if (from.type == EVENT_POST) {
        words_add_topic(&batch->text, from.object);
        MEM_RESERVE(batch->items, batch->item_capacity, batch->item_count + 1);
        batch->items[batch->item_count++] = text_since(batch, start);
        event->item_count = 1;
    }
}

size_t generator_fill(struct generator *generator, size_t limit, int64_t time_ms,
                      struct event_batch *batch) {
    size_t count = 0;
    for (struct generated_event event; count < limit && generator_next(generator, &event);
         count++) {
        add_to_batch(generator, event, time_ms, batch);
    }
    return count;
}

/* Written directly, since no generated name needs escaping. */
static void add_json(const struct generator *generator, struct generated_event event,
                     struct buffer *out) {
    buffer_add_string(out, "{\"type\":\"");
    buffer_add_string(out, event_type_name(event.type));
    buffer_add_string(out, "\",\"user\":\"");
    generator_add_name(generator, out, event.user);
    if (event.type == EVENT_POST) {
        buffer_add_string(out, "\",\"topics\":[\"");
        words_add_topic(out, event.object);
        buffer_add_string(out, "\"]}\n");
        return;
    }
    if (event_type_has_target(event.type)) {
        buffer_add_string(out, "\",\"target\":\"");
        generator_add_name(generator, out, event.object);
    }
    buffer_add_string(out, "\"}\n");
}

static void add_pair(const struct generator *generator, struct generated_event event,
                     struct buffer *out) {
    generator_add_name(generator, out, event.user);
    buffer_add_char(out, '\t');
    if (event.type == EVENT_POST) {
        buffer_add_char(out, '#');
        words_add_topic(out, event.object);
    } else {
        generator_add_name(generator, out, event.object);
    }
    buffer_add_char(out, '\n');
}

size_t generator_write(struct generator *generator, size_t limit, enum generator_format format,
                       struct buffer *out) {
    enum event_type listed = format == GENERATOR_PAIRS ? EVENT_FOLLOW : EVENT_POST;
    size_t count = 0;
    for (struct generated_event event; count < limit && generator_next(generator, &event);) {
        if (format == GENERATOR_JSONL) {
            add_json(generator, event, out);
            count++;
        } else if (event.type == listed) {
            add_pair(generator, event, out);
            count++;
        }
    }
    return count;
}
