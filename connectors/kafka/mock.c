#include "connectors/kafka/mock.h"

#include "connectors/kafka/connection.h"
#include "core/base/memory.h"

/* It needs the main header before it. */
#include <librdkafka/rdkafka_mock.h>

struct kafka_mock {
    struct kafka_connection host; /* A cluster lives inside some handle. */
    rd_kafka_mock_cluster_t *cluster;
};

enum status kafka_mock_start(struct kafka_mock **out, struct error *err) {
    struct kafka_mock *mock = mem_zeroed(1, sizeof *mock);
    enum status st = kafka_connect(&mock->host, &(struct kafka_settings){.brokers = ""},
                                   RD_KAFKA_PRODUCER, rd_kafka_conf_new(), err);
    if (st == STATUS_OK) mock->cluster = rd_kafka_mock_cluster_new(mock->host.handle, 1);
    if (mock->cluster) {
        *out = mock;
        return STATUS_OK;
    }
    kafka_mock_stop(mock);
    return st == STATUS_OK ? error_set(err, STATUS_IO, "cannot listen on a loopback port") : st;
}

void kafka_mock_stop(struct kafka_mock *mock) {
    if (!mock) return;
    if (mock->cluster) rd_kafka_mock_cluster_destroy(mock->cluster);
    kafka_disconnect(&mock->host);
    free(mock);
}

const char *kafka_mock_address(const struct kafka_mock *mock) {
    return rd_kafka_mock_cluster_bootstraps(mock->cluster);
}
