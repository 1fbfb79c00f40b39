#include "connectors/settings/kafka.h"

#include <syslog.h>

#include "connectors/system/log.h"

#define FIELD(member) .offset = offsetof(struct broker_settings, member)

static const char *const start_names[] = {"earliest", "latest", NULL};

static const struct config_key keys[] = {
    {.name = "kafka.brokers",
     .type = CONFIG_LIST,
     FIELD(brokers),
     .help = "HOST:PORT of some brokers; with none, events come over HTTP alone"},
    {.name = "kafka.topics",
     .type = CONFIG_LIST,
     FIELD(topics),
     .fallback = "cairn-events",
     .help = "The topics to read"},
    {.name = "kafka.start_from",
     .type = CONFIG_CHOICE,
     FIELD(start),
     .fallback = "earliest",
     .choices = start_names,
     .help = "Where to start in a topic that this store has never read"},
    {.name = "kafka.check_interval",
     .type = CONFIG_DURATION,
     FIELD(check_seconds),
     .fallback = "5s",
     .min = 0.01,
     .max = 3600,
     .help = "Time between checks for lag, new partitions and lost brokers"},
    {.name = "kafka.schema_registry",
     .type = CONFIG_STRING,
     FIELD(registry.url),
     .help = "The URL of a schema registry, for Avro messages"},
    {.name = "kafka.schema_registry_user",
     .type = CONFIG_STRING,
     FIELD(registry.user),
     .help = "The user name for the registry's basic authentication"},
    {.name = "kafka.schema_registry_password_file",
     .type = CONFIG_STRING,
     FIELD(registry.password_file),
     .help = "A file with that user's password"},
    {.name = "kafka.schema_registry_ca_file",
     .type = CONFIG_STRING,
     FIELD(registry.ca_file),
     .help = "PEM certificates to trust for the registry, in place of the system's"},
    {.name = "kafka.schema_registry_cert_file",
     .type = CONFIG_STRING,
     FIELD(registry.cert_file),
     .help = "A PEM client certificate for the registry"},
    {.name = "kafka.schema_registry_key_file",
     .type = CONFIG_STRING,
     FIELD(registry.key_file),
     .help = "That certificate's key, unless its file holds it"},
    {.name = "kafka.dead_letter_topic",
     .type = CONFIG_STRING,
     FIELD(dead_letter_topic),
     .help = "A topic that gets each rejected message, with the reason in a header"},
    {.name = "kafka.forward_topic",
     .type = CONFIG_STRING,
     FIELD(forward_topic),
     .help = "One of kafka.topics: events posted over HTTP go there, and so reach every replica"},
    {.name = "kafka.output_topic",
     .type = CONFIG_STRING,
     FIELD(output_topic),
     .help = "A compacted topic that gets each account's rank and communities"},
    {.name = "kafka.output_interval",
     .type = CONFIG_DURATION,
     FIELD(output_seconds),
     .fallback = "10s",
     .min = 0.01,
     .max = 86400,
     .help = "The least time between rounds of output"},
    {.name = "kafka.output_rank_change",
     .type = CONFIG_DOUBLE,
     FIELD(output_rank_change),
     .fallback = "0.1",
     .min = 0.0001,
     .max = 1000,
     .help = "The relative change of a rank that is worth a new output record"},
    {.name = "librdkafka.",
     .type = CONFIG_PREFIX,
     FIELD(librdkafka),
     .help = "Passed to librdkafka; KEY_file reads the value of KEY from a file"},
    {0},
};

/* Troubles reach the log through the status that they cause, so these lines are for debugging. */
static void log_line(int level, const char *line) {
    if (level <= LOG_CRIT) {
        log_error("librdkafka: %s", line);
    } else {
        log_debug("librdkafka says: %s", line);
    }
}

struct kafka_settings broker_client_settings(const struct broker_settings *settings) {
    struct buffer brokers = {0};
    for (size_t i = 0; i < settings->brokers.count; i++) {
        buffer_printf(&brokers, "%s%s", i ? "," : "", settings->brokers.items[i]);
    }
    struct config_pairs pairs = settings->librdkafka;
    struct kafka_property *properties = mem_zeroed(pairs.count, sizeof *properties);
    for (size_t i = 0; i < pairs.count; i++) {
        properties[i] = (struct kafka_property){pairs.items[i].key, pairs.items[i].value};
    }
    return (struct kafka_settings){.brokers = buffer_string(&brokers),
                                   .properties = properties,
                                   .property_count = pairs.count,
                                   .log = log_line,
                                   .topics = settings->topics.items,
                                   .topic_count = settings->topics.count};
}

void broker_client_settings_free(struct kafka_settings *kafka) {
    free((void *)kafka->brokers);
    free((void *)kafka->properties);
    *kafka = (struct kafka_settings){0};
}

static size_t times_read(const struct broker_settings *settings, const char *topic) {
    size_t times = 0;
    for (size_t i = 0; i < settings->topics.count; i++) {
        times += strcmp(settings->topics.items[i], topic) == 0;
    }
    return times;
}

static enum status check_topic_name(const char *key, const char *topic, struct error *err) {
    static const char allowed[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-";
    size_t length = strlen(topic);
    if (length > 0 && length <= 249 && strspn(topic, allowed) == length) return STATUS_OK;
    return error_set(err, STATUS_INVALID,
                     "%s: %s is not 1 to 249 letters, digits, dots, dashes and underscores", key,
                     text_quote(text_of(topic)).string);
}

static enum status check_written(const struct broker_settings *settings, const char *key,
                                 const char *topic, bool is_read, struct error *err) {
    if (!topic[0]) return STATUS_OK;
    TRY(check_topic_name(key, topic, err));
    if (settings->brokers.count == 0)
        return error_set(err, STATUS_INVALID, "%s needs kafka.brokers", key);
    if ((times_read(settings, topic) > 0) == is_read) return STATUS_OK;
    return error_set(err, STATUS_INVALID, "%s must %sbe one of kafka.topics", key,
                     is_read ? "" : "not ");
}

static enum status check_topics(const struct broker_settings *settings, struct error *err) {
    if (settings->brokers.count && settings->topics.count == 0) {
        return error_set(err, STATUS_INVALID, "kafka.brokers is set, but kafka.topics is empty");
    }
    for (size_t i = 0; i < settings->topics.count; i++) {
        const char *topic = settings->topics.items[i];
        TRY(check_topic_name("kafka.topics", topic, err));
        if (times_read(settings, topic) > 1)
            return error_set(err, STATUS_INVALID, "kafka.topics names %s twice", topic);
    }
    TRY(check_written(settings, "kafka.dead_letter_topic", settings->dead_letter_topic, false,
                      err));
    TRY(check_written(settings, "kafka.output_topic", settings->output_topic, false, err));
    TRY(check_written(settings, "kafka.forward_topic", settings->forward_topic, true, err));
    return STATUS_OK;
}

static enum status check(const void *values, struct error *err) {
    const struct broker_settings *settings = values;
    TRY(check_topics(settings, err));
    if (settings->librdkafka.count == 0) return STATUS_OK;
    bool writes =
        settings->dead_letter_topic[0] || settings->forward_topic[0] || settings->output_topic[0];
    struct kafka_settings kafka = broker_client_settings(settings);
    enum status st = kafka_settings_check(&kafka, writes, err);
    broker_client_settings_free(&kafka);
    return st;
}

const struct config_table broker_config = {
    .keys = keys, .size = sizeof(struct broker_settings), .check = check};
