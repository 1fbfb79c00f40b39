/* The renumbered graph replaces the old in one table file. Results lie in another family, which
 * that step cannot reach, so the file also holds the carried results, and a second atomic write
 * moves them into place. */
#include "state/reclaim.h"

#include "state/fold.h"
#include "state/fold_keys.h"
#include "state/journal.h"
#include "state/records.h"
#include "state/table_file.h"

#define CARRIED_RESULTS "r"

bool store_can_reclaim(struct store *store) {
    enum { SPARE_BYTES = 64 << 20 };
    uint64_t folded = 0;
    rocksdb_property_int_cf(store->db, store->families[FAMILY_GRAPH],
                            "rocksdb.total-sst-files-size", &folded);
    /* The journal is folded first, which may make a copy too. */
    uint64_t needed = 3 * (folded + store_journal_bytes(store)) + SPARE_BYTES;
    return !store->read_only && store_free_bytes(store) > needed;
}

void carried_results_add(struct buffer *carried, uint64_t seq, struct result_record record) {
    struct buffer stamp = {0};
    encode_varint(&stamp, seq);
    encode_text(carried, record.key);
    encode_varint(carried, stamp.length + record.value.length);
    buffer_add_text(carried, buffer_text(&stamp));
    buffer_add_text(carried, record.value);
    buffer_free(&stamp);
}

struct result_erasure {
    rocksdb_writebatch_t *batch;
    rocksdb_column_family_handle_t *family;
};

static enum status erase_result(void *context, struct text key, struct text value,
                                struct error *err) {
    (void)value, (void)err;
    const struct result_erasure *erasure = context;
    batch_put(erasure->batch, erasure->family, key, text_of(""));
    return STATUS_OK;
}

/* The record starts with a spare byte, since an empty value would erase it. */
static enum status install_carried(struct store *store, struct error *err) {
    struct buffer record = {0};
    enum status st = database_get(store, FAMILY_GRAPH, text_of(CARRIED_RESULTS), &record, err);
    if (st != STATUS_OK || record.length == 0) {
        buffer_free(&record);
        return st;
    }
    rocksdb_writebatch_t *batch = rocksdb_writebatch_create();
    struct result_erasure erasure = {batch, store->families[FAMILY_RESULTS]};
    struct scan scan = {.family = FAMILY_RESULTS, .prefix = text_of("")};
    st = database_scan(store, scan, erase_result, &erasure, err);
    struct decoder in = decoder_of((struct text){record.data + 1, record.length - 1});
    while (decoder_left(&in) > 0) {
        struct text key = decode_text(&in);
        batch_put(batch, erasure.family, key, decode_text(&in));
    }
    batch_put(batch, store->families[FAMILY_GRAPH], text_of(CARRIED_RESULTS), text_of(""));
    if (in.failed) st = database_damaged(store, "the renumbered results are unreadable", err);
    buffer_free(&record);
    if (st == STATUS_OK) return database_write(store, batch, err);
    rocksdb_writebatch_destroy(batch);
    return st;
}

struct rewrite {
    const struct snapshot *snapshot;
    const struct control *control;
    struct table_file file;
    struct buffer key;
    struct buffer value;
};

/* Writes rewrite->value, and empties it. An empty one erases the block. */
static enum status put_value(struct rewrite *rewrite, const char *prefix, uint32_t block,
                             struct error *err) {
    rewrite->key.length = 0;
    buffer_add_string(&rewrite->key, prefix);
    if (block != NO_ID) key_add_number(&rewrite->key, block, sizeof block);
    struct text value = buffer_text(&rewrite->value);
    rewrite->value.length = 0;
    TRY(table_file_put(&rewrite->file, buffer_text(&rewrite->key), value, err));
    return control_status(rewrite->control, err);
}

static enum status rewrite_accounts(struct rewrite *rewrite, const char *prefix, uint32_t old_count,
                                    void (*encode)(struct buffer *, const struct snapshot *,
                                                   node_id),
                                    struct error *err) {
    for (node_id first = 0; first < old_count; first += FOLD_BLOCK_ACCOUNTS) {
        node_id end = MIN(first + FOLD_BLOCK_ACCOUNTS, rewrite->snapshot->node_count);
        for (node_id node = first; node < end; node++)
            encode(&rewrite->value, rewrite->snapshot, node);
        TRY(put_value(rewrite, prefix, first / FOLD_BLOCK_ACCOUNTS, err));
    }
    return STATUS_OK;
}

static enum status rewrite_names(struct rewrite *rewrite, enum name_kind kind, uint32_t old_count,
                                 struct error *err) {
    const struct dictionary *names = snapshot_names(rewrite->snapshot, kind);
    for (uint32_t first = 0; first < old_count; first += FOLD_BLOCK_NAMES) {
        uint32_t end = MIN(first + FOLD_BLOCK_NAMES, names->count);
        if (first < end) names_encode(&rewrite->value, names, first, end);
        TRY(put_value(rewrite, fold_names_prefix(kind), first / FOLD_BLOCK_NAMES, err));
    }
    return STATUS_OK;
}

/* `names` is a list of texts. `block` is the number of accounts reclaimed before: each block holds
 * at least one name, so that is past them all. */
static enum status put_reclaimed_names(struct rewrite *rewrite, struct text names, uint32_t block,
                                       struct error *err) {
    for (struct decoder in = decoder_of(names); decoder_left(&in) > 0; block++) {
        for (int i = 0; i < FOLD_BLOCK_NAMES && decoder_left(&in) > 0; i++)
            encode_text(&rewrite->value, decode_text(&in));
        TRY(put_value(rewrite, FOLD_RECLAIMED_NAMES, block, err));
    }
    return STATUS_OK;
}

