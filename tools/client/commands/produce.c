#include "connectors/formats/event_writer.h"
#include "connectors/kafka/producer.h"
#include "connectors/settings/kafka.h"
#include "tools/client/view.h"
#include "tools/dataset/transfer.h"

enum {
    BATCH_EVENTS = 1 << 14,
    /* librdkafka's mock broker keeps 5 MiB a partition, and one account may fill a partition. */
    PACE_BYTES = 4 << 20,
    RECORD_OVERHEAD_BYTES = 16,
};

struct produce_options {
    const char *brokers;
    const char *topic;
    struct string_list properties;
    bool pace;
    struct transfer_options transfer;
};

static const struct command_option options[] = {
    {.name = "brokers",
     .type = OPTION_STRING,
     .offset = offsetof(struct produce_options, brokers),
     .value = "LIST",
     .help = "The Kafka brokers, as HOST:PORT with commas"},
    {.name = "topic",
     .type = OPTION_STRING,
     .offset = offsetof(struct produce_options, topic),
     .value = "NAME",
     .fallback = "cairn-events",
     .help = "The Kafka topic to write to"},
    {.name = "property",
     .letter = 'X',
     .type = OPTION_LIST,
     .offset = offsetof(struct produce_options, properties),
     .value = "KEY=VALUE",
     .help = "A librdkafka setting; KEY_file=PATH reads its value from a file"},
    {.name = "pace",
     .type = OPTION_FLAG,
     .offset = offsetof(struct produce_options, pace),
     .help = "Wait for the daemon to catch up every 4 MiB, and at the end"},
    OPTIONS_FROM(transfer_flags, struct produce_options, transfer),
    {0},
};

struct sender {
    struct kafka_producer *producer;
    const char *topic;
    struct api *pacer; /* NULL without --pace. */
    struct buffer value;
    size_t unflushed_bytes;
    uint64_t queued;
    uint64_t produced; /* Acknowledged. */
};

static enum status flush(void *context, struct error *err) {
    struct sender *sender = context;
    TRY(kafka_producer_flush(sender->producer, &(struct control){0}, err));
    sender->produced = sender->queued;
    sender->unflushed_bytes = 0;
    if (sender->pacer == NULL) return STATUS_OK;
    struct url url = url_of("/v1/sync");
    url_parameter(&url, "wait", "events");
    struct text reply;
    enum status st = api_post(sender->pacer, &url, text_of(""), &reply, err);
    url_free(&url);
    return st == STATUS_OK ? st : error_context(err, st, "waiting for the daemon");
}

static enum status send_batch(void *context, const struct event_batch *batch, struct error *err) {
    struct sender *sender = context;
    for (size_t i = 0; i < batch->count; i++) {
        struct kafka_record record = {.topic = sender->topic};
        TRY(event_kafka_key(batch, &batch->events[i], &record.key, err));
        sender->value.length = 0;
        event_write(&(struct json_writer){.out = &sender->value}, batch, &batch->events[i]);
        record.value = buffer_text(&sender->value);
        size_t size = record.key.length + record.value.length + RECORD_OVERHEAD_BYTES;
        if (sender->pacer && sender->unflushed_bytes + size > PACE_BYTES) TRY(flush(sender, err));
        TRY(kafka_producer_send(sender->producer, &record, &(struct control){0}, err));
        sender->unflushed_bytes += size;
        sender->queued++;
    }
    return STATUS_OK;
}

static char *joined(const char *first, const char *second) {
    struct buffer both = {0};
    buffer_printf(&both, "%s%s", first, second);
    buffer_string(&both);
    return both.data;
}

