/* Events that rebuild the state. Their order matters:
 * - accounts come first, so that each is created at the time it was first seen;
 * - logged follows come before row keys and plain follows, which have no times;
 * - plain follows and profiles come after row keys and posts, to set labels and weights exactly;
 * - deletes come last. */
#include "daemon/services/accounts/export.h"

#include "connectors/formats/event_writer.h"
#include "connectors/system/clock.h"
#include "core/event/names.h"
#include "core/graph/activity.h"
#include "core/graph/attributes.h"
#include "core/graph/contacts.h"
#include "core/graph/relation.h"
#include "daemon/app/app.h"
#include "daemon/writer/writer_control.h"
#include "state/reclaim.h"

struct event_export {
    struct call *call;
    const struct snapshot *snapshot;
    node_id only; /* The one account to export, or NO_ID for all. */
    int64_t now_ms;
    struct event_batch batch;
};

static struct event *add(struct event_export *export, enum event_type type, node_id user,
                         node_id target, uint32_t seconds) {
    struct event *event = event_batch_add(&export->batch, type);
    event->time_ms = (int64_t)seconds * 1000;
    if (user != NO_ID) {
        event->user = event_batch_keep(&export->batch, snapshot_name(export->snapshot, user));
    }
    if (event_type_has_target(type)) {
        event->target = event_batch_keep(&export->batch, snapshot_name(export->snapshot, target));
    }
    return event;
}

static struct event_text keep_tag(struct event_export *export, uint32_t tag) {
    if (tag == NO_ID) return (struct event_text){0};
    return event_batch_keep(&export->batch, dictionary_name(&export->snapshot->tags, tag));
}

static struct event_text keep_surface(struct event_export *export, uint32_t surface) {
    const struct feedback *feedback = &export->snapshot->feedback;
    bool named = surface != SURFACE_NONE && surface < SURFACE_FIRST_NAMED + feedback->named;
    return keep_tag(export, named ? feedback->surfaces[surface].tag : NO_ID);
}

static void add_names(struct event_export *export, const struct dictionary *names,
                      const uint32_t *ids, uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        event_batch_add_item(&export->batch, dictionary_name(names, ids[i]));
    }
}

static void add_label(struct event_export *export, node_id user, node_id target) {
    struct topic_set label = snapshot_explicit_label(export->snapshot, user, target);
    add_names(export, &export->snapshot->topics, label.ids, label.count);
}

static enum status send(struct event_export *export, struct error *err) {
    event_write_lines(export->call->json.out, &export->batch);
    event_batch_clear(&export->batch);
    return call_flush(export->call, err);
}

static enum status put_existence(struct event_export *export, node_id node, struct error *err) {
    enum account_state state = snapshot_account(export->snapshot, node).state;
    if (state != ACCOUNT_ACTIVE && state != ACCOUNT_INACTIVE) return STATUS_OK;
    add(export, EVENT_CREATE, node, NO_ID, snapshot_first_seen(export->snapshot, node));
    if (state == ACCOUNT_INACTIVE) add(export, EVENT_DEACTIVATE, node, NO_ID, 0);
    return send(export, err);
}

static int compare_pairs(const void *left, const void *right) {
    const struct recent_entry *a = left;
    const struct recent_entry *b = right;
    if (a->user != b->user) return a->user < b->user ? -1 : 1;
    return (a->target > b->target) - (a->target < b->target);
}

/* Writes the follows whose time is still known. *timed lists them by pair, for the caller to free.
 */
static enum status put_logs(struct event_export *export, struct recent_log *timed,
                            struct error *err) {
    const struct snapshot *snapshot = export->snapshot;
    struct recent_entry *kept = mem_resize(NULL, snapshot->recent_follows.count, sizeof *kept);
    timed->entries = kept;
    for (uint32_t i = 0; i < snapshot->recent_follows.count; i++) {
        struct recent_entry entry = snapshot->recent_follows.entries[i];
        if ((export->only != NO_ID && entry.user != export->only) ||
            !recent_follow_is_live(snapshot, entry) ||
            !snapshot_has_follow(snapshot, entry.user, entry.target))
            continue;
        kept[timed->count++] = entry;
        add(export, EVENT_FOLLOW, entry.user, entry.target, entry.time)->restores =
            !recent_follow_is_deferred(snapshot, entry);
        add_label(export, entry.user, entry.target);
        TRY(send(export, err));
    }
    qsort(kept, timed->count, sizeof *kept, compare_pairs);
    for (uint32_t i = 0; i < snapshot->recent_posts.count; i++) {
        struct recent_entry entry = snapshot->recent_posts.entries[i];
        if ((export->only != NO_ID && entry.user != export->only) ||
            !recent_post_is_live(snapshot, entry))
            continue;
        add(export, EVENT_POST, entry.user, NO_ID, entry.time);
        add_names(export, &snapshot->topics, &entry.target, 1);
        TRY(send(export, err));
    }
    return STATUS_OK;
}

