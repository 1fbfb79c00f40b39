#include <stdio.h>

#include "daemon/kafka/dead_letters.h"
#include "daemon/kafka/forwarder.h"
#include "daemon/kafka/output.h"
#include "daemon/kafka/progress.h"
#include "daemon/kafka/reader.h"
#include "daemon/kafka/scout.h"

static enum status check(const struct config *config, struct error *err) {
    const struct stream_settings *settings = config_values(config, &stream_config);
    const struct feed_settings *feeds = config_values(config, &feed_config);
    enum event_format format = feeds->parser.format;
    if (settings->forward_topic[0] && format != EVENT_FORMAT_AUTO && format != EVENT_FORMAT_CAIRN) {
        return error_set(
            err, STATUS_INVALID,
            "kafka.forward_topic writes cairn's own format, so kafka.format must be auto or cairn");
    }
    return STATUS_OK;
}

static enum status forward(void *context, const struct event_batch *batch,
                           const struct control *control, struct error *err) {
    struct stream_service *stream = context;
    TRY(forwarder_send(stream->forwarder, batch, control, err));
    struct error unused;
    progress_catch_up(stream->progress, control, &unused);
    return STATUS_OK;
}

static enum status open_kafka(struct stream_service *stream, const struct snapshot *loaded,
                              struct error *err) {
    const struct stream_settings *settings = stream->settings;
    stream->kafka = stream_kafka_settings(settings);
    /* Each replica has its own progress, and so its own group. */
    snprintf(stream->group, sizeof stream->group, "cairn-%s", store_id(stream->app->store));
    stream->progress = progress_create(settings->topics);
    if (settings->dead_letter_topic[0]) {
        TRY(dead_letters_open(&stream->kafka, settings->dead_letter_topic, &stream->dead_letters,
                              err));
        stream->app->ingest->dead_letters =
            (struct rejection_sink){stream->dead_letters, dead_letters_send, dead_letters_flush};
    }
    if (settings->forward_topic[0]) {
        TRY(forwarder_open(&stream->kafka, settings->forward_topic, &stream->forwarder, err));
        stream->app->ingest->forwarder = (struct event_sink){stream, forward};
    }
    return settings->output_topic[0] ? output_open(stream, loaded, &stream->output, err)
                                     : STATUS_OK;
}

static enum status open_service(struct app *app, const struct snapshot *loaded, struct error *err) {
    struct stream_service *stream = app->stream = mem_zeroed(1, sizeof *stream);
    stream->app = app;
    stream->settings = config_values(app->config, &stream_config);
    stream->feeds = config_values(app->config, &feed_config);
    pthread_mutex_init(&stream->resume_lock, NULL);
    return stream->settings->brokers.count ? open_kafka(stream, loaded, err) : STATUS_OK;
}

static enum status start(struct app *app, struct error *err) {
    struct stream_service *stream = app->stream;
    if (!stream->progress) return STATUS_OK;
    TRY(scout_start(stream, &stream->scout, err));
    return reader_start(stream, &stream->reader, err);
}

static void stop(struct app *app) {
    struct stream_service *stream = app->stream;
    if (!stream || !stream->progress) return;
    progress_shut_down(stream->progress);
    reader_join(stream->reader);
    scout_join(stream->scout);
}

static void close_service(struct app *app) {
    struct stream_service *stream = app->stream;
    if (!stream) return;
    output_close(stream->output);
    forwarder_close(stream->forwarder);
    dead_letters_close(stream->dead_letters);
    progress_destroy(stream->progress);
    stream_kafka_settings_free(&stream->kafka);
    free(stream);
}

static enum status catch_up(struct app *app, const struct control *control, struct error *err) {
    struct progress *progress = app->stream->progress;
    return progress ? progress_catch_up(progress, control, err) : STATUS_OK;
}

static void put_kafka_status(const struct stream_service *stream, struct json_writer *json) {
    if (!stream->progress) {
        json_put_string(json, "state", "off");
        json_put_uint(json, "lag", 0);
        json_put_null(json, "error");
        return;
    }
    progress_put_status(stream->progress, json);
    if (stream->dead_letters) {
        struct dead_letter_counts counts = dead_letters_count(stream->dead_letters);
        json_open_object(json, "dead_letters");
        json_put_uint(json, "sent", counts.sent);
        json_put_uint(json, "dropped", counts.dropped);
        json_close_object(json);
    }
    if (stream->output) {
        struct output_health health = output_health(stream->output);
        json_open_object(json, "output");
        json_put_uint(json, "records", health.records);
        json_put_string(json, "error", health.error.text[0] ? health.error.text : NULL);
        json_close_object(json);
    }
}

static void put_status(struct app *app, const struct snapshot *snapshot, struct json_writer *json) {
    (void)snapshot;
    json_open_object(json, "kafka");
    put_kafka_status(app->stream, json);
    json_close_object(json);
}

static void put_metrics(struct app *app, const struct snapshot *snapshot, struct metrics *metrics) {
    (void)snapshot;
    const struct stream_service *stream = app->stream;
    if (stream->progress) progress_put_metrics(stream->progress, metrics);
    if (stream->dead_letters) {
        struct dead_letter_counts counts = dead_letters_count(stream->dead_letters);
        metrics_family(metrics, "cairn_kafka_dead_letters_total", "counter",
                       "Rejected messages, by whether the dead-letter topic got them.");
        metrics_sample(metrics, METRIC_LABELS("outcome", "sent"), (double)counts.sent);
        metrics_sample(metrics, METRIC_LABELS("outcome", "dropped"), (double)counts.dropped);
    }
    if (stream->output) {
        metrics_counter(metrics, "cairn_kafka_output_records_total",
                        "Records written to the output topic.",
                        (double)output_health(stream->output).records);
    }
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

const struct service stream_service = {
    .config = &stream_config,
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
