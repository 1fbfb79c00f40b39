/* POST /v1/kafka/resume. While ingest is stopped the reader sleeps, so the ledger is ours. */
#include "connectors/system/log.h"
#include "daemon/kafka/progress.h"
#include "daemon/kafka/reader.h"

static const char *const from_names[] = {"earliest", "nearest", "latest", NULL};

static void put_moves(struct json_writer *json, const struct ledger_topic *before,
                      const struct ledger_topic *after) {
    for (size_t i = 0; i < after->count; i++) {
        if (!after->places[i].changed) continue;
        json_open_object(json, NULL);
        json_put_string(json, "topic", after->name);
        json_put_uint(json, "partition", i);
        json_put_int(json, "from", i < before->count ? before->places[i].next : 0);
        json_put_int(json, "to", after->places[i].next);
        json_close_object(json);
    }
}

static enum status move_offsets(struct call *call, const struct survey *survey,
                                enum resume_from from, struct ledger *before, struct ledger *after,
                                struct error *err) {
    TRY(ledger_load(before, call->app->store, err));
    TRY(ledger_load(after, call->app->store, err));
    ledger_resume(after, survey, from);
    json_open_object(&call->json, NULL);
    json_put_string(&call->json, "cause", before->stop_reason.text);
    json_open_array(&call->json, "items");
    for (size_t i = 0; i < after->topic_count; i++)
        put_moves(&call->json, &before->topics[i], &after->topics[i]);
    json_close_array(&call->json);
    json_close_object(&call->json);
    return reader_store_ledger(call->app->stream, after, err);
}

static enum status resume(struct call *call, enum resume_from from, struct error *err) {
    struct stream_service *stream = call->app->stream;
    if (!stream->progress || !progress_is_stopped(stream->progress)) {
        call->error_code = "not_stopped";
        return error_set(err, STATUS_INVALID,
                         "there is nothing to resume: no offsets have been lost");
    }
    const struct survey *survey = NULL;
    TRY(progress_survey(stream->progress, &call->control, &survey, err));
    struct ledger before = ledger_create(stream->settings->topics);
    struct ledger after = ledger_create(stream->settings->topics);
    enum status st = move_offsets(call, survey, from, &before, &after, err);
    if (st == STATUS_OK) {
        log_warning("Kafka: resuming from the %s offsets, as asked", from_names[from]);
        progress_set_stop(stream->progress, NULL);
    }
    ledger_free(&before);
    ledger_free(&after);
    shared_release(survey);
    return st;
}

enum status handle_resume(struct call *call, struct error *err) {
    unsigned from = RESUME_EARLIEST;
    TRY(call_choice(call, "from", from_names, &from, err));
    pthread_mutex_lock(&call->app->stream->resume_lock);
    enum status st = resume(call, from, err);
    pthread_mutex_unlock(&call->app->stream->resume_lock);
    return st;
}