static enum status put_row(void *context, struct keyed_row row, struct error *err) {
    struct event_export *export = context;
    const struct snapshot *snapshot = export->snapshot;
    struct event *event = add(export, row.type, row.user, row.target, 0);
    event->row_key = event_batch_keep(&export->batch, row.key);
    event->row_schema = event_batch_keep(&export->batch, row.schema);
    event->row_version = row.version;
    event->keeps_label = row.type == EVENT_FOLLOW;
    /* An event without a key can have removed an edge that a key still maps to. */
    if (row.type == EVENT_FOLLOW && !snapshot_has_follow(snapshot, row.user, row.target)) {
        add(export, EVENT_UNFOLLOW, row.user, row.target, 0)->restores = true;
    } else if (row.type == EVENT_BLOCK &&
               !id_list_contains(snapshot_list(snapshot, COLUMN_BLOCKING, row.user), row.target)) {
        add(export, EVENT_UNBLOCK, row.user, row.target, 0);
    } else if (row.type == EVENT_HIDE) {
        struct event_text reason = event->tag = keep_tag(export, row.reason);
        const struct hold *hold = snapshot_find_hold(snapshot, row.user, row.target, row.reason);
        if (hold) {
            event->until_ms = (int64_t)hold->until_ms;
        } else {
            add(export, EVENT_UNHIDE, row.user, row.target, 0)->tag = reason;
        }
    } else if (row.type == EVENT_POST) {
        /* Without a time it would arrive now, and move the clock. */
        const struct profile *profile = snapshot_account(snapshot, row.user).profile;
        event->time_ms = profile ? profile->latest_ms : 0;
    } else if (row.type == EVENT_INTERACT) {
        event->restores = true; /* With no weight, it only records its key. */
    }
    return send(export, err);
}

static enum status put_relations(struct event_export *export, node_id user, struct recent_log timed,
                                 struct error *err) {
    for (int name = 0; name < RELATION_COUNT; name++) {
        if (!relation_table[name].stored) continue;
        enum event_type type = relation_table[name].event;
        ID_LIST_FOREACH(target, snapshot_list(export->snapshot, name, user)) {
            struct recent_entry pair = {.user = user, .target = target};
            if (type == EVENT_FOLLOW &&
                bsearch(&pair, timed.entries, timed.count, sizeof pair, compare_pairs))
                continue;
            add(export, type, user, target, 0);
            if (type == EVENT_FOLLOW) add_label(export, user, target);
            TRY(send(export, err));
        }
    }
    return STATUS_OK;
}

static void add_contacts(struct event_export *export, enum column_name column, node_id node) {
    const struct snapshot *snapshot = export->snapshot;
    struct contacts contacts = snapshot_contacts(snapshot, column, node);
    for (uint32_t i = 0; i < contacts.count; i++) {
        const struct contact *contact = &contacts.items[i];
        node_id other = contact->other;
        if (!contact_is_live(snapshot, contact)) continue;
        if (column == COLUMN_UNFOLLOWED) {
            add(export, EVENT_UNFOLLOWED, node, other, contact->time);
            continue;
        }
        struct event *event = NULL;
        if (column == COLUMN_SHOWN) {
            event = add(export, EVENT_SHOWN, node, NO_ID, contact->time);
            event->tag = keep_surface(export, contact->surface);
            add_names(export, &snapshot->accounts, &other, 1);
        } else if (column == COLUMN_INTERACTS_WITH) {
            event = add(export, EVENT_INTERACT, node, other, contact->time);
        } else if (!snapshot_find_contact(snapshot, COLUMN_INTERACTS_WITH, other, node)) {
            /* Only its target still remembers this one. */
            event = add(export, EVENT_INTERACT, other, node, contact->time);
        } else {
            continue;
        }
        event->restores = true;
        event_batch_add_value(&export->batch, contact->weight);
        if (column == COLUMN_SHOWN) event_batch_add_value(&export->batch, contact->accepted);
    }
}

/* All but its existence and its relations. */
static enum status put_details(struct event_export *export, node_id node, struct error *err) {
    const struct snapshot *snapshot = export->snapshot;
    struct event_batch *batch = &export->batch;
    const struct profile *profile = snapshot_account(snapshot, node).profile;
    if (profile) {
        struct event *event = add(export, EVENT_PROFILE, node, NO_ID, 0);
        event->count = profile->posts;
        event->time_ms = profile->latest_ms;
        add_names(export, &snapshot->topics, profile_topics(profile).ids, profile->count);
        for (uint32_t i = 0; i < profile->count; i++)
            event_batch_add_value(batch, profile->weights[i]);
    }
    struct id_block attributes =
        attribute_set_members(snapshot, snapshot_attribute_set(snapshot, node));
    if (attributes.count) {
        add(export, EVENT_ATTRIBUTES, node, NO_ID, 0)->count = 0;
        add_names(export, &snapshot->tags, attributes.ids, attributes.count);
    }
    struct holds holds = snapshot_holds(snapshot, node);
    for (uint32_t i = 0; i < holds.count; i++) {
        const struct hold *hold = &holds.items[i];
        if (!hold_in_force(snapshot, hold, export->now_ms)) continue;
        struct event *event = add(export, EVENT_HIDE, node, hold->target, 0);
        event->tag = keep_tag(export, hold->reason);
        event->until_ms = (int64_t)hold->until_ms;
    }
    add_contacts(export, COLUMN_UNFOLLOWED, node);
    add_contacts(export, COLUMN_INTERACTS_WITH, node);
    if (export->only == NO_ID) add_contacts(export, COLUMN_INTERACTED_BY, node);
    add_contacts(export, COLUMN_SHOWN, node);

