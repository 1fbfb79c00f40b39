#include "state/commit.h"

#include <unistd.h>

#include "state/records.h"
#include "state/results.h"
#include "state/row_table.h"

struct commit *commit_begin(struct store *store, const struct snapshot *draft) {
    struct commit *commit = mem_alloc(sizeof *commit);
    *commit = (struct commit){.store = store,
                              .draft = draft,
                              .batch = rocksdb_writebatch_create(),
                              .progress = store->journalled,
                              .unresolved_removals = store->unresolved_removals};
    return commit;
}

static void commit_put(struct commit *commit, enum family family, struct text key,
                       struct text value) {
    batch_put(commit->batch, commit->store->families[family], key, value);
}

void commit_add_changes(struct commit *commit, const struct change_batch *changes) {
    uint64_t messages = change_batch_messages(changes);
    if (messages == 0) return;
    commit->key.length = commit->value.length = 0;
    key_add_number(&commit->key, commit->progress.seq, sizeof(uint64_t));
    key_add_number(&commit->key, STORE_FORMAT, 1);
    /* All the names not yet on disk, those of an earlier batch that failed to be written too. */
    for (enum name_kind kind = 0; kind < NAME_KIND_COUNT; kind++) {
        const struct dictionary *names = snapshot_names(commit->draft, kind);
        names_encode(&commit->value, names, commit->progress.names[kind], names->count);
        commit->progress.names[kind] = names->count;
    }
    changes_encode(&commit->value, changes);
    commit_put(commit, FAMILY_JOURNAL, buffer_text(&commit->key), buffer_text(&commit->value));
    commit->progress.seq += messages;
    commit->journal_bytes += commit->key.length + commit->value.length;
}

void commit_add_position(struct commit *commit, struct store_position position) {
    commit->key.length = 0;
    buffer_add_string(&commit->key, POSITION_PREFIX);
    buffer_add_text(&commit->key, position.key);
    commit_put(commit, FAMILY_META, buffer_text(&commit->key), position.value);
}

static struct text rejection_key(struct buffer *key, uint64_t ordinal) {
    key->length = 0;
    buffer_add_string(key, "rejection/");
    key_add_number(key, ordinal % REJECTIONS_KEPT, sizeof(uint32_t));
    return buffer_text(key);
}

void commit_add_rejection(struct commit *commit, uint64_t ordinal,
                          const struct rejection *rejection) {
    struct buffer *value = &commit->value;
    value->length = 0;
    encode_varint(value, ordinal);
    encode_signed(value, rejection->time_ms);
    encode_text(value, text_of(rejection->origin));
    encode_text(value, text_of(rejection->reason));
    encode_text(value, text_of(rejection->excerpt));
    commit_put(commit, FAMILY_META, rejection_key(&commit->key, ordinal), buffer_text(value));
}

enum status store_get_rejection(struct store *store, uint64_t ordinal, struct rejection *out,
                                struct error *err) {
    struct buffer key = {0};
    struct buffer value = {0};
    enum status st = database_get(store, FAMILY_META, rejection_key(&key, ordinal), &value, err);
    struct decoder in = decoder_of(buffer_text(&value));
    bool found = decode_varint(&in) == ordinal;
    out->time_ms = decode_signed(&in);
    decode_string(&in, out->origin, sizeof out->origin);
    decode_string(&in, out->reason, sizeof out->reason);
    decode_string(&in, out->excerpt, sizeof out->excerpt);
    if (st == STATUS_OK && (!found || in.failed)) {
        st = error_set(err, STATUS_NOT_FOUND, "that rejection is no longer kept");
    }
    buffer_free(&key);
    buffer_free(&value);
    return st;
}

/* RocksDB recovers from a damaged log by silently dropping all that follows the damage. This mark,
 * outside the log, is how a load can tell. It is written after the sync and never synced itself:
 * it may lag what is durable, but cannot be ahead of it. */
static void mark_acknowledged(struct store *store) {
    const uint64_t mark[2] = {store->journalled.seq, ~store->journalled.seq};
    ssize_t written = pwrite(store->acknowledged_fd, mark, sizeof mark, 0);
    (void)written; /* A failure only makes it lag. */
}

enum status store_accept_loss(struct store *store, struct error *err) {
    TRY(results_erase_after(store, store->journalled.seq, err));
    mark_acknowledged(store);
    return STATUS_OK;
}

static void put_number(struct commit *commit, enum family family, const char *key,
                       uint64_t number) {
    commit->value.length = 0;
    encode_varint(&commit->value, number);
    commit_put(commit, family, text_of(key), buffer_text(&commit->value));
}

static enum status write_commit(struct commit *commit, struct error *err) {
    struct store *store = commit->store;
    if (commit->unresolved_removals != store->unresolved_removals) {
        put_number(commit, FAMILY_META, UNRESOLVED_KEY, commit->unresolved_removals);
    }
    if (commit->progress.seq != store->journalled.seq) {
        put_number(commit, FAMILY_META, SEQ_KEY, commit->progress.seq);
        put_number(commit, FAMILY_ROWS, SEQ_KEY, commit->progress.seq);
    }
    if (rocksdb_writebatch_count(commit->batch) == 0) return STATUS_OK;
    TRY(store_check_writable(store, err));
    if (store->in_doubt) {
        return error_set(err, STATUS_BUSY, "no events are stored until a restart, because %s",
                         store->doubt.text);
    }
    char *message = NULL;
    rocksdb_write(store->db, store->synced, commit->batch, &message);
    /* A record that did not fit is torn, and recovery drops it. After any other failure, and above
     * all a failed sync, it may be on disk whole. Nothing may then be written in its place. */
    bool torn = message && strstr(message, "No space left") && !strstr(message, "sync");
    enum status st = database_write_status(store, message, err);
    if (st != STATUS_OK && !torn) {
        store->doubt = *err;
        store->in_doubt = true;
        return STATUS_IO;
    }
    TRY(st);
    store->journalled = commit->progress;
    store->journal_bytes += commit->journal_bytes;
    store->unresolved_removals = commit->unresolved_removals;
    mark_acknowledged(store);
    return STATUS_OK;
}

enum status commit_end(struct commit *commit, enum status so_far, struct error *err) {
    if (commit->rows) row_table_prepare(commit->store, commit->batch);
    if (so_far == STATUS_IO) so_far = STATUS_BUSY; /* A read failed, and nothing was written. */
    enum status st = so_far == STATUS_OK ? write_commit(commit, err) : so_far;
    if (commit->rows) {
        row_table_settle(commit->rows, st == STATUS_OK);
        pthread_mutex_unlock(&commit->rows->lock);
    }
    rocksdb_writebatch_destroy(commit->batch);
    buffer_free(&commit->key);
    buffer_free(&commit->value);
    free(commit->generation_steps);
    free(commit);
    return st;
}

uint64_t store_journal_bytes(struct store *store) {
    return store->journal_bytes;
}
