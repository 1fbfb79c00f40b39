#include "state/row_keys.h"

#include "state/commit.h"
#include "state/row_record.h"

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
    return account_generation(commit->draft, node) +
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

static struct row_record record_of(const struct commit *commit, enum event_type type, node_id user,
                                   node_id target) {
    return (struct row_record){
        .type = type,
        .ends = {user, target},
        .generations = {generation(commit, user), generation(commit, target)}};
}

/* Neither account is deleted, or has been since the record was made. */
static bool in_force(const struct commit *commit, const struct row_record *record) {
    for (size_t end = 0; end < 2; end++) {
        if (record->ends[end] >= commit->draft->node_count) return false;
        uint32_t now = generation(commit, record->ends[end]);
        if (now % 2 || now != record->generations[end]) return false;
    }
    return true;
}

/* Reads commit->key into commit->value, seeing the commit's own writes. */
static enum status read_row(struct commit *commit, struct error *err) {
    struct text key = buffer_text(&commit->key);
    struct text written;
    if (!row_writes_get(&commit->rows, key, &written)) {
        return database_get(commit->store, FAMILY_ROWS, key, &commit->value, err);
    }
    commit->value.length = 0;
    buffer_add_text(&commit->value, written);
    return STATUS_OK;
}

static void begin_key(struct commit *commit, char kind, struct text rest) {
    commit->key.length = 0;
    buffer_add_char(&commit->key, kind);
    buffer_add_text(&commit->key, rest);
}

static enum status get_record(struct commit *commit, char kind, struct text key,
                              struct row_record *out, bool *found, struct error *err) {
    begin_key(commit, kind, key);
    TRY(read_row(commit, err));
    *found = row_record_decode(buffer_text(&commit->value), out);
    return STATUS_OK;
}

/* NULL erases. */
static void put_record(struct commit *commit, char kind, struct text key,
                       const struct row_record *record) {
    begin_key(commit, kind, key);
    commit->value.length = 0;
    if (record) row_record_encode(&commit->value, record);
    row_writes_put(&commit->rows, buffer_text(&commit->key), buffer_text(&commit->value));
}

/* Adds `step` to the number of keys that map to the edge, and gives the new number. */
static enum status count_keys(struct commit *commit, const struct row_record *edge, int step,
                              uint64_t *count, struct error *err) {
    begin_key(commit, ROW_EDGE_COUNT, (struct text){0});
    row_record_encode(&commit->key, edge);
    TRY(read_row(commit, err));
    struct decoder in = decoder_of(buffer_text(&commit->value));
    int64_t keys = (int64_t)decode_varint(&in) + step;
    *count = keys > 0 ? (uint64_t)keys : 0;
    if (step == 0) return STATUS_OK;
    commit->value.length = 0;
    if (*count) encode_varint(&commit->value, *count);
    row_writes_put(&commit->rows, buffer_text(&commit->key), buffer_text(&commit->value));
    return STATUS_OK;
}

/* One event becomes its own change, unless that is void, and at most one removal after it. */
struct outcome {
    struct change change;
    bool is_void;
    struct change removal;
};

static enum status release_edge(struct commit *commit, const struct row_record *edge, int step,
                                struct outcome *outcome, struct error *err) {
    if (!in_force(commit, edge)) return STATUS_OK;
    uint64_t keys_left = 0;
    TRY(count_keys(commit, edge, step, &keys_left, err));
    if (keys_left > 0) return STATUS_OK;
    outcome->removal =
        (struct change){.type = edge->type == EVENT_BLOCK ? EVENT_UNBLOCK : EVENT_UNFOLLOW,
                        .continues = true,
                        .user = edge->ends[0],
                        .target = edge->ends[1]};
    return STATUS_OK;
}

