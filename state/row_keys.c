#include "state/row_keys.h"

#include "state/commit.h"
#include "state/row_record.h"
#include "state/row_table.h"

enum { PREFETCH_EVENTS = 4 };

/* One event on its way to changes that need no keys. */
struct keyed_event {
    struct commit *commit;
    struct row_key_rules rules;
    bool has_shared_keys; /* Some key is used by two schemas. Until then, one read finds a row. */
    bool marks_several;   /* See ROW_MARKS_SEVERAL. */
    struct change_batch *out;

    const struct event_batch *events;
    const struct event *event;
    struct text key;
    struct text schema;
    struct change change;
};

/* Where a row's record lies, or would. */
struct row_slot {
    char kind;
    bool found;
    bool hides_unclaimed; /* The main slot holds a row of no known schema, but not this one. */
    struct row_record record;
};

bool event_batch_has_row_keys(const struct event_batch *events) {
    for (size_t i = 0; i < events->count; i++) {
        if (events->events[i].row_key.length) return true;
    }
    return false;
}

uint64_t store_unresolved_removals(struct store *store) {
    return store->unresolved_removals;
}

/* As it will be when the changes so far have been applied. */
static uint32_t generation(const struct commit *commit, node_id node) {
    return (commit->draft->deletions ? account_generation(commit->draft, node) : 0) +
           (commit->generation_steps ? commit->generation_steps[node] : 0);
}

static void track_generation(struct commit *commit, const struct change *change) {
    if (change->type != EVENT_DELETE && change->type != EVENT_CREATE) return;
    bool deleted = generation(commit, change->user) % 2;
    if (deleted != (change->type == EVENT_CREATE)) return;
    if (commit->generation_steps == NULL) {
        commit->generation_steps = mem_zeroed(commit->draft->node_count, sizeof(uint32_t));
    }
    commit->generation_steps[change->user]++;
}

/* What the change adds or removes. Both of its accounts must be named. */
static struct row_record record_of(const struct commit *commit, const struct change *change) {
    enum event_type type = change->type == EVENT_UNFOLLOW  ? EVENT_FOLLOW
                           : change->type == EVENT_UNBLOCK ? EVENT_BLOCK
                           : change->type == EVENT_UNHIDE  ? EVENT_HIDE
                                                           : (enum event_type)change->type;
    node_id target = type == EVENT_POST ? change->user : change->target;
    return (struct row_record){
        .type = type,
        .ends = {snapshot_serial(commit->draft, change->user),
                 snapshot_serial(commit->draft, target)},
        .generations = {generation(commit, change->user), generation(commit, target)},
        .reason = type == EVENT_HIDE ? change->tag : NO_ID};
}

static bool same_edge(const struct row_record *a, const struct row_record *b) {
    return a->type == b->type && a->ends[0] == b->ends[0] && a->ends[1] == b->ends[1] &&
           a->reason == b->reason;
}

/* Neither account is deleted, or has been since the record was made. */
static bool in_force(const struct commit *commit, const struct row_record *record) {
    if (record->type == ROW_TOMBSTONE) return false;
    for (size_t end = 0; end < 2; end++) {
        node_id node = snapshot_node_of_serial(commit->draft, record->ends[end]);
        if (node >= commit->draft->node_count) return false;
        uint32_t now = generation(commit, node);
        if (now % 2 || now != record->generations[end]) return false;
    }
    return true;
}

/* Reads commit->key into commit->value, seeing the commit's own writes. */
static enum status read_value(struct commit *commit, struct error *err) {
    return row_table_get(commit->rows, buffer_text(&commit->key), &commit->value, err);
}

static void set_key(const struct keyed_event *in, char kind, struct text key) {
    struct buffer *out = &in->commit->key;
    out->length = 0;
    buffer_add_char(out, kind);
    if (kind == ROW_SHARED_EDGE_KEY || kind == ROW_SHARED_POST_KEY) {
        buffer_add_text(out, in->schema);
        buffer_add_char(out, '\0');
    }
    buffer_add_text(out, key);
}

