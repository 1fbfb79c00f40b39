#include "state/fold.h"

#include <unistd.h>

#include "core/graph/relation.h"
#include "state/fold_keys.h"
#include "state/records.h"
#include "state/row_table.h"
#include "state/table_file.h"

#define PURGE_KEY "purge"

enum { POLL_MICROSECONDS = 20000 };

struct fold {
    struct store *store;
    const struct snapshot *snapshot;
    struct table_file file;
    struct buffer key;
    struct buffer value;
};

/* Writes fold->value under the key, and empties it. */
static enum status put_block(struct fold *fold, const char *prefix, uint32_t block,
                             struct error *err) {
    fold->key.length = 0;
    buffer_add_string(&fold->key, prefix);
    if (block != NO_ID) key_add_number(&fold->key, block, sizeof block);
    struct text value = buffer_text(&fold->value);
    fold->value.length = 0;
    return table_file_put(&fold->file, buffer_text(&fold->key), value, err);
}

/* One record for each account, in blocks. */
struct block_kind {
    const char *prefix;
    void (*encode)(struct buffer *out, const struct snapshot *snapshot, node_id node);
    unsigned columns; /* Those that the records are made from. */
    bool whole;       /* Otherwise only the blocks that changed since the last fold. */
};

static enum status put_blocks(struct fold *fold, struct block_kind kind,
                              const struct control *control, struct error *err) {
    const struct snapshot *snapshot = fold->snapshot;
    for (node_id first = 0; first < snapshot->node_count; first += FOLD_BLOCK_ACCOUNTS) {
        node_id end = MIN(first + FOLD_BLOCK_ACCOUNTS, snapshot->node_count);
        bool changed = kind.whole;
        for (node_id node = first; node < end && !changed; node += COLUMN_PAGE_CELLS) {
            changed =
                snapshot_page_changed(snapshot, kind.columns, node, fold->store->folded_version);
        }
        if (!changed) continue;
        TRY(control_status(control, err));
        for (node_id node = first; node < end; node++) {
            id_list_prefetch_start(snapshot_following(snapshot, node + 2));
            kind.encode(&fold->value, snapshot, node);
        }
        TRY(put_block(fold, kind.prefix, first / FOLD_BLOCK_ACCOUNTS, err));
    }
    return STATUS_OK;
}

static enum status put_marker(struct fold *fold, struct error *err) {
    const struct snapshot *snapshot = fold->snapshot;
    encode_varint(&fold->value, snapshot->events.applied);
    encode_varint(&fold->value, snapshot->events.ignored);
    encode_varint(&fold->value, snapshot->events.rejected);
    encode_varint(&fold->value, snapshot->changed_seq);
    encode_varint(&fold->value, snapshot->account_count);
    encode_varint(&fold->value, snapshot->follow_count);
    return put_block(fold, FOLD_MARKER, NO_ID, err);
}

static enum status put_names(struct fold *fold, enum name_kind kind, struct error *err) {
    const struct dictionary *names = snapshot_names(fold->snapshot, kind);
    uint32_t folded = fold->store->folded.names[kind];
    if (folded == names->count) return STATUS_OK;
    for (uint32_t first = folded - folded % FOLD_BLOCK_NAMES; first < names->count;
         first += FOLD_BLOCK_NAMES) {
        names_encode(&fold->value, names, first, MIN(first + FOLD_BLOCK_NAMES, names->count));
        TRY(put_block(fold, fold_names_prefix(kind), first / FOLD_BLOCK_NAMES, err));
    }
    return STATUS_OK;
}

/* A purge writes every history, since any may name a deleted account. */
enum fold_extent { FOLD_CHANGES, FOLD_ALL_HISTORIES, FOLD_EVERYTHING };