static enum status add_edge(struct commit *commit, struct text key, struct outcome *outcome,
                            struct error *err) {
    const struct change *change = &outcome->change;
    struct row_record edge = record_of(commit, change->type, change->user, change->target);
    struct row_record old;
    bool found = false;
    TRY(get_record(commit, ROW_EDGE_KEY, key, &old, &found, err));
    if (found && old.type == edge.type && old.ends[0] == edge.ends[0] &&
        old.ends[1] == edge.ends[1] && in_force(commit, &old)) {
        return STATUS_OK;
    }
    if (found) TRY(release_edge(commit, &old, -1, outcome, err));
    /* Kept even when an account is deleted, so that the row's own delete is not a mystery. */
    put_record(commit, ROW_EDGE_KEY, key, &edge);
    uint64_t count = 0;
    return in_force(commit, &edge) ? count_keys(commit, &edge, 1, &count, err) : STATUS_OK;
}

static enum status remove_edge(struct commit *commit, struct text key, bool must_resolve,
                               struct outcome *outcome, struct error *err) {
    struct change named = outcome->change;
    outcome->is_void = true;
    struct row_record edge;
    bool found = false;
    TRY(get_record(commit, ROW_EDGE_KEY, key, &edge, &found, err));
    if (found) put_record(commit, ROW_EDGE_KEY, key, NULL);
    if (found && in_force(commit, &edge)) return release_edge(commit, &edge, -1, outcome, err);
    if (named.user == NO_ID || named.target == NO_ID) {
        commit->unresolved_removals += must_resolve && !found;
        return STATUS_OK;
    }
    /* The row was loaded without its key. Its edge goes, unless a keyed row holds it too. */
    edge = record_of(commit, named.type == EVENT_UNBLOCK ? EVENT_BLOCK : EVENT_FOLLOW, named.user,
                     named.target);
    return release_edge(commit, &edge, 0, outcome, err);
}

static enum status add_post(struct commit *commit, struct text key, struct row_key_rules rules,
                            struct outcome *outcome, struct error *err) {
    struct row_record post;
    bool found = false;
    TRY(get_record(commit, ROW_POST_KEY, key, &post, &found, err));
    if (found && post.expires_ms > rules.now_ms && in_force(commit, &post)) {
        outcome->is_void = true;
        return STATUS_OK;
    }
    post = record_of(commit, EVENT_POST, outcome->change.user, outcome->change.user);
    post.expires_ms = rules.now_ms + rules.post_window_ms;
    put_record(commit, ROW_POST_KEY, key, &post);
    return STATUS_OK;
}

static enum status resolve_event(struct commit *commit, const struct event *event, struct text key,
                                 struct row_key_rules rules, struct outcome *outcome,
                                 struct error *err) {
    track_generation(commit, &outcome->change);
    if (key.length == 0) return STATUS_OK;
    switch (event->type) {
    case EVENT_FOLLOW:
    case EVENT_BLOCK: return add_edge(commit, key, outcome, err);
    case EVENT_UNFOLLOW:
    case EVENT_UNBLOCK: return remove_edge(commit, key, event->must_resolve, outcome, err);
    case EVENT_POST: return add_post(commit, key, rules, outcome, err);
    default: return STATUS_OK;
    }
}

/* Does nothing but make the account exist, as any event that names it must. */
static struct change mention(node_id node, bool continues) {
    return (struct change){
        .type = EVENT_UNFOLLOW, .continues = continues, .user = node, .target = node};
}

static void add_outcome(struct change_batch *changes, const struct outcome *outcome) {
    struct change change = outcome->change;
    change_batch_add(changes, outcome->is_void ? mention(change.user, change.continues) : change);
    if (outcome->is_void && change.target != NO_ID)
        change_batch_add(changes, mention(change.target, true));
    if (outcome->removal.user != NO_ID) change_batch_add(changes, outcome->removal);
}

enum status commit_resolve_row_keys(struct commit *commit, const struct event_batch *events,
                                    struct row_key_rules rules, struct change_batch *changes,
                                    struct error *err) {
    struct change *keyed = changes->changes;
    changes->changes = NULL;
    changes->count = changes->capacity = 0;
    enum status st = STATUS_OK;
    for (size_t i = 0; st == STATUS_OK && i < events->count; i++) {
        const struct event *event = &events->events[i];
        struct outcome outcome = {.change = keyed[i], .removal = {.user = NO_ID}};
        st = resolve_event(commit, event, event_batch_text(events, event->row_key), rules, &outcome,
                           err);
        add_outcome(changes, &outcome);
    }
    free(keyed);
    return st;
}