/* The record's schema lasts until the next read or write. One that has expired is not found. */
static enum status read_slot(const struct keyed_event *in, char kind, struct text key,
                             struct row_slot *out, struct error *err) {
    set_key(in, kind, key);
    TRY(read_value(in->commit, err));
    *out = (struct row_slot){.kind = kind};
    out->found = row_record_decode(buffer_text(&in->commit->value), &out->record) &&
                 !row_record_lapsed(&out->record, NULL, in->rules.now_ms);
    return STATUS_OK;
}

/* NULL erases. */
static void write_slot(struct keyed_event *in, char kind, struct text key,
                       const struct row_record *record) {
    struct commit *commit = in->commit;
    if (!in->has_shared_keys && (kind == ROW_SHARED_EDGE_KEY || kind == ROW_SHARED_POST_KEY)) {
        row_log_put(&commit->rows->layers.log, (struct text){&(char){ROW_HAS_SHARED_KEYS}, 1},
                    text_of("1"));
        in->has_shared_keys = true;
    }
    set_key(in, kind, key);
    commit->value.length = 0;
    if (record) row_record_encode(&commit->value, record);
    row_log_put(&commit->rows->layers.log, buffer_text(&commit->key), buffer_text(&commit->value));
}

static void set_edge_key(struct commit *commit, char kind, struct row_record edge) {
    edge.version = 0;
    edge.schema.length = 0;
    commit->key.length = 0;
    buffer_add_char(&commit->key, kind);
    row_record_encode(&commit->key, &edge);
}

/* Adds `step` to the number of keys that map to the edge, and gives the new number. */
static enum status count_keys(const struct keyed_event *in, struct row_record edge, int step,
                              uint64_t *count, struct error *err) {
    struct commit *commit = in->commit;
    struct row_log *log = &commit->rows->layers.log;
    bool is_last = false;
    set_edge_key(commit, ROW_SEVERAL_KEYS, edge);
    if (step < 0 && in->marks_several) {
        TRY(read_value(commit, err));
        is_last = commit->value.length == 0;
    }
    commit->key.data[0] = ROW_EDGE_COUNT;
    int64_t before = 1;
    if (!is_last) {
        TRY(read_value(commit, err));
        struct decoder stored = decoder_of(buffer_text(&commit->value));
        before = (int64_t)decode_varint(&stored);
    }
    *count = before + step > 0 ? (uint64_t)(before + step) : 0;
    if (step == 0) return STATUS_OK;
    commit->value.length = 0;
    if (*count) encode_varint(&commit->value, *count);
    row_log_put(log, buffer_text(&commit->key), buffer_text(&commit->value));
    if ((before > 1) != (*count > 1)) {
        commit->key.data[0] = ROW_SEVERAL_KEYS;
        row_log_put(log, buffer_text(&commit->key), text_of(*count > 1 ? "1" : ""));
    }
    return STATUS_OK;
}

/* Adds `step` to the edge's keys, and removes it if it has none. */
static enum status release_edge(struct keyed_event *in, const struct row_record *edge, int step,
                                struct error *err) {
    if (!in_force(in->commit, edge)) return STATUS_OK;
    uint64_t keys_left = 0;
    TRY(count_keys(in, *edge, step, &keys_left, err));
    if (keys_left > 0) return STATUS_OK;
    node_id user = snapshot_node_of_serial(in->commit->draft, edge->ends[0]);
    node_id target = snapshot_node_of_serial(in->commit->draft, edge->ends[1]);
    change_batch_add(in->out, (struct change){.type = edge->type == EVENT_BLOCK  ? EVENT_UNBLOCK
                                                      : edge->type == EVENT_HIDE ? EVENT_UNHIDE
                                                                                 : EVENT_UNFOLLOW,
                                              .continues = true,
                                              .restores = in->change.restores,
                                              .user = user,
                                              .target = target,
                                              .tag = edge->reason,
                                              .time_ms = in->change.time_ms});
    return STATUS_OK;
}

