#include "daemon/services/status/routes.h"

#include "daemon/app/app.h"
#include "daemon/app/service.h"
#include "daemon/jobs/jobs.h"
#include "version.h"

enum status handle_status(struct call *call, struct error *err) {
    (void)err;
    struct app *app = call->app;
    const struct snapshot *snapshot = call->snapshot;
    struct json_writer *json = &call->json;
    json_open_object(json, NULL);
    json_put_string(json, "version", CAIRN_VERSION);
    json_put_uint(json, "seq", snapshot->seq);
    json_put_uint(json, "accounts", snapshot->account_count);
    json_put_uint(json, "follows", snapshot->follow_count);
    for (size_t i = 0; app->services[i]; i++) {
        if (app->services[i]->put_status) app->services[i]->put_status(app, snapshot, json);
    }
    jobs_put_status(app->jobs, json);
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
    for (size_t i = 0; app->services[i]; i++) {
        if (app->services[i]->catch_up) TRY(app->services[i]->catch_up(app, &call->control, err));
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
