/* Kafka in and out.
 *
 *   metadata poller ──▶ progress ◀──▶ consumer ──▶ pending batch ──▶ writer
 *                          ▲
 *                sync, status, resume
 */
#include "daemon/app/service.h"

#include <stdio.h>

#include "connectors/settings/feeds.h"
#include "connectors/system/clock.h"
#include "connectors/system/log.h"
#include "connectors/system/thread.h"
#include "daemon/kafka/dead_letters.h"
#include "daemon/kafka/forwarder.h"
#include "daemon/kafka/output.h"
#include "daemon/kafka/progress.h"

/* How long a sync goes on trying a partition that has a fault. */
static const double sync_patience_seconds = 2;

/* There is none without brokers. */
struct kafka_service {
    struct kafka_settings client;
    char group[96];
    struct kafka_fetcher *fetcher;
    struct kafka_cluster *cluster;
    struct consumer *consumer;
    struct kafka_progress *progress;
    pthread_t threads[2];
    size_t thread_count;

    /* Each is NULL unless it is configured. */
    struct registry *registry;
    struct dead_letters *dead_letters;
    struct forwarder *forwarder;
    struct output *output;
};

static enum status check(const struct config *config, struct error *err) {
    const struct broker_settings *settings = config_values(config, &broker_config);
    enum event_format format = feed_parser_options(config, false).format;
    if (settings->forward_topic[0] && format != EVENT_FORMAT_AUTO && format != EVENT_FORMAT_CAIRN) {
        return error_set(
            err, STATUS_INVALID,
            "kafka.forward_topic writes cairn's own format, so kafka.format must be auto or cairn");
    }
    struct registry *registry = NULL;
    if (settings->registry.url[0]) TRY(registry_open(&settings->registry, &registry, err));
    registry_close(registry);
    return STATUS_OK;
}

/* Waiting to read the events back lets the client see its own writes. If that fails they are still
 * safe in Kafka. */
static enum status forward(void *context, const struct event_batch *batch,
                           const struct control *control, struct error *err) {
    struct kafka_service *kafka = context;
    TRY(forwarder_send(kafka->forwarder, batch, control, err));
    struct error unused;
    progress_catch_up(kafka->progress, 0, control, &unused);
    return STATUS_OK;
}

static enum status open_service(struct app *app, const struct snapshot *loaded, struct error *err) {
    const struct broker_settings *settings = config_values(app->config, &broker_config);
    if (settings->brokers.count == 0) return STATUS_OK;
    struct kafka_service *kafka = app->kafka = mem_zeroed(1, sizeof *kafka);
    struct kafka_settings *client = &kafka->client;
    *client = broker_client_settings(settings);
    /* Each replica has its own offsets, and so its own group. */
    snprintf(kafka->group, sizeof kafka->group, "cairn-%s", store_id(app->store));
    client->group = kafka->group;
    kafka->fetcher = kafka_fetcher_create(client);
    kafka->progress = progress_create(settings, kafka->fetcher);
    const struct control *control = progress_control(kafka->progress);
    TRY(kafka_cluster_open(client, control, &kafka->cluster, err));
    if (settings->registry.url[0]) TRY(registry_open(&settings->registry, &kafka->registry, err));
    kafka->consumer = consumer_create(settings, (struct consumer_ports){
                                                    .fetcher = kafka->fetcher,
                                                    .registry = kafka->registry,
                                                    .ingest = app->ingest,
                                                    .control = control,
                                                    .clock_seconds = clock_seconds,
                                                    .clock_wall_ms = clock_wall_ms,
                                                    .submit = pending_batch_submit,
                                                    .wait = pending_batch_wait,
                                                    .publish = progress_publish,
                                                    .context = kafka->progress,
                                                });
    TRY(store_scan_positions(app->store, OFFSETS_KEY_PREFIX, consumer_load, kafka->consumer, err));
    if (settings->dead_letter_topic[0]) {
        TRY(dead_letters_open(client, settings->dead_letter_topic, &kafka->dead_letters, err));
        app->ingest->dead_letters =
            (struct rejection_sink){kafka->dead_letters, dead_letters_send, dead_letters_flush};
    }
    if (settings->forward_topic[0]) {
        TRY(forwarder_open(client, settings->forward_topic, &kafka->forwarder, err));
        app->ingest->forwarder = (struct event_sink){kafka, forward};
    }
    if (settings->output_topic[0]) TRY(output_open(app, client, loaded, &kafka->output, err));
    return STATUS_OK;
}

static void *run_poller(void *argument) {
    struct kafka_service *kafka = argument;
    progress_run_poller(kafka->progress, kafka->cluster);
    return NULL;
}

static void *run_consumer(void *argument) {
    struct kafka_service *kafka = argument;
    progress_run_consumer(kafka->progress, kafka->consumer);
    return NULL;
}

