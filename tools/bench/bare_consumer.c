/* bench_bare_consumer BROKERS TOPIC: the yardstick for ingest. Reads a topic to its end with
 * librdkafka and discards the messages. The time is from the first message to the last. */
#include <librdkafka/rdkafka.h>
#include <stdio.h>

#include "connectors/system/clock.h"
#include "core/base/memory.h"

enum { PATIENCE_MS = 30000 };

/* The queue holds more than a second of messages, so the fetcher's back-off never starves it. */
static const char *const settings[][2] = {
    {"group.id", "cairn-bare-consumer"},   {"enable.auto.commit", "false"},
    {"enable.auto.offset.store", "false"}, {"enable.partition.eof", "true"},
    {"queued.min.messages", "4000000"},    {"queued.max.messages.kbytes", "1048576"},
    {"socket.nagle.disable", "true"},      {"fetch.wait.max.ms", "10"},
};

static rd_kafka_t *connect_to(const char *brokers, struct error *err) {
    rd_kafka_conf_t *conf = rd_kafka_conf_new();
    rd_kafka_conf_set(conf, "bootstrap.servers", brokers, NULL, 0);
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        rd_kafka_conf_set(conf, settings[i][0], settings[i][1], NULL, 0);
    }
    rd_kafka_t *handle = rd_kafka_new(RD_KAFKA_CONSUMER, conf, err->text, sizeof err->text);
    if (!handle) rd_kafka_conf_destroy(conf);
    return handle;
}

static enum status assign_all(rd_kafka_t *handle, const char *name, int *count, struct error *err) {
    rd_kafka_topic_t *topic = rd_kafka_topic_new(handle, name, NULL);
    const struct rd_kafka_metadata *metadata = NULL;
    rd_kafka_resp_err_t code =
        topic ? rd_kafka_metadata(handle, 0, topic, &metadata, PATIENCE_MS) : rd_kafka_last_error();
    if (topic) rd_kafka_topic_destroy(topic);
    if (metadata) {
        code = metadata->topics[0].err;
        *count = metadata->topics[0].partition_cnt;
        rd_kafka_metadata_destroy(metadata);
    }
    rd_kafka_topic_partition_list_t *list = rd_kafka_topic_partition_list_new(*count);
    for (int i = 0; i < *count; i++) {
        rd_kafka_topic_partition_list_add(list, name, i)->offset = RD_KAFKA_OFFSET_BEGINNING;
    }
    if (!code) code = rd_kafka_assign(handle, list);
    rd_kafka_topic_partition_list_destroy(list);
    return code ? error_set(err, STATUS_IO, "%s: %s", name, rd_kafka_err2str(code)) : STATUS_OK;
}

static enum status drain(rd_kafka_t *handle, int partitions_left, struct error *err) {
    size_t messages = 0;
    double began = clock_seconds();
    while (partitions_left > 0) {
        rd_kafka_message_t *message = rd_kafka_consumer_poll(handle, 0);
        if (!message) message = rd_kafka_consumer_poll(handle, PATIENCE_MS);
        rd_kafka_resp_err_t code = message ? message->err : RD_KAFKA_RESP_ERR__TIMED_OUT;
        if (message) rd_kafka_message_destroy(message);
        if (code == RD_KAFKA_RESP_ERR__PARTITION_EOF) {
            partitions_left--;
        } else if (code) {
            return error_set(err, STATUS_IO, "%s", rd_kafka_err2str(code));
        } else if (messages++ == 0) {
            began = clock_seconds();
        }
    }
    printf("messages %zu\nseconds %.6f\n", messages, clock_seconds() - began);
    return STATUS_OK;
}

int main(int argc, char **argv) {
    if (argc != 3) {
        fprintf(stderr, "usage: %s BROKERS TOPIC\n", argv[0]);
        return 2;
    }
    struct error err;
    int partitions = 0;
    rd_kafka_t *handle = connect_to(argv[1], &err);
    enum status st = handle ? assign_all(handle, argv[2], &partitions, &err) : STATUS_INVALID;
    if (st == STATUS_OK) st = drain(handle, partitions, &err);
    if (st != STATUS_OK) fprintf(stderr, "%s: %s\n", argv[0], err.text);
    if (handle) rd_kafka_destroy_flags(handle, RD_KAFKA_DESTROY_F_NO_CONSUMER_CLOSE);
    return st != STATUS_OK;
}
