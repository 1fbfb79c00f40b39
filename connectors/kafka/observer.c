#include "connectors/kafka/observer.h"

#include <stdio.h>

#include "connectors/kafka/connection.h"
#include "core/base/memory.h"

enum { REQUEST_MS = 3000 };

struct kafka_observer {
    struct kafka_connection connection;
};

enum status kafka_observer_open(const struct kafka_settings *settings, const char *group,
                                const struct control *control, struct kafka_observer **out,
                                struct error *err) {
    const struct kafka_property defaults[] = {
        {"group.id", group},
        {"enable.auto.commit", "false"},
        {"isolation.level", "read_committed"},
        {0},
    };
    rd_kafka_conf_t *conf = NULL;
    TRY(kafka_configure(settings, defaults, &conf, err));
    struct kafka_observer *observer = mem_zeroed(1, sizeof *observer);
    observer->connection.control = *control;
    enum status st = kafka_connect(&observer->connection, settings, RD_KAFKA_CONSUMER, conf, err);
    if (st != STATUS_OK) {
        kafka_observer_close(observer);
        return st;
    }
    rd_kafka_poll_set_consumer(observer->connection.handle);
    *out = observer;
    return STATUS_OK;
}

void kafka_observer_close(struct kafka_observer *observer) {
    if (!observer) return;
    kafka_disconnect(&observer->connection);
    free(observer);
}

/* Errors and the outcomes of commits would otherwise pile up. */
static void drain_events(struct kafka_observer *observer) {
    rd_kafka_message_t *message;
    while ((message = rd_kafka_consumer_poll(observer->connection.handle, 0))) {
        rd_kafka_message_destroy(message);
    }
}

/* One request to each leader. The protocol takes the two ends of a log as special times. */
static enum status find_ends(struct kafka_observer *observer, const char *topic, int64_t which,
                             struct kafka_range *ranges, int32_t count, struct error *err) {
    rd_kafka_topic_partition_list_t *list = rd_kafka_topic_partition_list_new(count);
    for (int32_t i = 0; i < count; i++) {
        rd_kafka_topic_partition_list_add(list, topic, i)->offset = which;
    }
    rd_kafka_resp_err_t code =
        rd_kafka_offsets_for_times(observer->connection.handle, list, REQUEST_MS);
    for (int32_t i = 0; !code && i < count; i++) {
        const rd_kafka_topic_partition_t *answer = &list->elems[i];
        code = answer->err;
        if (!code && answer->offset < 0) code = RD_KAFKA_RESP_ERR_LEADER_NOT_AVAILABLE;
        struct kafka_range *range = &ranges[answer->partition];
        *(which == RD_KAFKA_OFFSET_END ? &range->end : &range->begin) = answer->offset;
    }
    rd_kafka_topic_partition_list_destroy(list);
    if (!code) return STATUS_OK;
    enum status st = kafka_explain(&observer->connection, code, err);
    return error_context(err, st, "topic %s", topic);
}

enum status kafka_observe_topic(struct kafka_observer *observer, const char *topic,
                                struct kafka_range **ranges, size_t *count, struct error *err) {
    drain_events(observer);
    int32_t partitions = 0;
    TRY(kafka_count_partitions(&observer->connection, topic, REQUEST_MS, &partitions, err));
    if (partitions <= 0) return error_set(err, STATUS_BUSY, "topic %s has no partitions", topic);
    struct kafka_range *found = mem_zeroed((size_t)partitions, sizeof *found);
    enum status st = find_ends(observer, topic, RD_KAFKA_OFFSET_BEGINNING, found, partitions, err);
    if (st == STATUS_OK)
        st = find_ends(observer, topic, RD_KAFKA_OFFSET_END, found, partitions, err);
    if (st != STATUS_OK) {
        free(found);
        return st;
    }
    *ranges = found;
    *count = (size_t)partitions;
    return STATUS_OK;
}

struct kafka_cluster_id kafka_observe_cluster(struct kafka_observer *observer) {
    struct kafka_cluster_id id = {""};
    char *name = rd_kafka_clusterid(observer->connection.handle, 0);
    if (!name) return id;
    snprintf(id.string, sizeof id.string, "%s", name);
    rd_kafka_mem_free(observer->connection.handle, name);
    return id;
}

void kafka_observer_report(struct kafka_observer *observer, const struct kafka_offset *offsets,
                           size_t count) {
    rd_kafka_topic_partition_list_t *list = kafka_offset_list(offsets, count);
    rd_kafka_commit(observer->connection.handle, list, 1);
    rd_kafka_topic_partition_list_destroy(list);
}