/* As the daemon's own settings, so that KEY_file means the same to both. */
static enum status load_settings(struct client *client, struct config **out, struct error *err) {
    const struct produce_options *given = client->options;
    const struct string_list *pairs = &given->properties;
    for (size_t i = 0; i < pairs->count; i++) {
        if (!strchr(pairs->items[i], '=')) return usage_error(client, err, "-X takes KEY=VALUE");
    }
    char **words = mem_zeroed(pairs->count + 1, sizeof *words);
    for (size_t i = 0; i < pairs->count; i++) words[i] = joined("librdkafka.", pairs->items[i]);
    words[pairs->count] = joined("kafka.brokers=", given->brokers);
    const struct config_table *const tables[] = {&broker_config, NULL};
    struct config_sources sources = {.overrides = (const char *const *)words,
                                     .override_count = pairs->count + 1};
    enum status st = config_load(tables, sources, out, err);
    for (size_t i = 0; i <= pairs->count; i++) free(words[i]);
    free(words);
    return st;
}

static enum status open_producer(struct client *client, struct kafka_producer **out,
                                 struct error *err) {
    struct config *config = NULL;
    TRY(load_settings(client, &config, err));
    struct kafka_settings settings = broker_client_settings(config_values(config, &broker_config));
    enum status st = kafka_producer_open(&settings, out, err);
    broker_client_settings_free(&settings);
    config_destroy(config);
    return st;
}

/* A daemon without Kafka is always caught up, and would set no pace at all. */
static enum status check_pacer(struct api *api, struct error *err) {
    struct url url = url_of("/v1/status");
    struct text reply;
    struct json_value status;
    enum status st = api_get(api, &url, &reply, err);
    url_free(&url);
    TRY(st);
    TRY(api_parse(api, reply, &status, err));
    if (!text_is(json_text(view_find(status, "kafka.state")), "off")) return STATUS_OK;
    return error_set(err, STATUS_INVALID, "--pace needs a daemon that reads from Kafka");
}

static enum status send_files(struct client *client, struct sender *sender, struct error *err) {
    const struct produce_options *given = client->options;
    TRY(kafka_producer_find_topic(sender->producer, sender->topic, err));
    if (sender->pacer) TRY(check_pacer(sender->pacer, err));
    struct transfer_sink sink = {.verb = "Producing",
                                 .batch_events = BATCH_EVENTS,
                                 .take = send_batch,
                                 .flush = flush,
                                 .context = sender};
    struct transfer_totals totals;
    enum status st = transfer_files(client, &given->transfer, &sink, &totals, err);
    const struct transfer_count counts[] = {{"rows", totals.rows},
                                            {"produced", sender->produced},
                                            {"ignored", totals.ignored},
                                            {"rejected", totals.rejected}};
    if (st == STATUS_OK || sender->produced > 0) {
        transfer_print_counts(client, counts, COUNT_OF(counts), totals.seconds);
    }
    if (st == STATUS_OK) return transfer_check_rejected(&totals, err);
    if (sender->queued == sender->produced) return st;
    return error_context(err, st, "up to %ju events may have reached Kafka",
                         (uintmax_t)sender->queued);
}

static enum status run_produce(struct client *client, struct error *err) {
    const struct produce_options *given = client->options;
    if (given->transfer.dry_run) return transfer_dry_run(client, &given->transfer, err);
    if (!given->brokers) return usage_error(client, err, "produce needs --brokers");
    struct sender sender = {.topic = given->topic, .pacer = given->pace ? client->api : NULL};
    TRY(open_producer(client, &sender.producer, err));
    enum status st = send_files(client, &sender, err);
    kafka_producer_close(sender.producer);
    buffer_free(&sender.value);
    return st;
}

const struct command produce_command = {
    .name = "produce",
    .args = "FILE...",
    .min_args = 1,
    .max_args = ARGS_UNLIMITED,
    .summary = "Write follows, topics or events from files to Kafka",
    .details = "It reads what load reads, and writes one event a message, keyed by user and "
               "partitioned as Java's client does it. It returns once the brokers have "
               "acknowledged everything.\n"
               "Use --pace with a broker that keeps less than the files hold.",
    .examples = EXAMPLES("cairn produce --brokers localhost:9092 follows.csv.gz"),
    .options = options,
    .options_size = sizeof(struct produce_options),
    .run = run_produce,
};