/* The first schema to use a key gets its main slot, and any other a slot of its own. A row that was
 * stored without a schema, by a back-fill or in format 1, goes to the first schema that names it,
 * unless that inserts a different row. `added` is NULL for a removal. */
static enum status find_slot(struct keyed_event *in, bool is_post, const struct row_record *added,
                             struct row_slot *out, struct error *err) {
    TRY(read_slot(in, is_post ? ROW_POST_KEY : ROW_EDGE_KEY, in->key, out, err));
    if (in->schema.length == 0 || (out->found && text_equal(out->record.schema, in->schema))) {
        return STATUS_OK;
    }
    bool unclaimed = out->found && out->record.schema.length == 0;
    struct row_slot own = {.kind = is_post ? ROW_SHARED_POST_KEY : ROW_SHARED_EDGE_KEY};
    if (in->has_shared_keys) TRY(read_slot(in, own.kind, in->key, &own, err));
    if (unclaimed && added && same_edge(&out->record, added)) {
        if (!own.found) return STATUS_OK;
        /* The stream has replayed the row's insert, and has now caught up with the back-fill. */
        write_slot(in, own.kind, in->key, NULL);
        return is_post ? STATUS_OK : release_edge(in, &own.record, -1, err);
    }
    bool is_new = is_post || in->event->row_is_new;
    if (own.found || (out->found && (!unclaimed || is_new))) {
        *out = own;
        out->hides_unclaimed = unclaimed;
    }
    return STATUS_OK;
}

/* In place of a change that is void: any event makes the accounts that it names exist. */
static void add_mentions(struct keyed_event *in, struct change *own) {
    node_id target = own->target;
    *own = (struct change){.type = EVENT_UNFOLLOW,
                           .continues = own->continues,
                           .user = own->user,
                           .target = own->user,
                           .tag = NO_ID,
                           .time_ms = own->time_ms};
    if (target == NO_ID) return;
    struct change other = *own;
    other.continues = true;
    other.user = other.target = target;
    change_batch_add(in->out, other);
}

/* The key up to and with its last slash. */
static struct text prefix_of(struct text key) {
    const char *slash = memrchr(key.data, '/', key.length);
    return (struct text){key.data, slash ? (size_t)(slash + 1 - key.data) : 0};
}

static enum status add_edge(struct keyed_event *in, bool *is_void, struct error *err) {
    struct commit *commit = in->commit;
    struct row_record edge = record_of(commit, &in->change);
    edge.version = in->event->row_version;
    edge.schema = in->schema;
    struct row_slot old;
    TRY(find_slot(in, false, &edge, &old, err));
    bool claims = old.record.schema.length == 0 && in->schema.length > 0;
    if (edge.version > 0) {
        struct row_slot floor;
        TRY(read_slot(in, ROW_FLOOR, prefix_of(in->key), &floor, err));
        bool was_removed = old.found && old.record.type == ROW_TOMBSTONE;
        *is_void = (floor.found && floor.record.version > edge.version) ||
                   (old.found && old.record.version > edge.version - was_removed);
        if (*is_void) return STATUS_OK;
    }
    bool stands = old.found && same_edge(&old.record, &edge) && in_force(commit, &old.record);
    if (stands && !claims && old.record.version >= edge.version) return STATUS_OK;
    /* Kept even when an account is deleted, so that the row's own delete is not a mystery. */
    write_slot(in, old.kind, in->key, &edge);
    if (stands) return STATUS_OK;
    if (old.found) TRY(release_edge(in, &old.record, -1, err));
    uint64_t count = 0;
    return in_force(commit, &edge) ? count_keys(in, edge, 1, &count, err) : STATUS_OK;
}

static struct row_record tombstone_of(const struct keyed_event *in) {
    return (struct row_record){.type = ROW_TOMBSTONE,
                               .expires_ms = in->rules.now_ms + in->rules.post_window_ms,
                               .reason = NO_ID,
                               .version = in->event->row_version,
                               .schema = in->schema};
}

