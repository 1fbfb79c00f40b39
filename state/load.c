/* Start-up: the folded graph, then the journal that follows it. */
#include <unistd.h>

#include "state/commit.h"
#include "state/fold_keys.h"
#include "state/reclaim.h"
#include "state/records.h"

/* Publishing lets go of the spans that replay has replaced. */
enum { REPLAY_PUBLISH_CHANGES = 1 << 20 };

struct load {
    struct store *store;
    struct graph *graph;
    const struct control *control;
    enum name_kind kind;
    bool (*decode_account)(struct account_decoder *room, struct decoder *in, struct graph *graph,
                           node_id node);
    struct account_decoder room;
    struct change_batch changes;
    size_t unpublished;
};

static enum status load_names(void *context, struct text key, struct text value,
                              struct error *err) {
    (void)key;
    struct load *load = context;
    struct decoder in = decoder_of(value);
    if (!names_decode(&in, load->graph, load->kind) || !decoder_finished(&in)) {
        return database_damaged(load->store, "a block of names is unreadable", err);
    }
    return control_status(load->control, err);
}

static enum status load_accounts(void *context, struct text key, struct text value,
                                 struct error *err) {
    struct load *load = context;
    struct decoder in = decoder_of(value);
    uint64_t first = key_number(key) * FOLD_BLOCK_ACCOUNTS;
    for (uint64_t node = first; decoder_left(&in) > 0; node++) {
        if (node == first + FOLD_BLOCK_ACCOUNTS || node >= NO_ID ||
            !load->decode_account(&load->room, &in, load->graph, (node_id)node)) {
            return database_damaged(load->store, "a block of accounts is unreadable", err);
        }
    }
    return control_status(load->control, err);
}

static enum status load_timeline(void *context, struct text key, struct text value,
                                 struct error *err) {
    (void)key;
    struct load *load = context;
    struct decoder in = decoder_of(value);
    if (timeline_decode(&in, load->graph) && decoder_finished(&in)) return STATUS_OK;
    return database_damaged(load->store, "the log of recent events is unreadable", err);
}

static enum status scan_folded(struct load *load, const char *prefix, store_visit_fn visit,
                               struct error *err) {
    struct scan scan = {.family = FAMILY_GRAPH, .prefix = text_of(prefix), .strip = strlen(prefix)};
    return database_scan(load->store, scan, visit, load, err);
}

/* The marker says which moment the folded values show, and what they should add up to. */
static enum status load_marker(void *context, struct text key, struct text value,
                               struct error *err) {
    (void)key;
    struct load *load = context;
    struct decoder in = decoder_of(value);
    struct event_counts events;
    events.applied = decode_varint(&in);
    events.ignored = decode_varint(&in);
    events.rejected = decode_varint(&in);
    uint64_t changed_seq = decode_varint(&in);
    const struct snapshot *draft = graph_draft(load->graph);
    if (decode_varint(&in) != draft->account_count || decode_varint(&in) != draft->follow_count ||
        !decoder_finished(&in)) {
        return database_damaged(load->store, "the stored accounts do not add up", err);
    }
    return graph_restore_finish(load->graph, events, changed_seq, load->control, err);
}

static enum status load_folded(struct load *load, struct error *err) {
    for (load->kind = 0; load->kind < NAME_KIND_COUNT; load->kind++) {
        TRY(scan_folded(load, fold_names_prefix(load->kind), load_names, err));
    }
    load->decode_account = account_decode;
    TRY(scan_folded(load, FOLD_ACCOUNTS, load_accounts, err));
    load->decode_account = history_decode;
    TRY(scan_folded(load, FOLD_HISTORIES, load_accounts, err));
    TRY(scan_folded(load, FOLD_TIMELINE, load_timeline, err));
    TRY(scan_folded(load, FOLD_MARKER, load_marker, err));
    TRY(store_load_reclaimed(load->store, load->graph, err));
    const struct snapshot *draft = graph_draft(load->graph);
    load->store->folded = progress_of(draft);
    load->store->folded_version = draft->version;
    graph_publish(load->graph);
    return STATUS_OK;
}

