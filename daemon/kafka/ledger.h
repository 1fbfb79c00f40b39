/* The store's record of how far each partition has been read, and the rules that decide whether the
 * brokers still hold the logs that it speaks of. One thread at a time. */
#pragma once

#include "daemon/ingest/pending_batch.h"
#include "daemon/kafka/stream.h"
#include "daemon/kafka/survey.h"

struct place {
    int64_t next; /* The offset to read. */
    /* The last record read. Topics have no ids that this librdkafka can see, so finding this record
     * again is the proof that a log is still the same one. */
    int64_t last_offset; /* Negative if there is none. */
    uint64_t last_hash;
    uint32_t history; /* The event parser's. */
    bool changed;     /* Since it was loaded or saved. */
};

struct ledger_topic {
    const char *name;
    struct place *places;
    size_t count;
    size_t stored_count;
};

/* The numbers are stored. */
enum stop_kind {
    STOP_NONE,
    STOP_DROPPED,  /* Retention has passed a stored offset. */
    STOP_REPLACED, /* A topic's log is not the one that was read. */
    STOP_OTHER_CLUSTER,
    STOP_KIND_COUNT,
};

struct ledger {
    struct kafka_cluster_id cluster;
    enum stop_kind stop; /* Only an operator lifts it. */
    char stopped_topic[256];
    struct error stop_reason;
    bool head_changed;           /* Any of the above. */
    struct ledger_topic *topics; /* In the order of the settings. */
    size_t topic_count;
};

/* An empty ledger, which borrows the names. */
struct ledger ledger_create(struct config_list topics);
void ledger_free(struct ledger *ledger);

enum status ledger_load(struct ledger *ledger, struct store *store, struct error *err);
/* Adds what has changed to the intake's positions. Returns false if nothing has. */
bool ledger_save(struct ledger *ledger, struct pending_batch *intake);

/* Gives new partitions their places, or sets `stop`. The survey must be later than the last read.
 */
void ledger_reconcile(struct ledger *ledger, const struct survey *survey, enum stream_start start);

/* `evidence` completes "topic NAME was recreated or has lost records: ". */
void ledger_stop_replaced(struct ledger *ledger, const char *topic, const char *evidence);

enum resume_from {
    RESUME_EARLIEST, /* All that is left. */
    RESUME_NEAREST,  /* As close to the stored offsets as the logs allow. */
    RESUME_LATEST,
};

/* Lifts the stop. It moves the partitions that retention has passed, and all those of a topic that
 * was replaced; the rest stay where they are. */
void ledger_resume(struct ledger *ledger, const struct survey *survey, enum resume_from from);