static enum status write_fold(struct store *store, const struct snapshot *snapshot,
                              enum fold_extent extent, const struct control *control,
                              struct error *err) {
    struct block_kind accounts = {FOLD_ACCOUNTS, account_encode,
                                  COLUMN_BIT(COLUMN_ACCOUNTS) | COLUMN_BIT(COLUMN_LABELS),
                                  extent == FOLD_EVERYTHING};
    for (int name = 0; name < RELATION_COUNT; name++) {
        if (relation_table[name].stored) accounts.columns |= COLUMN_BIT(name);
    }
    struct block_kind histories = {
        FOLD_HISTORIES, history_encode,
        COLUMN_BIT(COLUMN_ACCOUNTS) | COLUMN_BIT(COLUMN_FOLLOWING) | COLUMN_BIT(COLUMN_FOLLOWERS) |
            (COLUMN_BIT(SNAPSHOT_COLUMN_COUNT) - COLUMN_BIT(COLUMN_FIRST_RECORDS)),
        extent != FOLD_CHANGES};

    /* A table file takes its keys in order. */
    struct fold fold = {.store = store, .snapshot = snapshot};
    enum status st = table_file_open(store, FAMILY_GRAPH, &fold.file, err);
    if (st == STATUS_OK) st = put_blocks(&fold, accounts, control, err);
    if (st == STATUS_OK) st = put_blocks(&fold, histories, control, err);
    if (st == STATUS_OK) {
        timeline_encode(&fold.value, snapshot);
        st = put_block(&fold, FOLD_TIMELINE, NO_ID, err);
    }
    if (st == STATUS_OK) st = put_marker(&fold, err);
    for (enum name_kind kind = 0; st == STATUS_OK && kind < NAME_KIND_COUNT; kind++) {
        st = put_names(&fold, kind, err);
    }
    buffer_free(&fold.key);
    buffer_free(&fold.value);
    return table_file_close(&fold.file, st, err);
}

static enum status trim_journal(struct store *store, struct error *err) {
    struct buffer end = {0};
    key_add_number(&end, store->folded.seq, sizeof(uint64_t));
    rocksdb_column_family_handle_t *journal = store->families[FAMILY_JOURNAL];
    rocksdb_writebatch_t *batch = rocksdb_writebatch_create();
    rocksdb_writebatch_delete_range_cf(batch, journal, "", 0, end.data, end.length);
    pthread_mutex_lock(&store->trim_lock);
    enum status st = database_write(store, batch, err);
    pthread_mutex_unlock(&store->trim_lock);
    /* Its keys never overlap, so RocksDB would not otherwise get round to reclaiming them. */
    if (st == STATUS_OK) {
        rocksdb_compact_range_cf(store->db, journal, NULL, 0, end.data, end.length);
        store->trimmed_seq = store->folded.seq;
    }
    buffer_free(&end);
    return st;
}

static enum status fold_and_trim(struct store *store, const struct snapshot *snapshot, bool purging,
                                 const struct control *control, struct error *err) {
    if (snapshot->seq > store->folded.seq || (purging && snapshot->seq == store->folded.seq)) {
        /* It may include a batch or two after the snapshot, which only delays the next fold. */
        uint64_t journal_bytes = store->journal_bytes;
        TRY(write_fold(store, snapshot, purging ? FOLD_ALL_HISTORIES : FOLD_CHANGES, control, err));
        store->folded = progress_of(snapshot);
        store->folded_version = snapshot->version;
        store->journal_bytes -= journal_bytes;
    }
    return store->trimmed_seq < store->folded.seq ? trim_journal(store, err) : STATUS_OK;
}

enum status store_fold(struct store *store, const struct snapshot *snapshot,
                       const struct control *control, struct error *err) {
    return fold_and_trim(store, snapshot, false, control, err);
}

static bool is_flushing(struct store *store, enum family family) {
    uint64_t tables = 0;
    rocksdb_property_int_cf(store->db, store->families[family], "rocksdb.num-immutable-mem-table",
                            &tables);
    return tables > 0;
}

/* The log is shared, and is dropped only once every family has been flushed. After a full disk,
 * RocksDB 7.8 starts a flush without waiting for it. */