static enum status start(struct app *app, struct error *err) {
    struct kafka_service *kafka = app->kafka;
    if (!kafka) return STATUS_OK;
    TRY(thread_start(&kafka->threads[0], "kafka-metadata", THREAD_PROMPT, run_poller, kafka, err));
    kafka->thread_count++;
    TRY(thread_start(&kafka->threads[1], "kafka-consumer", THREAD_BULK, run_consumer, kafka, err));
    kafka->thread_count++;
    return STATUS_OK;
}

static void stop(struct app *app) {
    struct kafka_service *kafka = app->kafka;
    if (!kafka) return;
    progress_shut_down(kafka->progress);
    while (kafka->thread_count) pthread_join(kafka->threads[--kafka->thread_count], NULL);
    consumer_destroy(kafka->consumer); /* It may need the writer once more. */
    kafka->consumer = NULL;
}

static void close_service(struct app *app) {
    struct kafka_service *kafka = app->kafka;
    if (!kafka) return;
    consumer_destroy(kafka->consumer);
    output_close(kafka->output);
    forwarder_close(kafka->forwarder);
    dead_letters_close(kafka->dead_letters);
    registry_close(kafka->registry);
    kafka_cluster_close(kafka->cluster);
    kafka_fetcher_destroy(kafka->fetcher);
    progress_destroy(kafka->progress);
    broker_client_settings_free(&kafka->client);
    free(kafka);
}

static enum status catch_up(struct app *app, const struct control *control, struct error *err) {
    if (!app->kafka) return STATUS_OK;
    return progress_catch_up(app->kafka->progress, sync_patience_seconds, control, err);
}

static void put_status(struct app *app, const struct snapshot *snapshot, struct json_writer *json) {
    (void)snapshot;
    const struct kafka_service *kafka = app->kafka;
    json_open_object(json, "kafka");
    if (kafka) {
        progress_put_status(kafka->progress, json);
    } else {
        json_put_string(json, "state", "off");
        json_put_uint(json, "lag", 0);
        json_put_null(json, "error");
    }
    if (kafka && kafka->dead_letters) {
        struct dead_letter_counts counts = dead_letters_count(kafka->dead_letters);
        json_open_object(json, "dead_letters");
        json_put_uint(json, "sent", counts.sent);
        json_put_uint(json, "dropped", counts.dropped);
        json_close_object(json);
    }
    if (kafka && kafka->output) {
        struct output_health health = output_health(kafka->output);
        json_open_object(json, "output");
        json_put_uint(json, "records", health.records);
        json_put_string(json, "error", health.error.text[0] ? health.error.text : NULL);
        json_close_object(json);
    }
    json_close_object(json);
}

static void put_metrics(struct app *app, const struct snapshot *snapshot, struct metrics *metrics) {
    (void)snapshot;
    const struct kafka_service *kafka = app->kafka;
    if (!kafka) return;
    progress_put_metrics(kafka->progress, metrics);
    if (kafka->dead_letters) {
        struct dead_letter_counts counts = dead_letters_count(kafka->dead_letters);
        metrics_family(metrics, "cairn_kafka_dead_letters_total", "counter",
                       "Rejected messages, by whether the dead-letter topic got them.");
        metrics_sample(metrics, METRIC_LABELS("outcome", "sent"), (double)counts.sent);
        metrics_sample(metrics, METRIC_LABELS("outcome", "dropped"), (double)counts.dropped);
    }
    if (kafka->output) {
        metrics_counter(metrics, "cairn_kafka_output_records_total",
                        "Records written to the output topic.",
                        (double)output_health(kafka->output).records);
    }
}

static enum status handle_resume(struct call *call, struct error *err) {
    static const char *const from_names[] = {"earliest", "nearest", "latest", NULL};
    unsigned from = RESUME_EARLIEST;
    TRY(call_choice(call, "from", from_names, &from, err));
    const struct kafka_service *kafka = call->app->kafka;
    enum status st = STATUS_INVALID;
    if (kafka) st = progress_resume(kafka->progress, from, &call->control, &call->json, err);
    if (st == STATUS_OK) log_warning("Kafka: resumed with from=%s, as asked", from_names[from]);
    if (st != STATUS_INVALID) return st;
    call->error_code = "not_stopped";
    return error_set(err, st, "there is nothing to resume: no offsets have been lost");
}

static const struct route routes[] = {
    {.method = "POST",
     .path = "/v1/kafka/resume",
     .parameters = ROUTE_PARAMETERS("from"),
     .access = ACCESS_WRITE,
     .lane = LANE_WAIT,
     .max_body_bytes = 1024,
     .handle = handle_resume},
    {0},
};

const struct service kafka_service = {
    .config = &broker_config,
    .check = check,
    .routes = routes,
    .open = open_service,
    .start = start,
    .stop = stop,
    .close = close_service,
    .catch_up = catch_up,
    .put_status = put_status,
    .put_metrics = put_metrics,
};
