/* The store and the writer, as the API and the metrics show them. */
#include "daemon/app/service.h"

#include "connectors/text/timestamp.h"
#include "core/graph/activity.h"
#include "daemon/jobs/jobs.h"
#include "daemon/writer/fold_job.h"
#include "daemon/writer/tidy.h"
#include "daemon/writer/writer_control.h"
#include "state/backup.h"
#include "state/journal.h"

static enum status open_service(struct app *app, const struct snapshot *loaded, struct error *err) {
    (void)loaded;
    tidy_open(app);
    return fold_job_open(app, err);
}

static void close_service(struct app *app) {
    fold_job_close(app);
    tidy_close(app);
}

/* Empty for impressions without a surface. */
static struct text surface_name(const struct snapshot *snapshot, uint32_t index) {
    if (index == SURFACE_NONE) return text_of("");
    return dictionary_name(&snapshot->tags, snapshot->feedback.surfaces[index].tag);
}

static void put_feedback(const struct snapshot *snapshot, struct json_writer *json) {
    struct surface total = {0};
    json_open_object(json, "feedback");
    json_open_array(json, "surfaces");
    for (uint32_t i = 0; i < SURFACE_FIRST_NAMED + snapshot->feedback.named; i++) {
        struct surface surface = snapshot->feedback.surfaces[i];
        if (surface.shown == 0) continue;
        total.shown += surface.shown;
        total.accepted += surface.accepted;
        json_open_object(json, NULL);
        json_put_text(json, "surface", surface_name(snapshot, i));
        json_put_uint(json, "shown", surface.shown);
        json_put_uint(json, "accepted", surface.accepted);
        json_close_object(json);
    }
    json_close_array(json);
    json_put_uint(json, "shown", total.shown);
    json_put_uint(json, "accepted", total.accepted);
    json_close_object(json);
}

static void put_status(struct app *app, const struct snapshot *snapshot, struct json_writer *json) {
    json_open_object(json, "events");
    json_put_uint(json, "applied", snapshot->events.applied);
    json_put_uint(json, "ignored", snapshot->events.ignored);
    json_put_uint(json, "rejected", snapshot->events.rejected);
    json_close_object(json);
    int64_t clock_ms = (int64_t)snapshot_clock(snapshot) * 1000;
    json_put_string(json, "clock", clock_ms ? timestamp_format(clock_ms).string : NULL);
    put_feedback(snapshot, json);

    struct writer_health health = writer_health(app->writer);
    json_open_object(json, "store");
    json_put_string(json, "id", store_id(app->store));
    json_put_uint(json, "disk_bytes", store_disk_bytes(app->store));
    json_put_uint(json, "journal_bytes", store_journal_bytes(app->store));
    json_put_uint(json, "unresolved_deletes", store_unresolved_removals(app->store));
    json_put_string(json, "error", health.failing ? health.error.text : NULL);
    json_close_object(json);
}

static void put_graph_metrics(const struct snapshot *snapshot, struct metrics *metrics) {
    metrics_family(metrics, "cairn_events_total", "counter", "Events since the store was made.");
    metrics_sample(metrics, METRIC_LABELS("outcome", "applied"), (double)snapshot->events.applied);
    metrics_sample(metrics, METRIC_LABELS("outcome", "ignored"), (double)snapshot->events.ignored);
    metrics_sample(metrics, METRIC_LABELS("outcome", "rejected"),
                   (double)snapshot->events.rejected);
    metrics_gauge(metrics, "cairn_accounts", "Active accounts.", snapshot->account_count);
    metrics_gauge(metrics, "cairn_follows", "Follows between active accounts.",
                  (double)snapshot->follow_count);
    metrics_gauge(metrics, "cairn_topics", "Distinct topics in memory, unused ones included.",
                  snapshot->topics.count);
    metrics_gauge(metrics, "cairn_clock_timestamp_seconds", "The time that events have reached.",
                  snapshot_clock(snapshot));
    const struct feedback *feedback = &snapshot->feedback;
    metrics_family(metrics, "cairn_feedback_shown_total", "counter",
                   "Distinct pairs of a user and an account shown to them.");
    for (uint32_t i = 0; i < SURFACE_FIRST_NAMED + feedback->named; i++) {
        metrics_sample(metrics, METRIC_LABELS("surface", surface_name(snapshot, i).data),
                       (double)feedback->surfaces[i].shown);
    }
    metrics_family(metrics, "cairn_feedback_accepted_total", "counter",
                   "Shown pairs that became a follow within 7 days.");
    for (uint32_t i = 0; i < SURFACE_FIRST_NAMED + feedback->named; i++) {
        metrics_sample(metrics, METRIC_LABELS("surface", surface_name(snapshot, i).data),
                       (double)feedback->surfaces[i].accepted);
    }
}

static void put_metrics(struct app *app, const struct snapshot *snapshot, struct metrics *metrics) {
    struct store *store = app->store;
    struct writer_health health = writer_health(app->writer);
    put_graph_metrics(snapshot, metrics);
    metrics_gauge(metrics, "cairn_store_writable", "0 while writes fail.", !health.failing);
    metrics_gauge(metrics, "cairn_store_disk_bytes", "Size of the store.",
                  (double)store_disk_bytes(store));
    metrics_gauge(metrics, "cairn_store_free_bytes", "Free space on its disk.",
                  (double)store_free_bytes(store));
    metrics_gauge(metrics, "cairn_store_journal_bytes", "Journal that a restart would replay.",
                  (double)store_journal_bytes(store));
    metrics_counter(metrics, "cairn_store_commits_total", "Synced writes of events.",
                    (double)health.commits);
    metrics_counter(metrics, "cairn_store_commit_failures_total", "Writes of events that failed.",
                    (double)health.failures);
    metrics_counter(metrics, "cairn_store_commit_seconds_total", "Time that the writer was busy.",
                    health.commit_seconds);
    metrics_counter(metrics, "cairn_store_unresolved_deletes_total",
                    "Deletes of rows whose key was unknown.",
                    (double)store_unresolved_removals(store));
    jobs_put_metrics(app->jobs, metrics);
}

static enum status send_bytes(void *context, struct text bytes, struct error *err) {
    struct call *call = context;
    buffer_add_text(call->json.out, bytes);
    return call_flush(call, err);
}

static enum status handle_backup(struct call *call, struct error *err) {
    call->content_type = "application/x-tar";
    return backup_write(call->app->store, send_bytes, call, err);
}

static const struct route routes[] = {
    {.method = "GET",
     .path = "/v1/backup",
     .access = ACCESS_WRITE,
     .lane = LANE_STREAM,
     .handle = handle_backup},
    {0},
};

const struct service writer_service = {
    .config = &store_config,
    .routes = routes,
    .open = open_service,
    .close = close_service,
    .put_status = put_status,
    .put_metrics = put_metrics,
};
