/* Turns what a consumer delivers into a batch, and moves the ledger along with it. It does no I/O
 * but for dead letters. One thread. */
#pragma once

#include "connectors/kafka/consumer.h"
#include "daemon/kafka/ledger.h"
#include "daemon/kafka/split_watch.h"

/* One assigned partition. */
struct source {
    struct text topic;
    size_t topic_index;
    int32_t partition;
    struct place *place;
    bool verifying;   /* Reading starts one record early, at the place's last. */
    bool must_verify; /* The topic was gone for a while, so compaction is no excuse. */
};

enum gather_outcome {
    GATHER_GO_ON,
    GATHER_OUT_OF_RANGE,
    GATHER_FAULT,    /* `problem` says what. The batch so far is sound. */
    GATHER_REPLACED, /* `problem` has the evidence about `replaced_topic`. Drop the batch. */
};

struct gatherer {
    struct event_parser *parser;
    struct source *sources;
    size_t source_count;
    size_t unverified;

    struct pending_batch *intake;
    size_t records; /* In the intake. */
    size_t bytes;
    int64_t now_ms;

    enum gather_outcome outcome;
    struct error problem;
    const char *replaced_topic;

    struct split_watch split_watch;
    uint64_t split_events;
    struct error split_warning;
};

/* Has a source for each partition in the survey, which the ledger must be reconciled with, and must
 * outlive the gatherer. `vanished` has a flag for each topic. */
struct gatherer *gatherer_create(struct ledger *ledger, const struct survey *survey,
                                 const bool *vanished, const struct event_parser_options *options);
void gatherer_destroy(struct gatherer *gatherer);

/* Where the consumer should start. */
static inline int64_t source_start(const struct source *source) {
    return source->verifying ? source->place->last_offset : source->place->next;
}

/* Empties the intake, and gathers into it from now on. */
void gatherer_begin(struct gatherer *gatherer, struct pending_batch *intake);
bool gatherer_is_full(const struct gatherer *gatherer);

/* A kafka_visit_fn. */
bool gatherer_visit(void *context, const struct kafka_item *item);
