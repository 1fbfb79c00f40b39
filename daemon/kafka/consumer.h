/* The state machine that reads Kafka into the store. It has no thread, clock or I/O of its own, so
 * a test can step through it. One thread. Each partition is in one of these states:
 *
 *   WAITING ── metadata agrees with its offset ──▶ VERIFYING ── same log ──▶ READING ──▶ SEARCHING
 *      ▲                                                                                     │
 *      └───────────────── from any state: a fault, or a restart of all ──────────────────────┘
 *
 * A fault holds back only its own partition. Anything that puts a log's identity in doubt, such as
 * a lost connection, restarts all of them from the offsets last given to the writer. So start-up,
 * an outage, an added partition and a recreated topic all take the same path. Lost records stop
 * every partition until an operator resumes. */
#pragma once

#include "connectors/kafka/fetcher.h"
#include "connectors/settings/kafka.h"
#include "daemon/kafka/offsets.h"

enum partition_state {
    PARTITION_WAITING,   /* For metadata that is newer than its last read. */
    PARTITION_VERIFYING, /* Reading starts one record early, to see that it is still there. */
    PARTITION_READING,
    /* At a message in an unreadable format, with no valid one just before it. The offset stays, and
     * the rest is searched for a valid message, which would make this one a stray to be rejected.
     */
    PARTITION_SEARCHING,
};

struct partition_report {
    size_t topic;
    size_t number;
    enum partition_state state;
    bool faulty;
    struct partition_offset offset;
};

/* The consumer as it was at a write that is now durable. It never changes, and is freed by
 * shared_release(). Texts are empty for none. */
struct consumer_report {
    struct shared shared;
    double checked_at; /* `began_at` of the last metadata that it has acted on. */
    double wanted_at;  /* It cannot go on without metadata that began after this. */
    bool backlog;      /* The write was as large as one may be. */
    struct error stop;
    struct error fault; /* Of the first faulty partition. */
    struct error split_warning;
    uint64_t split_events;
    size_t count;
    struct partition_report partitions[];
};

/* All that the consumer uses of the world. It borrows the pointers. */
struct consumer_ports {
    struct kafka_fetcher *fetcher;
    struct registry *registry; /* May be NULL. */
    struct ingest_service *ingest;
    const struct control *control;
    double (*clock_seconds)(void);
    int64_t (*clock_wall_ms)(void);
    enum status (*submit)(struct pending_batch *batch, struct error *err);
    enum status (*wait)(struct pending_batch *batch, struct error *err);
    /* Takes over the report. After a failed write there is none, and `failure` says why. */
    void (*publish)(void *context, const struct consumer_report *report, const char *failure);
    void *context;
};

struct consumer *consumer_create(const struct broker_settings *settings,
                                 struct consumer_ports ports);
/* Waits for a write that is under way. */
void consumer_destroy(struct consumer *consumer);

/* A store_visit_fn, for each position under OFFSETS_KEY_PREFIX, before the first step. */
enum status consumer_load(void *context, struct text key, struct text value, struct error *err);

/* Acts on the metadata, if there is new, reads what has been fetched, and hands it to the writer.
 * With nothing else to do, it first sleeps in the fetcher. Every retry waits for new metadata, so
 * the poller sets their pace. */
void consumer_step(struct consumer *consumer, const struct kafka_metadata *metadata);

enum resume_from {
    RESUME_EARLIEST, /* All that is left. */
    RESUME_NEAREST,  /* As close to the stored offsets as the logs allow. */
    RESUME_LATEST,
};

/* Lifts a stop, and lists the moves in an open array. It moves the partitions that retention has
 * passed, and all those of a topic that was replaced. With no stop, it forgets the holes instead.
 * The metadata must have begun after the stop. */
enum status consumer_resume(struct consumer *consumer, const struct kafka_metadata *metadata,
                            enum resume_from from, struct json_writer *moves, struct error *err);