static enum status flush_all(struct store *store, const struct control *control,
                             struct error *err) {
    rocksdb_flushoptions_t *options = rocksdb_flushoptions_create();
    char *message = NULL;
    for (enum family family = 0; message == NULL && family < FAMILY_COUNT; family++) {
        rocksdb_flush_cf(store->db, options, store->families[family], &message);
        while (message == NULL && is_flushing(store, family) && !control_cancelled(control)) {
            usleep(POLL_MICROSECONDS);
        }
    }
    rocksdb_flushoptions_destroy(options);
    TRY(database_write_status(store, message, err));
    return database_prime_log(store, err);
}

/* A compaction can take minutes, and only another thread can stop it. */
struct compaction_watch {
    struct store *store;
    const struct control *control;
    atomic_bool done;
};

static void *stop_compaction_if_cancelled(void *argument) {
    struct compaction_watch *watch = argument;
    bool stopped = false;
    for (; !watch->done; usleep(POLL_MICROSECONDS)) {
        if (stopped || !control_cancelled(watch->control)) continue;
        rocksdb_disable_manual_compaction(watch->store->db);
        stopped = true;
    }
    if (stopped) rocksdb_enable_manual_compaction(watch->store->db);
    return NULL;
}

static enum status compact_all(struct store *store, const struct control *control,
                               struct error *err) {
    enum { BOTTOMMOST_FORCE_OPTIMIZED = 3 };
    rocksdb_compactoptions_t *options = rocksdb_compactoptions_create();
    rocksdb_compactoptions_set_bottommost_level_compaction(options, BOTTOMMOST_FORCE_OPTIMIZED);
    struct compaction_watch watch = {.store = store, .control = control};
    pthread_t watcher;
    bool watched = pthread_create(&watcher, NULL, stop_compaction_if_cancelled, &watch) == 0;
    for (enum family family = 0; family < FAMILY_COUNT && !control_cancelled(control); family++) {
        rocksdb_compact_range_cf_opt(store->db, store->families[family], options, NULL, 0, NULL, 0);
    }
    watch.done = true;
    if (watched) pthread_join(watcher, NULL);
    rocksdb_compactoptions_destroy(options);
    return control_status(control, err);
}

static enum status note_purge(struct store *store, const struct snapshot *snapshot, int64_t now_ms,
                              struct error *err) {
    struct buffer value = {0};
    encode_varint(&value, snapshot->deletions);
    encode_signed(&value, now_ms);
    rocksdb_writebatch_t *batch = rocksdb_writebatch_create();
    rocksdb_writebatch_put(batch, PURGE_KEY, strlen(PURGE_KEY), value.data, value.length);
    buffer_free(&value);
    return database_write(store, batch, err);
}

enum status store_purge(struct store *store, const struct snapshot *snapshot, int64_t now_ms,
                        const struct control *control, struct error *err) {
    TRY(fold_and_trim(store, snapshot, true, control, err));
    TRY(row_table_purge(store, snapshot, now_ms, control, err));
    TRY(flush_all(store, control, err));
    TRY(compact_all(store, control, err));
    /* A compaction reports nothing, but one that failed makes this write fail. */
    return note_purge(store, snapshot, now_ms, err);
}

enum status store_fold_whole(struct store *store, const struct snapshot *snapshot, int64_t now_ms,
                             struct error *err) {
    TRY(write_fold(store, snapshot, FOLD_EVERYTHING, &(struct control){0}, err));
    return snapshot->deletions ? note_purge(store, snapshot, now_ms, err) : STATUS_OK;
}

enum status store_last_purge(struct store *store, struct purge_record *out, struct error *err) {
    struct buffer value = {0};
    enum status st = database_get(store, FAMILY_META, text_of(PURGE_KEY), &value, err);
    struct decoder in = decoder_of(buffer_text(&value));
    out->deletions = decode_varint(&in);
    out->time_ms = decode_signed(&in);
    buffer_free(&value);
    return st;
}