static enum status put_serials(struct rewrite *rewrite, struct error *err) {
    const struct snapshot *snapshot = rewrite->snapshot;
    uint64_t deletions = snapshot->deletions;
    for (node_id node = 0; node < snapshot->node_count; node++)
        deletions -= snapshot_account(snapshot, node).deletions;
    encode_varint(&rewrite->value, deletions);
    encode_varint(&rewrite->value, snapshot->serials.bound);
    buffer_append(&rewrite->value, snapshot->serials.dropped,
                  ((size_t)snapshot->serials.bound + 7) / 8);
    return put_value(rewrite, FOLD_SERIALS, NO_ID, err);
}

/* A table file takes its keys in order. The marker and the tags stay as they are. */
static enum status rewrite_graph(struct rewrite *rewrite, const struct reclaim_plan *plan,
                                 struct text names, struct text carried, struct error *err) {
    uint32_t reclaimed_before =
        rewrite->snapshot->serials.dropped_count - plan->accounts.dropped_count;
    TRY(rewrite_accounts(rewrite, FOLD_ACCOUNTS, plan->accounts.bound, account_encode, err));
    TRY(put_reclaimed_names(rewrite, names, reclaimed_before, err));
    TRY(rewrite_accounts(rewrite, FOLD_HISTORIES, plan->accounts.bound, history_encode, err));
    timeline_encode(&rewrite->value, rewrite->snapshot);
    TRY(put_value(rewrite, FOLD_TIMELINE, NO_ID, err));
    TRY(rewrite_names(rewrite, NAME_ACCOUNT, plan->accounts.bound, err));
    buffer_add_char(&rewrite->value, 0);
    buffer_add_text(&rewrite->value, carried);
    TRY(put_value(rewrite, CARRIED_RESULTS, NO_ID, err));
    TRY(put_serials(rewrite, err));
    return rewrite_names(rewrite, NAME_TOPIC, plan->topics.bound, err);
}

enum status store_reclaim(struct store *store, struct graph *graph, const struct reclaim_plan *plan,
                          struct text carried, const struct control *control, struct error *err) {
    /* The journal is in the old numbering, so none of it may be left to replay. */
    const struct snapshot *old = graph_acquire(graph);
    enum status st = store_fold(store, old, control, err);
    struct buffer names = {0};
    for (node_id node = 0; st == STATUS_OK && node < old->node_count; node++) {
        if (!renumbering_drops(&plan->accounts, node)) continue;
        struct text name = snapshot_name(old, node);
        if (!snapshot_was_reclaimed(old, name)) encode_text(&names, name);
    }
    snapshot_release(old);
    TRY(st);

    graph_reclaim(graph, plan);
    struct rewrite rewrite = {.snapshot = graph_acquire(graph), .control = control};
    st = table_file_open(store, FAMILY_GRAPH, &rewrite.file, err);
    if (st == STATUS_OK) st = rewrite_graph(&rewrite, plan, buffer_text(&names), carried, err);
    st = table_file_close(&rewrite.file, st, err);
    store->folded = store->journalled = progress_of(rewrite.snapshot);
    store->folded_version = rewrite.snapshot->version;
    snapshot_release(rewrite.snapshot);
    buffer_free(&rewrite.key);
    buffer_free(&rewrite.value);
    buffer_free(&names);
    return st == STATUS_OK ? install_carried(store, err) : st;
}

struct name_scan {
    const struct store *store;
    store_visit_fn visit;
    void *context;
};

static enum status visit_names(void *context, struct text key, struct text value,
                               struct error *err) {
    (void)key;
    const struct name_scan *scan = context;
    for (struct decoder in = decoder_of(value); decoder_left(&in) > 0;) {
        struct text name = decode_text(&in);
        if (name.length == 0 || name.length > EVENT_MAX_ID_BYTES)
            return database_damaged(scan->store, "a block of deleted names is unreadable", err);
        TRY(scan->visit(scan->context, name, text_of(""), err));
    }
    return STATUS_OK;
}

enum status store_scan_reclaimed(struct store *store, store_visit_fn visit, void *context,
                                 struct error *err) {
    struct scan scan = {.family = FAMILY_GRAPH, .prefix = text_of(FOLD_RECLAIMED_NAMES)};
    return database_scan(store, scan, visit_names, &(struct name_scan){store, visit, context}, err);
}

static enum status restore_name(void *graph, struct text name, struct text value,
                                struct error *err) {
    (void)value, (void)err;
    graph_restore_reclaimed_name(graph, name);
    return STATUS_OK;
}

enum status store_load_reclaimed(struct store *store, struct graph *graph, struct error *err) {
    TRY(install_carried(store, err));
    TRY(store_scan_reclaimed(store, restore_name, graph, err));
    struct buffer record = {0};
    enum status st = database_get(store, FAMILY_GRAPH, text_of(FOLD_SERIALS), &record, err);
    if (st == STATUS_OK && record.length > 0) {
        struct decoder in = decoder_of(buffer_text(&record));
        uint64_t deletions = decode_varint(&in);
        struct renumbering serials;
        renumbering_init(&serials, decode_below(&in, MIN(8 * record.length, NO_ID)));
        decode_bytes(&in, serials.dropped, ((size_t)serials.bound + 7) / 8);
        renumbering_seal(&serials);
        graph_restore_reclaimed(graph, serials, deletions);
        if (!decoder_finished(&in) ||
            serials.bound - serials.dropped_count > graph_draft(graph)->node_count) {
            st = database_damaged(store, "its serial numbers are unreadable", err);
        }
    }
    buffer_free(&record);
    return st;
}
