#include "connectors/kafka/client.h"

#include "connectors/kafka/connection.h"
#include "core/base/memory.h"

enum {
    FETCHER = 1 << KAFKA_FETCHER,
    POLLER = 1 << KAFKA_POLLER,
    PRODUCER = 1 << KAFKA_PRODUCER,
    EVERY_ROLE = FETCHER | POLLER | PRODUCER,
};

static const struct {
    unsigned roles;
    struct kafka_property property;
} defaults[] = {
    {EVERY_ROLE, {"client.id", "cairn"}},
    {EVERY_ROLE, {"socket.keepalive.enable", "true"}},
    {EVERY_ROLE, {"socket.nagle.disable", "true"}},
    {EVERY_ROLE, {"reconnect.backoff.max.ms", "2000"}},
    {FETCHER | POLLER, {"enable.auto.commit", "false"}},
    {FETCHER | POLLER, {"isolation.level", "read_committed"}},
    {FETCHER, {"enable.auto.offset.store", "false"}},
    {FETCHER, {"auto.offset.reset", "error"}},
    {FETCHER, {"enable.partition.eof", "true"}},
    {FETCHER, {"check.crcs", "true"}},
    /* A queued record costs some 400 bytes, and one queue is read while the next fills. */
    {FETCHER, {"queued.min.messages", "50000"}},
    {FETCHER, {"queued.max.messages.kbytes", "32768"}},
    {POLLER, {"socket.timeout.ms", "3000"}}, /* Soon gives up a broker that hangs. */
    {PRODUCER, {"enable.idempotence", "true"}},
    {PRODUCER, {"partitioner", "murmur2_random"}},
    {PRODUCER, {"compression.type", "zstd"}},
    {PRODUCER, {"compression.level", "1"}},
    {PRODUCER, {"linger.ms", "10"}},
    {PRODUCER, {"message.timeout.ms", "30000"}},
    {PRODUCER, {"message.max.bytes", "16777216"}}, /* Leaves the limit to the brokers. */
    {PRODUCER, {"queue.buffering.max.kbytes", "65536"}},
};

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

static const char *given(const struct kafka_settings *settings, const char *key) {
    const char *value = NULL;
    for (size_t i = 0; i < settings->property_count; i++) {
        if (strcmp(settings->properties[i].key, key) == 0) value = settings->properties[i].value;
    }
    return value;
}

/* A small fetch, since a compressed one swells tenfold, but not below what librdkafka demands. */
static void set_fetch_size(rd_kafka_conf_t *conf, const struct kafka_settings *settings) {
    const char *message_bytes = given(settings, "message.max.bytes");
    bool large = message_bytes && strtoll(message_bytes, NULL, 0) > 2097152;
    rd_kafka_conf_set(conf, "fetch.max.bytes", large ? message_bytes : "2097152", NULL, 0);
}

enum status kafka_configure(const struct kafka_settings *settings, enum kafka_role role,
                            rd_kafka_conf_t **out, struct error *err) {
    rd_kafka_conf_t *conf = rd_kafka_conf_new();
    enum status st = STATUS_OK;
    for (size_t i = 0; st == STATUS_OK && i < COUNT_OF(defaults); i++) {
        struct kafka_property row = defaults[i].property;
        if (!(defaults[i].roles & 1U << role)) continue;
        if (rd_kafka_conf_set(conf, row.key, row.value, err->text, sizeof err->text))
            st = STATUS_INVALID;
    }
    rd_kafka_conf_set(conf, "bootstrap.servers", settings->brokers, NULL, 0);
    if (role == KAFKA_POLLER) rd_kafka_conf_set(conf, "group.id", settings->group, NULL, 0);
    if (role == KAFKA_FETCHER) set_fetch_size(conf, settings);
    if (role == KAFKA_FETCHER && rd_kafka_version() >= FIRST_WITH_QUEUE_BACKOFF)
        rd_kafka_conf_set(conf, "fetch.queue.backoff.ms", "10", NULL, 0);
    for (size_t i = 0; st == STATUS_OK && i < settings->property_count; i++) {
        struct kafka_property property = settings->properties[i];
        if (role != KAFKA_POLLER && strcmp(property.key, "group.id") == 0) continue;
        st = set_property(conf, property, err);
        if (st != STATUS_OK) error_prefix(err, "librdkafka.%s", property.key);
    }
    if (st == STATUS_OK) {
        *out = conf;
    } else {
        rd_kafka_conf_destroy(conf);
    }
    return st;
}

enum status kafka_settings_check(const struct kafka_settings *settings, bool writes,
                                 struct error *err) {
    const char *group = given(settings, "group.id");
    if (group && !group[0]) return error_set(err, STATUS_INVALID, "librdkafka.group.id is empty");
    struct kafka_settings offline = *settings;
    offline.brokers = "";
    offline.group = "cairn";
    for (enum kafka_role role = 0; role <= (writes ? KAFKA_PRODUCER : KAFKA_POLLER); role++) {
        rd_kafka_conf_t *conf = NULL;
        TRY(kafka_configure(&offline, role, &conf, err));
        struct kafka_connection connection = {0};
        rd_kafka_type_t type = role == KAFKA_PRODUCER ? RD_KAFKA_PRODUCER : RD_KAFKA_CONSUMER;
        TRY(kafka_connect(&connection, &offline, type, conf, err));
        /* A topic's own settings are checked only when it gets a handle. */
        rd_kafka_topic_t *topic = rd_kafka_topic_new(connection.handle, "cairn", NULL);
        if (topic) rd_kafka_topic_destroy(topic);
        kafka_disconnect(&connection);
        if (!topic) {
            return error_set(err, STATUS_INVALID,
                             "librdkafka: the settings of topics contradict each other");
        }
    }
    return STATUS_OK;
}
