#include "daemon/ingest/routes.h"

#include "daemon/api/page.h"
#include "daemon/app.h"
#include "daemon/jobs/jobs.h"
#include "daemon/service.h"
#include "state/backup.h"
#include "state/journal.h"
#include "version.h"

enum status handle_status(struct call *call, struct error *err) {
    (void)err;
    const struct snapshot *snapshot = call->snapshot;
    struct json_writer *json = &call->json;
    json_open_object(json, NULL);
    json_put_string(json, "version", CAIRN_VERSION);
    json_put_uint(json, "seq", snapshot->seq);
    json_put_uint(json, "accounts", snapshot->account_count);
    json_put_uint(json, "follows", snapshot->follow_count);
    for (size_t i = 0; services[i]; i++) {
        if (services[i]->put_status) services[i]->put_status(call->app, snapshot, json);
    }
    jobs_put_status(call->app->jobs, json);
    json_close_object(json);
    return STATUS_OK;
}

static const char *const part_names[] = {"events", "rank", "recommend", "communities"};

static enum status add_parts(struct text list, unsigned *parts, struct error *err) {
    for (;;) {
        const char *comma = list.length ? memchr(list.data, ',', list.length) : NULL;
        struct text name = {list.data, comma ? (size_t)(comma - list.data) : list.length};
        size_t bit = 0;
        while (bit < COUNT_OF(part_names) && !text_is(text_trim(name), part_names[bit])) bit++;
        if (bit == COUNT_OF(part_names)) {
            return error_set(err, STATUS_INVALID,
                             "wait takes events, rank, recommend and communities, not %s",
                             text_quote(name).string);
        }
        *parts |= 1U << bit;
        if (comma == NULL) return STATUS_OK;
        list = (struct text){comma + 1, list.length - name.length - 1};
    }
}

enum status handle_sync(struct call *call, struct error *err) {
    struct app *app = call->app;
    unsigned parts = 0;
    struct text list;
    for (size_t i = 0; call_parameter(call, "wait", i, &list); i++)
        TRY(add_parts(list, &parts, err));
    /* Every part is to reflect what is in Kafka, so events are always waited for. */
    for (size_t i = 0; services[i]; i++) {
        if (services[i]->catch_up) TRY(services[i]->catch_up(app, &call->control, err));
    }
    const struct snapshot *snapshot = graph_acquire(app->graph);
    uint64_t seq = snapshot->seq;
    snapshot_release(snapshot);
    TRY(jobs_sync(app->jobs, parts ? parts : ~0U, seq, &call->control, err));
    json_open_object(&call->json, NULL);
    json_put_uint(&call->json, "seq", seq);
    json_close_object(&call->json);
    return STATUS_OK;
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
enum status handle_rejected(struct call *call, struct error *err) {
    uint32_t k = CALL_DEFAULT_K;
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

static enum status send_bytes(void *context, struct text bytes, struct error *err) {
    struct call *call = context;
    buffer_add_text(call->json.out, bytes);
    return call_flush(call, err);
}

enum status handle_backup(struct call *call, struct error *err) {
    call->content_type = "application/x-tar";
    return backup_write(call->app->store, send_bytes, call, err);
}