    struct activity activity = snapshot_activity_at(snapshot, node, 0);
    if (activity.last_follow || activity.last_gained) {
        add(export, EVENT_ACTIVITY, node, NO_ID, 0);
        const double values[] = {snapshot_first_seen(snapshot, node), activity.last_follow,
                                 activity.last_gained, activity.made_2d, activity.made_30d};
        for (size_t i = 0; i < COUNT_OF(values); i++) event_batch_add_value(batch, values[i]);
        for (int i = 0; i < HALF_LIFE_COUNT; i++) event_batch_add_value(batch, activity.gained[i]);
    }
    return send(export, err);
}

static enum status put_feedback(struct event_export *export, struct error *err) {
    const struct feedback *feedback = &export->snapshot->feedback;
    for (uint32_t i = 0; i < SURFACE_FIRST_NAMED + feedback->named; i++) {
        if (feedback->surfaces[i].shown == 0) continue;
        struct event *event = add(export, EVENT_FEEDBACK, NO_ID, NO_ID, 0);
        event->tag = keep_surface(export, i);
        event_batch_add_value(&export->batch, (double)feedback->surfaces[i].shown);
        event_batch_add_value(&export->batch, (double)feedback->surfaces[i].accepted);
    }
    return send(export, err);
}

static enum status put_reclaimed(void *context, struct text name, struct text unused,
                                 struct error *err) {
    (void)unused;
    struct event_export *export = context;
    if (dictionary_find(&export->snapshot->accounts, name) != NO_ID) return STATUS_OK;
    add(export, EVENT_DELETE, NO_ID, NO_ID, 0)->user = event_batch_keep(&export->batch, name);
    return send(export, err);
}

/* `rows` is NULL for one account, whose row keys could only be found by reading them all. */
static enum status put_state(struct event_export *export, struct row_view *rows,
                             struct recent_log *timed, struct error *err) {
    const struct snapshot *snapshot = export->snapshot;
    node_id first = rows ? 0 : export->only;
    node_id end = rows ? snapshot->node_count : first + 1;
    for (node_id node = first; node < end; node++) TRY(put_existence(export, node, err));
    TRY(put_logs(export, timed, err));
    if (rows) {
        TRY(row_view_scan(rows, snapshot, export->now_ms, put_row, export, err));
        TRY(put_feedback(export, err));
    }
    for (node_id node = first; node < end; node++) {
        TRY(put_details(export, node, err));
        TRY(put_relations(export, node, *timed, err));
    }
    for (node_id node = first; node < end; node++) {
        if (snapshot_account(snapshot, node).state != ACCOUNT_DELETED) continue;
        add(export, EVENT_DELETE, node, NO_ID, 0);
        TRY(send(export, err));
    }
    if (rows == NULL) return STATUS_OK;
    return store_scan_reclaimed(export->call->app->store, put_reclaimed, export, err);
}

enum status handle_export_events(struct call *call, struct error *err) {
    unsigned format = 0;
    TRY(call_choice(call, "format", (const char *const[]){"jsonl", NULL}, &format, err));
    struct event_export export = {.call = call, .only = NO_ID, .now_ms = clock_wall_ms()};
    struct row_view *rows = NULL;
    struct text name = {0};
    bool reclaimed = false;
    TRY(call_text(call, "account", &name, err));
    if (name.data) {
        TRY(account_id_check(name, "account", err));
        export.only = dictionary_find(&call->snapshot->accounts, name);
        reclaimed = export.only == NO_ID && snapshot_was_reclaimed(call->snapshot, name);
        if (!reclaimed && snapshot_account(call->snapshot, export.only).state == ACCOUNT_ABSENT) {
            call->error_code = "unknown_account";
            return error_set(err, STATUS_NOT_FOUND, "no account %s", text_quote(name).string);
        }
        export.snapshot = snapshot_retain(call->snapshot);
    } else {
        export.snapshot = writer_pause(call->app->writer);
        rows = row_view_open(call->app->store);
        writer_resume(call->app->writer);
    }
    call->content_type = JSON_LINES_TYPE;
    struct recent_log timed = {0};
    enum status st = reclaimed ? put_reclaimed(&export, name, text_of(""), err)
                               : put_state(&export, rows, &timed, err);
    free((void *)timed.entries);
    event_batch_free(&export.batch);
    row_view_close(rows);
    snapshot_release(export.snapshot);
    return st;
}