static enum status remove_edge(struct keyed_event *in, struct error *err) {
    struct commit *commit = in->commit;
    uint64_t version = in->event->row_version;
    struct row_slot slot;
    TRY(find_slot(in, false, NULL, &slot, err));
    if (version > 0 && slot.found && slot.record.version > version) return STATUS_OK;
    /* A tombstone stops a replay of the row, and a repeat of this from taking another's row. */
    struct row_record tombstone = tombstone_of(in);
    if (version > 0 || (slot.found && slot.hides_unclaimed)) {
        write_slot(in, slot.kind, in->key, &tombstone);
    } else if (slot.found) {
        write_slot(in, slot.kind, in->key, NULL);
    }
    if (slot.found && in_force(commit, &slot.record))
        return release_edge(in, &slot.record, -1, err);
    if (in->change.user == NO_ID || in->change.target == NO_ID) {
        commit->unresolved_removals += in->event->must_resolve && !slot.found;
        return STATUS_OK;
    }
    /* The row was loaded without its key. Its edge goes, unless a keyed row holds it too. */
    struct row_record edge = record_of(commit, &in->change);
    return release_edge(in, &edge, 0, err);
}

static enum status collect_key(void *keys, struct text key, struct text value, struct error *err) {
    (void)value, (void)err;
    encode_text(keys, key);
    return STATUS_OK;
}

/* With a version, only older rows go, and older rows that arrive later are void. */
static enum status remove_by_prefix(struct keyed_event *in, struct error *err) {
    struct commit *commit = in->commit;
    uint64_t version = in->event->row_version;
    struct buffer keys = {0};
    set_key(in, ROW_EDGE_KEY, in->key);
    enum status st =
        row_layers_scan(&commit->rows->layers, buffer_text(&commit->key), collect_key, &keys, err);

    struct row_slot slot;
    struct decoder list = decoder_of(buffer_text(&keys));
    while (st == STATUS_OK && !decoder_finished(&list)) {
        struct text key = decode_text(&list);
        key = (struct text){key.data + 1, key.length - 1};
        st = read_slot(in, ROW_EDGE_KEY, key, &slot, err);
        if (st != STATUS_OK || !slot.found || (version > 0 && slot.record.version >= version))
            continue;
        write_slot(in, ROW_EDGE_KEY, key, NULL);
        st = release_edge(in, &slot.record, -1, err);
    }
    buffer_free(&keys);
    if (st != STATUS_OK || version == 0) return st;
    TRY(read_slot(in, ROW_FLOOR, in->key, &slot, err));
    struct row_record floor = tombstone_of(in);
    if (!slot.found || slot.record.version < version) write_slot(in, ROW_FLOOR, in->key, &floor);
    return STATUS_OK;
}

/* A post or an interaction counts only the first time that its key is seen. */
static enum status add_once(struct keyed_event *in, bool *is_void, struct error *err) {
    struct row_record record = record_of(in->commit, &in->change);
    struct row_slot slot;
    TRY(find_slot(in, true, &record, &slot, err));
    *is_void = slot.found && in_force(in->commit, &slot.record);
    if (*is_void) return STATUS_OK;
    record.expires_ms = in->rules.now_ms + in->rules.post_window_ms;
    record.schema = in->schema;
    write_slot(in, slot.kind, in->key, &record);
    /* This is how an export carries an interaction's key without counting it again. */
    *is_void = in->event->type == EVENT_INTERACT && in->event->restores &&
               event_value(in->events, in->event, 0) == 0;
    return STATUS_OK;
}

