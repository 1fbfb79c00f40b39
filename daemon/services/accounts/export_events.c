/* The order matters: row keys come before the plain follows and profiles that then set labels and
 * weights exactly, and deletes come last. */
#include "daemon/services/accounts/export.h"

#include "connectors/formats/event_writer.h"
#include "connectors/system/clock.h"
#include "daemon/app/app.h"
#include "daemon/writer/writer_control.h"

struct replay {
    struct call *call;
    const struct snapshot *snapshot;
    struct event_batch batch;
};

static struct event *add(struct replay *replay, enum event_type type, node_id user,
                         node_id target) {
    struct event *event = event_batch_add(&replay->batch, type);
    event->user = event_batch_keep(&replay->batch, snapshot_name(replay->snapshot, user));
    if (event_type_has_target(type)) {
        event->target = event_batch_keep(&replay->batch, snapshot_name(replay->snapshot, target));
    }
    return event;
}

/* `weights` may be NULL. */
static enum status add_topics(struct replay *replay, struct topic_set topics, const double *weights,
                              struct error *err) {
    for (uint32_t i = 0; i < topics.count; i++) {
        struct text name = dictionary_name(&replay->snapshot->topics, topics.ids[i]);
        TRY(event_batch_add_topic(&replay->batch, name, weights ? weights[i] : 0, err));
    }
    return STATUS_OK;
}

static enum status send(struct replay *replay, struct error *err) {
    event_write_lines(replay->call->json.out, &replay->batch);
    event_batch_clear(&replay->batch);
    return call_flush(replay->call, err);
}

static enum status put_row(void *context, struct keyed_row row, struct error *err) {
    struct replay *replay = context;
    const struct snapshot *snapshot = replay->snapshot;
    struct event *event = add(replay, row.type, row.user, row.target);
    event->row_key = event_batch_keep(&replay->batch, row.key);
    /* An event without a key can have removed an edge that a key still maps to. */
    if (row.type == EVENT_FOLLOW &&
        !id_list_contains(snapshot_following(snapshot, row.user), row.target)) {
        add(replay, EVENT_UNFOLLOW, row.user, row.target);
    } else if (row.type == EVENT_BLOCK &&
               !id_list_contains(snapshot_list(snapshot, COLUMN_BLOCKING, row.user), row.target)) {
        add(replay, EVENT_UNBLOCK, row.user, row.target);
    }
    return send(replay, err);
}

static enum status put_relations(struct replay *replay, node_id user, struct error *err) {
    static const struct {
        enum column_name relation;
        enum event_type type;
    } relations[] = {
        {COLUMN_FOLLOWING, EVENT_FOLLOW},
        {COLUMN_PARKED_FOLLOWING, EVENT_FOLLOW},
        {COLUMN_BLOCKING, EVENT_BLOCK},
        {COLUMN_DISMISSED, EVENT_DISMISS},
    };
    const struct snapshot *snapshot = replay->snapshot;
    for (size_t i = 0; i < COUNT_OF(relations); i++) {
        ID_LIST_FOREACH(target, snapshot_list(snapshot, relations[i].relation, user)) {
            add(replay, relations[i].type, user, target);
            if (relations[i].type == EVENT_FOLLOW) {
                TRY(add_topics(replay, snapshot_explicit_label(snapshot, user, target), NULL, err));
            }
            TRY(send(replay, err));
        }
    }
    return STATUS_OK;
}

static enum status put_profile(struct replay *replay, node_id user, struct error *err) {
    const struct profile *profile = snapshot_account(replay->snapshot, user).profile;
    if (profile == NULL) return STATUS_OK;
    struct event *event = add(replay, EVENT_PROFILE, user, NO_ID);
    event->count = profile->posts;
    event->time_ms = profile->latest_ms;
    TRY(add_topics(replay, profile_topics(profile), profile->weights, err));
    return send(replay, err);
}

static enum status put_each_in_state(struct replay *replay, enum account_state state,
                                     enum event_type type, struct error *err) {
    for (node_id node = 0; node < replay->snapshot->node_count; node++) {
        if (snapshot_account(replay->snapshot, node).state != state) continue;
        add(replay, type, node, NO_ID);
        TRY(send(replay, err));
    }
    return STATUS_OK;
}

static enum status put_state(struct replay *replay, struct row_view *rows, struct error *err) {
    TRY(put_each_in_state(replay, ACCOUNT_ACTIVE, EVENT_CREATE, err));
    TRY(put_each_in_state(replay, ACCOUNT_INACTIVE, EVENT_DEACTIVATE, err));
    TRY(row_view_scan(rows, replay->snapshot, clock_wall_ms(), put_row, replay, err));
    for (node_id node = 0; node < replay->snapshot->node_count; node++) {
        TRY(put_profile(replay, node, err));
        TRY(put_relations(replay, node, err));
    }
    return put_each_in_state(replay, ACCOUNT_DELETED, EVENT_DELETE, err);
}

enum status handle_export_events(struct call *call, struct error *err) {
    unsigned format = 0;
    TRY(call_choice(call, "format", (const char *const[]){"jsonl", NULL}, &format, err));
    call->content_type = JSON_LINES_TYPE;
    struct row_view *rows = NULL;
    struct replay replay = {.call = call,
                            .snapshot = writer_acquire_with_rows(call->app->writer, &rows)};
    enum status st = put_state(&replay, rows, err);
    event_batch_free(&replay.batch);
    row_view_close(rows);
    snapshot_release(replay.snapshot);
    return st;
}
