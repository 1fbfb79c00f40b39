#include <stdio.h>

#include "connectors/settings/feeds.h"
#include "connectors/text/slice.h"
#include "core/base/codec.h"
#include "daemon/app/service.h"
#include "daemon/http/page.h"
#include "daemon/ingest/ingest.h"
#include "state/journal.h"

/* Format 1 kept two of the totals for each source, as a version and two varints. */
static enum status load_old_totals(void *totals, struct text key, struct text value,
                                   struct error *err) {
    (void)key, (void)err;
    struct decoder in = decoder_of(value);
    if (decode_varint(&in) != 1) return STATUS_OK;
    feed_counts_at(totals, FEED_TRUNCATES, text_of(""))->value += decode_varint(&in);
    feed_counts_at(totals, FEED_KEYLESS_DELETES, text_of(""))->value += decode_varint(&in);
    return STATUS_OK;
}

static enum status load_total(void *totals, struct text key, struct text value, struct error *err) {
    (void)err;
    struct text label = text_after(key, strlen(FEED_TOTAL_PREFIX));
    struct text name = text_take_until(&label, '/');
    struct decoder in = decoder_of(value);
    for (enum feed_counter counter = 0; counter < FEED_COUNTER_COUNT; counter++) {
        if (text_is(name, feed_counters[counter].name))
            feed_counts_at(totals, counter, label)->value = decode_varint(&in);
    }
    return STATUS_OK;
}

static enum status open_service(struct app *app, const struct snapshot *loaded, struct error *err) {
    (void)loaded;
    struct ingest_service *ingest = app->ingest = mem_alloc(sizeof *ingest);
    *ingest = (struct ingest_service){
        .app = app,
        .parser = feed_parser_options(app->config, store_began_as_format_1(app->store)),
        .lock = PTHREAD_MUTEX_INITIALIZER};
    TRY(store_scan_positions(app->store, "losses/", load_old_totals, &ingest->totals, err));
    return store_scan_positions(app->store, FEED_TOTAL_PREFIX, load_total, &ingest->totals, err);
}

static void close_service(struct app *app) {
    if (!app->ingest) return;
    feed_counts_free(&app->ingest->totals);
    free(app->ingest);
}

static void put_status(struct app *app, const struct snapshot *snapshot, struct json_writer *json) {
    (void)snapshot;
    const struct feed_counts *totals = &app->ingest->totals;
    json_open_object(json, "feeds");
    pthread_mutex_lock(&app->ingest->lock);
    for (enum feed_counter counter = 0; counter < FEED_COUNTER_COUNT; counter++) {
        const struct feed_counter_info *info = &feed_counters[counter];
        uint64_t total = feed_counts_total(totals, counter);
        if (!info->label) {
            json_put_uint(json, info->name, total);
        } else if (total) {
            json_open_object(json, info->name);
            for (size_t i = 0; i < totals->count; i++) {
                const struct feed_count *item = &totals->items[i];
                if (item->counter == counter) json_put_uint(json, item->label, item->value);
            }
            json_close_object(json);
        }
    }
    pthread_mutex_unlock(&app->ingest->lock);
    json_close_object(json);
}

static void put_metrics(struct app *app, const struct snapshot *snapshot, struct metrics *metrics) {
    (void)snapshot;
    const struct feed_counts *totals = &app->ingest->totals;
    pthread_mutex_lock(&app->ingest->lock);
    for (enum feed_counter counter = 0; counter < FEED_COUNTER_COUNT; counter++) {
        const struct feed_counter_info *info = &feed_counters[counter];
        char name[64];
        snprintf(name, sizeof name, "cairn_feed_%s_total", info->name);
        metrics_family(metrics, name, "counter", info->help);
        if (!info->label) metrics_sample(metrics, NULL, (double)feed_counts_total(totals, counter));
        for (size_t i = 0; info->label && i < totals->count; i++) {
            const struct feed_count *item = &totals->items[i];
            if (item->counter != counter) continue;
            metrics_sample(metrics, METRIC_LABELS(info->label, item->label), (double)item->value);
        }
    }
    pthread_mutex_unlock(&app->ingest->lock);
}

static void put_rejection(struct json_writer *json, const struct rejection *rejection) {
    json_open_object(json, NULL);
    json_put_int(json, "time_ms", rejection->time_ms);
    json_put_string(json, "origin", rejection->origin);
    json_put_string(json, "reason", rejection->reason);
    json_put_string(json, "excerpt", rejection->excerpt);
    json_close_object(json);
}

/* Newest first. The cursor is how many older rejections are left. */
static enum status handle_rejected(struct call *call, struct error *err) {
    uint32_t k = API_DEFAULT_K;
    uint64_t left = 0;
    TRY(call_k(call, &k, err));
    TRY(page_start(call, &left, err));
    uint64_t total = call->snapshot->events.rejected;
    uint64_t oldest = total - MIN(total, REJECTIONS_KEPT);
    left = left ? MIN(left, total) : total;
    json_open_object(&call->json, NULL);
    json_put_uint(&call->json, "total", total);
    json_open_array(&call->json, "items");
    while (k > 0 && left > oldest) {
        struct rejection rejection;
        enum status st = store_get_rejection(call->app->store, --left, &rejection, err);
        if (st == STATUS_NOT_FOUND) continue;
        TRY(st);
        put_rejection(&call->json, &rejection);
        k--;
    }
    json_close_array(&call->json);
    page_put_next(call, left > oldest, left);
    json_close_object(&call->json);
    return STATUS_OK;
}

static const struct route routes[] = {
    {.method = "POST",
     .path = "/v1/events",
     .access = ACCESS_WRITE,
     .lane = LANE_INGEST,
     .max_body_bytes = 64 << 20,
     .handle = handle_events},
    {.method = "GET",
     .path = "/v1/rejected",
     .parameters = ROUTE_PARAMETERS("k", "after"),
     .handle = handle_rejected},
    {0},
};

const struct service ingest_service = {
    .config = &feed_config,
    .routes = routes,
    .open = open_service,
    .close = close_service,
    .put_status = put_status,
    .put_metrics = put_metrics,
};
