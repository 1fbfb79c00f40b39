/* Copies rejected messages to a topic. A rejected message must never stop the stream, so while the
 * topic cannot be written they are counted as dropped. Threads: any. */
#pragma once

#include "connectors/formats/event_parser.h"
#include "connectors/kafka/client.h"
#include "core/base/control.h"

struct dead_letters;

enum status dead_letters_open(const struct kafka_settings *kafka, const char *topic,
                              struct dead_letters **out, struct error *err);
void dead_letters_close(struct dead_letters *letters);

/* The two halves of a rejection_sink, whose context is the struct dead_letters. */
void dead_letters_send(void *context, const struct event_message *message, const char *origin,
                       const char *reason, const struct control *control);
void dead_letters_flush(void *context, const struct control *control);

struct dead_letter_counts {
    uint64_t sent;
    uint64_t dropped;
};
struct dead_letter_counts dead_letters_count(const struct dead_letters *letters);