/* The event becomes its own change, unless that is void, and the removals that it causes. */
static enum status resolve_event(struct keyed_event *in, struct error *err) {
    size_t own = in->out->count;
    bool is_void = false;
    change_batch_add(in->out, in->change);
    track_generation(in->commit, &in->change);
    if (in->key.length == 0) return STATUS_OK;
    switch (in->event->type) {
    case EVENT_FOLLOW:
    case EVENT_BLOCK:
    case EVENT_HIDE: TRY(add_edge(in, &is_void, err)); break;
    case EVENT_UNFOLLOW:
    case EVENT_UNBLOCK:
    case EVENT_UNHIDE:
        is_void = true;
        TRY(in->event->row_is_prefix ? remove_by_prefix(in, err) : remove_edge(in, err));
        break;
    case EVENT_POST:
    case EVENT_INTERACT: TRY(add_once(in, &is_void, err)); break;
    default: break;
    }
    if (is_void) add_mentions(in, &in->out->changes[own]);
    return STATUS_OK;
}

/* Each key's filters miss the cache, so an event's are asked for a few events ahead. */
static void prefetch_event(const struct keyed_event *in, const struct event_batch *events,
                           const struct event *event, const struct change *change) {
    if (event->row_key.length == 0) return;
    struct commit *commit = in->commit;
    bool once = event->type == EVENT_POST || event->type == EVENT_INTERACT;
    set_key(in, once ? ROW_POST_KEY : ROW_EDGE_KEY, event_batch_text(events, event->row_key));
    row_table_prefetch(commit->rows, buffer_text(&commit->key));
    if (event->type != EVENT_FOLLOW) return;
    if (commit->draft->deletions) {
        snapshot_prefetch(commit->draft, COLUMN_ACCOUNTS, change->user);
        snapshot_prefetch(commit->draft, COLUMN_ACCOUNTS, change->target);
    }
    if (event->row_version > 0) {
        set_key(in, ROW_FLOOR, prefix_of(event_batch_text(events, event->row_key)));
        row_table_prefetch(commit->rows, buffer_text(&commit->key));
    }
    /* A guess, right unless one of the accounts has ever been deleted. */
    set_edge_key(commit, ROW_EDGE_COUNT,
                 (struct row_record){.type = EVENT_FOLLOW,
                                     .ends = {snapshot_serial(commit->draft, change->user),
                                              snapshot_serial(commit->draft, change->target)},
                                     .reason = NO_ID});
    row_table_prefetch(commit->rows, buffer_text(&commit->key));
}

enum status commit_resolve_row_keys(struct commit *commit, const struct event_batch *events,
                                    struct row_key_rules rules, struct change_batch *changes,
                                    struct error *err) {
    TRY(store_check_writable(commit->store, err));
    if (commit->rows == NULL) {
        commit->rows = commit->store->rows;
        pthread_mutex_lock(&commit->rows->lock);
    }
    struct keyed_event in = {.commit = commit, .rules = rules, .out = changes, .events = events};
    set_key(&in, ROW_HAS_SHARED_KEYS, text_of(""));
    TRY(read_value(commit, err));
    in.has_shared_keys = commit->value.length > 0;
    struct row_layers *layers = &commit->rows->layers;
    set_key(&in, ROW_MARKS_SEVERAL, text_of(""));
    if (layers->run_count == 0 && layers->log.key_count == 0) {
        row_log_put(&layers->log, buffer_text(&commit->key), text_of("1"));
    }
    TRY(read_value(commit, err));
    in.marks_several = commit->value.length > 0;

    struct change *keyed = changes->changes;
    changes->changes = NULL;
    changes->count = changes->capacity = 0;
    enum status st = STATUS_OK;
    for (size_t i = 0; st == STATUS_OK && i < events->count; i++) {
        size_t ahead = i + PREFETCH_EVENTS;
        if (ahead < events->count)
            prefetch_event(&in, events, &events->events[ahead], &keyed[ahead]);
        in.event = &events->events[i];
        in.key = event_batch_text(events, in.event->row_key);
        in.schema = event_batch_text(events, in.event->row_schema);
        in.change = keyed[i];
        st = resolve_event(&in, err);
    }
    free(keyed);
    return st;
}
