/* How far each partition has been read, as stored with the events. */
#pragma once

#include "connectors/kafka/cluster.h"
#include "daemon/ingest/pending_batch.h"

#define OFFSETS_KEY_PREFIX "kafka/"

enum { OFFSET_UNCHOSEN = -1 };

struct partition_offset {
    /* The offset to read. OFFSET_UNCHOSEN in a new topic, until the partition has a leader. */
    int64_t next;
    /* The last record read. Topics have no ids that this librdkafka can see, so finding this record
     * again is the proof that a log is still the same one. */
    int64_t last_offset; /* Negative if there is none. */
    uint64_t last_hash;
    uint32_t rows_seen; /* The kinds of row it has carried, which say what a tombstone means. */
    bool readable;      /* A message in an unreadable format may be rejected as a stray. */
    bool used_registry; /* A valid message has needed the schema registry. */
    /* These two are not stored. */
    uint32_t strays;      /* Rejected since the last valid message. */
    int64_t found_offset; /* Of the valid message that a search last found. */
    /* Compaction removes a tombstone some time after it was written, and leaves only a hole in the
     * offsets. All that was written before `complete_ms`, a wall time, has been read. So its age on
     * meeting a hole bounds the age of what was there, and `hole_age_ms` is the greatest yet. */
    int64_t complete_ms;
    int64_t hole_age_ms;
};

/* The numbers are stored. */
enum stop_kind {
    STOP_NONE,
    STOP_DROPPED,  /* Retention has passed a stored offset. */
    STOP_REPLACED, /* A topic's log is not the one that was read. */
    STOP_OTHER_CLUSTER,
    STOP_KIND_COUNT,
};

/* What holds for all topics. */
struct offsets_head {
    struct kafka_cluster_id cluster;
    enum stop_kind stop; /* Only an operator lifts it. */
    char stopped_topic[256];
    struct error stop_reason;
};

void offsets_put_head(struct pending_batch *batch, const struct offsets_head *head);
/* A NULL offset erases the partition's. */
void offsets_put(struct pending_batch *batch, const char *topic, size_t partition,
                 const struct partition_offset *offset);

/* One stored position: the head if `topic` is empty, or else an offset. */
struct offsets_record {
    struct offsets_head head;
    struct text topic; /* Points into the key. */
    size_t partition;
    struct partition_offset offset;
};

enum status offsets_decode(struct text key, struct text value, struct offsets_record *out,
                           struct error *err);
