#include "connectors/kafka/client.h"

#include "connectors/kafka/connection.h"
#include "core/base/memory.h"

static const char own_offsets[] = "cairn stores its offsets with the graph";
static const char no_loss[] = "events could be lost, doubled or reordered";
static const char needs_log[] = "only that log tells of a lost connection; see log.level";

/* Given these keys, only cairn's own value is accepted; NULL accepts none. */
static const struct fixed_key {
    const char *key;
    const char *value;
    const char *reason;
} fixed_keys[] = {
    {"bootstrap.servers", NULL, "the brokers have a setting of their own"},
    {"metadata.broker.list", NULL, "the brokers have a setting of their own"},
    {"test.mock.num.brokers", NULL, "it would replace the brokers"},
    {"enable.auto.commit", "false", own_offsets},
    {"auto.commit.enable", "false", own_offsets},
    {"enable.auto.offset.store", "false", own_offsets},
    {"offset.store.method", NULL, own_offsets},
    {"auto.offset.reset", "error", "it would skip events silently"},
    {"isolation.level", "read_committed", "aborted transactions would be applied"},
    {"enable.partition.eof", "true", "a sync depends on it"},
    {"enable.idempotence", "true", no_loss},
    {"acks", "all", no_loss},
    {"request.required.acks", "all", no_loss},
    {"transactional.id", NULL, "cairn does not write in transactions"},
    {"delivery.report.only.error", "false", no_loss},
    {"log.connection.close", "true", needs_log},
    {"log.queue", "false", needs_log},
    {"log_level", NULL, needs_log},
    {"partitioner", "murmur2_random", "a user's events must share a partition with Java clients'"},
};

static enum status refuse_fixed(struct kafka_property property, struct error *err) {
    /* librdkafka also takes a topic's keys with this prefix. */
    const char *key = property.key + (strncmp(property.key, "topic.", 6) == 0 ? 6 : 0);
    for (size_t i = 0; i < COUNT_OF(fixed_keys); i++) {
        const struct fixed_key *fixed = &fixed_keys[i];
        if (strcmp(key, fixed->key) != 0) continue;
        if (fixed->value && strcmp(property.value, fixed->value) == 0) break;
        return error_set(err, STATUS_INVALID, "cannot be changed: %s", fixed->reason);
    }
    return STATUS_OK;
}

static enum status set_property(rd_kafka_conf_t *conf, struct kafka_property property,
                                struct error *err) {
    TRY(refuse_fixed(property, err));
    char reason[256];
    switch (rd_kafka_conf_set(conf, property.key, property.value, reason, sizeof reason)) {
    case RD_KAFKA_CONF_OK: return STATUS_OK;
    case RD_KAFKA_CONF_UNKNOWN:
        return error_set(err, STATUS_INVALID, "librdkafka %s has no such setting",
                         rd_kafka_version_str());
    default: return error_set(err, STATUS_INVALID, "%s", reason);
    }
}

static enum status set_all(rd_kafka_conf_t *conf, const struct kafka_settings *settings,
                           const struct kafka_property *defaults, struct error *err) {
    const struct kafka_property common[] = {
        {"bootstrap.servers", settings->brokers}, {"client.id", "cairn"},
        {"socket.keepalive.enable", "true"},      {"socket.nagle.disable", "true"},
        {"reconnect.backoff.max.ms", "2000"},     {0},
    };
    const struct kafka_property *const lists[] = {common, defaults};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        for (const struct kafka_property *row = lists[i]; row && row->key; row++) {
            if (rd_kafka_conf_set(conf, row->key, row->value, err->text, sizeof err->text)) {
                return STATUS_INVALID;
            }
        }
    }
    for (size_t i = 0; i < settings->property_count; i++) {
        enum status st = set_property(conf, settings->properties[i], err);
        if (st != STATUS_OK) {
            return error_context(err, st, "librdkafka.%s", settings->properties[i].key);
        }
    }
    return STATUS_OK;
}

enum status kafka_configure(const struct kafka_settings *settings,
                            const struct kafka_property *defaults, rd_kafka_conf_t **out,
                            struct error *err) {
    rd_kafka_conf_t *conf = rd_kafka_conf_new();
    enum status st = set_all(conf, settings, defaults, err);
    if (st == STATUS_OK) {
        *out = conf;
    } else {
        rd_kafka_conf_destroy(conf);
    }
    return st;
}

enum status kafka_settings_check(const struct kafka_settings *settings, struct error *err) {
    rd_kafka_conf_t *conf = NULL;
    TRY(kafka_configure(settings, NULL, &conf, err));
    /* Some faults, such as a missing certificate, show only when a handle is made. Without brokers
     * it has nothing to connect to. */
    rd_kafka_conf_set(conf, "bootstrap.servers", "", NULL, 0);
    struct kafka_connection connection = {0};
    enum status st = kafka_connect(&connection, settings, RD_KAFKA_CONSUMER, conf, err);
    kafka_disconnect(&connection);
    return st;
}