static enum status replay_batch(void *context, struct text key, struct text value,
                                struct error *err) {
    struct load *load = context;
    struct decoder in = decoder_of(value);
    /* The key is the seq before the batch and then, since format 2, the format of the value. */
    struct text seq = {key.data, MIN(key.length, sizeof(uint64_t))};
    unsigned format = key.length > seq.length ? (unsigned char)key.data[seq.length] : 1;
    if (key_number(seq) != graph_draft(load->graph)->seq) {
        return database_damaged(load->store, "the journal has a gap", err);
    }
    if (!names_decode(&in, load->graph, NAME_ACCOUNT) ||
        !names_decode(&in, load->graph, NAME_TOPIC) ||
        (format > 1 && !names_decode(&in, load->graph, NAME_TAG)) ||
        !changes_decode(&in, format, graph_draft(load->graph), &load->changes) ||
        !decoder_finished(&in)) {
        return database_damaged(load->store, "a journal entry is unreadable", err);
    }
    graph_apply(load->graph, &load->changes);
    load->store->journal_bytes += key.length + value.length;
    load->unpublished += load->changes.count;
    if (load->unpublished >= REPLAY_PUBLISH_CHANGES) {
        graph_publish(load->graph);
        load->unpublished = 0;
    }
    return control_status(load->control, err);
}

static enum status replay(struct load *load, struct error *err) {
    struct buffer from = {0};
    key_add_number(&from, load->store->folded.seq, sizeof(uint64_t));
    struct scan scan = {.family = FAMILY_JOURNAL, .from = buffer_text(&from)};
    enum status st = database_scan(load->store, scan, replay_batch, load, err);
    buffer_free(&from);
    load->store->journalled = progress_of(graph_draft(load->graph));
    graph_publish(load->graph);
    return st;
}

/* 0 when the key is absent. */
static enum status get_number(struct store *store, enum family family, const char *key,
                              uint64_t *out, struct error *err) {
    struct buffer value = {0};
    enum status st = database_get(store, family, text_of(key), &value, err);
    struct decoder in = decoder_of(buffer_text(&value));
    *out = decode_varint(&in);
    buffer_free(&value);
    return st;
}

static enum status load_bookkeeping(struct store *store, struct error *err) {
    uint64_t positions_seq = 0;
    uint64_t rows_seq = 0;
    uint64_t unresolved = 0;
    TRY(get_number(store, FAMILY_META, SEQ_KEY, &positions_seq, err));
    TRY(get_number(store, FAMILY_ROWS, SEQ_KEY, &rows_seq, err));
    TRY(get_number(store, FAMILY_META, UNRESOLVED_KEY, &unresolved, err));
    store->unresolved_removals = unresolved;
    if (positions_seq == store->journalled.seq && rows_seq == store->journalled.seq)
        return STATUS_OK;
    return database_damaged(store, "its offsets and row keys are not of the graph's moment", err);
}

static uint64_t acknowledged_seq(const struct store *store) {
    uint64_t mark[2] = {0};
    bool whole = pread(store->acknowledged_fd, mark, sizeof mark, 0) == sizeof mark;
    return whole && mark[0] == ~mark[1] ? mark[0] : 0;
}

enum status store_load(struct store *store, struct graph *graph, const struct control *control,
                       uint64_t *lost, struct error *err) {
    struct load load = {.store = store, .graph = graph, .control = control};
    enum status st = load_folded(&load, err);
    if (st == STATUS_OK) st = replay(&load, err);
    if (st == STATUS_OK) st = load_bookkeeping(store, err);
    account_decoder_free(&load.room);
    change_batch_free(&load.changes);
    uint64_t acknowledged = acknowledged_seq(store);
    *lost = acknowledged - MIN(acknowledged, store->journalled.seq);
    return st;
}
