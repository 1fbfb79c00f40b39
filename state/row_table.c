#include "state/row_table.h"

#include <dirent.h>
#include <stdio.h>
#include <unistd.h>

#include "state/fold.h"
#include "state/row_keys.h"
#include "state/row_record.h"

/* In the rows family. Format 1 had the row keys themselves there, all below FORMAT_1_END. */
#define MANIFEST_KEY "runs"
#define LOG_PREFIX "t"
#define FORMAT_1_END "q"

enum { FLUSH_BYTES = 4 << 20, SPARE_DISK_BYTES = 64 << 20, KEYS_BETWEEN_MERGES = 1 << 18 };

struct row_table *row_table_create(void) {
    struct row_table *table = mem_zeroed(1, sizeof *table);
    pthread_mutex_init(&table->lock, NULL);
    table->flush_bytes = FLUSH_BYTES;
    return table;
}

void row_layers_free(struct row_layers *layers) {
    row_log_free(&layers->log);
    for (size_t i = 0; i < layers->run_count; i++) row_run_release(layers->runs[i]);
    free(layers->runs);
}

void row_table_destroy(struct row_table *table) {
    row_layers_free(&table->layers);
    buffer_free(&table->page);
    pthread_mutex_destroy(&table->lock);
    free(table);
}

/* Reading and writing */

static uint64_t prefetch(const struct row_layers *layers, struct text key) {
    uint64_t hash = row_log_hash(&layers->log, key);
    row_log_prefetch(&layers->log, hash);
    for (size_t i = 0; i < layers->run_count; i++) {
        const struct row_run *run = layers->runs[i];
        if (run->kinds & key_kind_bit(key)) __builtin_prefetch(row_run_line(run, hash));
    }
    return hash;
}

void row_table_prefetch(const struct row_table *table, struct text key) {
    prefetch(&table->layers, key);
}

enum status row_table_get(struct row_table *table, struct text key, struct buffer *value,
                          struct error *err) {
    const struct row_layers *layers = &table->layers;
    uint64_t hash = prefetch(layers, key);
    struct text stored;
    bool found = row_log_get(&layers->log, key, hash, &stored);
    struct filter_line bits = filter_bits(hash);
    for (size_t i = layers->run_count; !found && i-- > 0;) {
        const struct row_run *run = layers->runs[i];
        if (!(run->kinds & key_kind_bit(key)) || !row_run_may_hold(run, hash, &bits)) continue;
        TRY(row_run_get(run, key, &table->page, &found, &stored, err));
    }
    value->length = 0;
    if (found) buffer_add_text(value, stored);
    return STATUS_OK;
}

static struct text log_key(struct buffer *key, uint64_t ordinal) {
    buffer_add_string(key, LOG_PREFIX);
    key_add_number(key, ordinal, sizeof ordinal);
    return buffer_text(key);
}

void row_table_prepare(struct store *store, rocksdb_writebatch_t *batch) {
    const struct row_table *table = store->rows;
    const struct buffer *log = &table->layers.log.bytes;
    if (log->length == table->stored_bytes) return;
    struct buffer key = {0};
    batch_put(batch, store->families[FAMILY_ROWS], log_key(&key, table->log_end),
              (struct text){log->data + table->stored_bytes, log->length - table->stored_bytes});
    buffer_free(&key);
}

void row_table_settle(struct row_table *table, bool written) {
    struct row_log *log = &table->layers.log;
    if (!written) row_log_truncate(log, table->stored_bytes);
    table->log_end += log->bytes.length > table->stored_bytes;
    table->stored_bytes = log->bytes.length;
}

/* The caller holds the lock. The copy has the runs from `first` on, and an empty log. */
static struct row_layers copy_runs(const struct row_layers *layers, size_t first) {
    struct row_layers copy = {.log.seed = layers->log.seed, .run_count = layers->run_count - first};
    copy.runs = mem_zeroed(copy.run_count, sizeof(struct row_run *));
    for (size_t i = 0; i < copy.run_count; i++) {
        copy.runs[i] = row_run_retain(layers->runs[first + i]);
    }
    return copy;
}

struct row_layers row_table_copy(struct row_table *table) {
    pthread_mutex_lock(&table->lock);
    struct row_layers copy = copy_runs(&table->layers, 0);
    row_log_replay(&copy.log, buffer_text(&table->layers.log.bytes));
    pthread_mutex_unlock(&table->lock);
    return copy;
}

/* Scanning */

/* A heap of cursors, least key first. Of equal keys the newest run's comes first, and that cursor
 * has the highest address. */
static void sift_down(struct run_cursor **heap, size_t count, size_t at) {
    for (;;) {
        size_t least = at;
        for (size_t child = 2 * at + 1; child <= 2 * at + 2 && child < count; child++) {
            int order = text_compare(heap[child]->key, heap[least]->key);
            if (order < 0 || (order == 0 && heap[child] > heap[least])) least = child;
        }
        if (least == at) return;
        struct run_cursor *moved = heap[at];
        heap[at] = heap[least];
        heap[least] = moved;
        at = least;
    }
}

static bool is_within(const struct run_cursor *cursor, struct text prefix) {
    return cursor->key.length >= MAX(prefix.length, 1) &&
           text_equal((struct text){cursor->key.data, prefix.length}, prefix);
}

/* Visits each key's newest entry in key order, and erasures too if asked. */
static enum status scan_layers(struct row_layers *layers, struct text prefix, bool with_erasures,
                               store_visit_fn visit, void *context, struct error *err) {
    struct run_cursor *cursors = mem_zeroed(layers->run_count, sizeof *cursors);
    struct run_cursor **heap = mem_zeroed(layers->run_count, sizeof(struct run_cursor *));
    size_t live = 0;
    enum status st = STATUS_OK;
    for (size_t i = 0; st == STATUS_OK && i < layers->run_count; i++) {
        st = run_cursor_seek(&cursors[i], layers->runs[i], prefix, err);
        if (is_within(&cursors[i], prefix)) heap[live++] = &cursors[i];
    }
    for (size_t i = live / 2; i-- > 0;) sift_down(heap, live, i);
    size_t logged = 0;
    struct row_entry *entries = row_log_sorted(&layers->log, prefix, &logged);

    struct buffer last = {0};
    for (size_t next = 0; st == STATUS_OK && (live > 0 || next < logged);) {
        struct text key = {0};
        struct text value = {0};
        if (next < logged) {
            __builtin_prefetch(layers->log.bytes.data + entries[MIN(next + 8, logged - 1)].offset);
            row_log_read(&layers->log, entries[next].offset, &key, &value);
        }
        if (next < logged && (live == 0 || text_compare(key, heap[0]->key) <= 0)) {
            next++;
        } else {
            key = heap[0]->key;
            value = heap[0]->value;
        }
        if (value.length || with_erasures) st = visit(context, key, value, err);
        if (live == 0) continue;
        last.length = 0;
        buffer_add_text(&last, key);
        while (st == STATUS_OK && live > 0 && text_equal(heap[0]->key, buffer_text(&last))) {
            st = run_cursor_next(heap[0], err);
            if (!is_within(heap[0], prefix)) heap[0] = heap[--live];
            sift_down(heap, live, 0);
        }
    }
    buffer_free(&last);
    free(entries);
    for (size_t i = 0; i < layers->run_count; i++) run_cursor_free(&cursors[i]);
    free(heap);
    free(cursors);
    return st;
}

enum status row_layers_scan(struct row_layers *layers, struct text prefix, store_visit_fn visit,
                            void *context, struct error *err) {
    return scan_layers(layers, prefix, false, visit, context, err);
}

/* The manifest, which lists the runs that count and says where the log begins */

static void remove_unlisted_runs(struct store *store) {
    const struct row_layers *layers = &store->rows->layers;
    DIR *directory = opendir(path_join(store->path.string, "db").string);
    if (directory == NULL) return;
    for (const struct dirent *entry; (entry = readdir(directory)) != NULL;) {
        uint64_t number = 0;
        if (strncmp(entry->d_name, ROW_RUN_PREFIX, strlen(ROW_RUN_PREFIX)) != 0 ||
            !text_to_u64(text_of(entry->d_name + strlen(ROW_RUN_PREFIX)), &number)) {
            continue;
        }
        bool listed = false;
        for (size_t i = 0; i < layers->run_count; i++) listed |= layers->runs[i]->number == number;
        if (!listed) unlinkat(dirfd(directory), entry->d_name, 0);
    }
    closedir(directory);
}

static enum status write_manifest(struct store *store, struct row_run *const *runs, size_t count,
                                  uint64_t log_begin, struct error *err) {
    struct row_table *table = store->rows;
    struct buffer value = {0};
    encode_varint(&value, table->layers.log.seed);
    encode_varint(&value, log_begin);
    encode_varint(&value, table->next_run);
    encode_varint(&value, count);
    for (size_t i = 0; i < count; i++) encode_varint(&value, runs[i]->number);
    rocksdb_writebatch_t *batch = rocksdb_writebatch_create();
    batch_put(batch, store->families[FAMILY_ROWS], text_of(MANIFEST_KEY), buffer_text(&value));
    buffer_free(&value);
    enum status st = database_write(store, batch, err);
    table->manifest_in_doubt = st != STATUS_OK;
    return st;
}

/* Puts `run`, whose file is at `path`, in the place of `replaced` runs from `first` on. It takes
 * over the run and the file. The caller holds the lock.
 *
 * If the manifest's write fails, either manifest may be the one on disk. Both are right while the
 * files of both are kept, so none is removed until a write succeeds. */
static enum status install(struct store *store, struct row_run *run, const char *path, size_t first,
                           size_t replaced, uint64_t log_begin, struct error *err) {
    struct row_table *table = store->rows;
    struct row_layers *layers = &table->layers;
    struct row_run **runs = mem_zeroed(layers->run_count + 1, sizeof(struct row_run *));
    size_t count = 0;
    for (size_t i = 0; i < first; i++) runs[count++] = layers->runs[i];
    if (run->key_count) runs[count++] = run;
    for (size_t i = first + replaced; i < layers->run_count; i++) runs[count++] = layers->runs[i];

    pthread_mutex_lock(&store->trim_lock);
    enum status st = STATUS_OK;
    if (table->manifest_in_doubt) {
        /* So that attempts that keep failing leave one file behind, and not one each. */
        st = write_manifest(store, layers->runs, layers->run_count, table->log_begin, err);
    }
    run->number = table->next_run++;
    if (st == STATUS_OK && rename(path, row_run_path(store, run->number).string) != 0) {
        st = file_error("rename", path, err);
    }
    if (st == STATUS_OK) st = directory_sync(path_join(store->path.string, "db").string, err);
    if (st == STATUS_OK) st = write_manifest(store, runs, count, log_begin, err);
    if (st == STATUS_OK) {
        for (size_t i = 0; i < replaced; i++) row_run_release(layers->runs[first + i]);
        free(layers->runs);
        layers->runs = runs;
        layers->run_count = count;
        table->log_begin = log_begin;
    } else {
        free(runs);
        unlink(path);
    }
    if (!table->manifest_in_doubt) remove_unlisted_runs(store);
    pthread_mutex_unlock(&store->trim_lock);
    if (st != STATUS_OK || run->key_count == 0) row_run_release(run);
    return st;
}

static enum status erase_range(struct store *store, struct text begin, struct text end,
                               struct error *err) {
    rocksdb_writebatch_t *batch = rocksdb_writebatch_create();
    rocksdb_writebatch_delete_range_cf(batch, store->families[FAMILY_ROWS], begin.data,
                                       begin.length, end.data, end.length);
    return database_write(store, batch, err);
}

enum status row_table_link(struct store *store, const char *directory, struct error *err) {
    const struct row_layers *layers = &store->rows->layers;
    for (size_t i = 0; i < layers->run_count; i++) {
        struct path path = row_run_path(store, layers->runs[i]->number);
        struct path copy = path_join(directory, strrchr(path.string, '/') + 1);
        if (link(path.string, copy.string) != 0) return file_error("link", path.string, err);
    }
    return STATUS_OK;
}

/* Making runs */

struct run_output {
    const struct control *control;
    /* Only a run with none before it may leave a key out, or an older entry would show again. */
    bool drops_lapsed;
    const struct snapshot *snapshot; /* For row_record_lapsed(). */
    int64_t now_ms;
    uint64_t table_keys;
    struct store *store; /* In a merge, whose inputs end before the run `inputs_end`. */
    size_t inputs_end;

    uint64_t keys_seen;
    const struct row_log *log; /* For its hash. */
    struct run_writer *writer;
    struct path path;
    struct row_run *run;
};

static uint64_t keys_in(const struct row_layers *layers) {
    uint64_t keys = layers->log.key_count;
    for (size_t i = 0; i < layers->run_count; i++) keys += layers->runs[i]->key_count;
    return keys;
}

static enum status merge_if_due(struct store *store, size_t from, int64_t now_ms,
                                const struct control *control, struct error *err);

static enum status add_to_run(void *context, struct text key, struct text value,
                              struct error *err) {
    struct run_output *out = context;
    /* The writer can add hundreds of runs during a long merge, and each slows every look-up. So the
     * merge stops now and then to merge those. */
    if (out->store && ++out->keys_seen % KEYS_BETWEEN_MERGES == 0) {
        TRY(merge_if_due(out->store, out->inputs_end, out->now_ms, out->control, err));
    }
    if (out->drops_lapsed && row_entry_lapsed(key, value, out->snapshot, out->now_ms)) {
        return STATUS_OK;
    }
    TRY(control_status(out->control, err));
    return run_writer_add(out->writer, key, row_log_hash(out->log, key), value, err);
}

static enum status write_run(struct store *store, struct row_layers *layers, bool is_oldest,
                             struct run_output *out, struct error *err) {
    out->log = &layers->log;
    out->path = database_temporary(store, "run");
    enum status st = run_writer_open(store, out->path.string, keys_in(layers), out->table_keys,
                                     &out->writer, err);
    if (st == STATUS_OK) st = scan_layers(layers, text_of(""), !is_oldest, add_to_run, out, err);
    return run_writer_close(out->writer, st, &out->run, err);
}

/* The caller holds the lock, and no commit is open. */
static enum status flush(struct store *store, struct error *err) {
    struct row_table *table = store->rows;
    size_t run_count = table->layers.run_count;
    if (table->stored_bytes > 0) {
        struct row_layers log_alone = {.log = table->layers.log};
        struct run_output out = {.control = &(struct control){0},
                                 .table_keys = keys_in(&table->layers)};
        TRY(write_run(store, &log_alone, run_count == 0, &out, err));
        TRY(install(store, out.run, out.path.string, run_count, 0, table->log_end, err));
        row_log_truncate(&table->layers.log, 0);
        table->stored_bytes = 0;
    }
    struct buffer end = {0};
    enum status st = erase_range(store, text_of(LOG_PREFIX), log_key(&end, table->log_begin), err);
    buffer_free(&end);
    return st;
}

enum status store_flush_rows(struct store *store, struct error *err) {
    struct row_table *table = store->rows;
    pthread_mutex_lock(&table->lock);
    enum status st = table->stored_bytes >= table->flush_bytes ? flush(store, err) : STATUS_OK;
    pthread_mutex_unlock(&table->lock);
    return st;
}

/* Merges `inputs`, the runs from `first` on, and frees them. The writer goes on meanwhile, but it
 * only adds runs at the end, and only those are merged in the meantime. */
static enum status merge(struct store *store, struct row_layers *inputs, size_t first,
                         struct run_output out, struct error *err) {
    struct row_table *table = store->rows;
    out.drops_lapsed = first == 0;
    out.store = store;
    out.inputs_end = first + inputs->run_count;
    enum status st =
        inputs->run_count ? write_run(store, inputs, first == 0, &out, err) : STATUS_OK;
    if (out.run) {
        pthread_mutex_lock(&table->lock);
        st = install(store, out.run, out.path.string, first, inputs->run_count, table->log_begin,
                     err);
        pthread_mutex_unlock(&table->lock);
    }
    row_layers_free(inputs);
    return st;
}

/* A run is merged with all the newer ones once they add up to 2.5 times its size. So a key is
 * rewritten about once each time that the table grows fourfold. A merge that would fill the disk,
 * and so stop the writer, is left for later. Runs before `from` are left alone. */
static enum status merge_if_due(struct store *store, size_t from, int64_t now_ms,
                                const struct control *control, struct error *err) {
    struct row_table *table = store->rows;
    const struct row_layers *layers = &table->layers;
    uint64_t room = store_free_bytes(store);
    pthread_mutex_lock(&table->lock);
    size_t first = layers->run_count;
    uint64_t newer = 0;
    for (size_t i = layers->run_count; i-- > from;) {
        uint64_t bytes = row_run_bytes(layers->runs[i]);
        if (5 * bytes <= 2 * newer && newer + bytes + SPARE_DISK_BYTES <= room) first = i;
        newer += bytes;
    }
    struct row_layers inputs = copy_runs(layers, first);
    struct run_output out = {.control = control, .now_ms = now_ms, .table_keys = keys_in(layers)};
    pthread_mutex_unlock(&table->lock);
    return merge(store, &inputs, first, out, err);
}

enum status store_merge_rows(struct store *store, int64_t now_ms, const struct control *control,
                             struct error *err) {
    return store->read_only ? STATUS_OK : merge_if_due(store, 0, now_ms, control, err);
}

enum status row_table_purge(struct store *store, const struct snapshot *snapshot, int64_t now_ms,
                            const struct control *control, struct error *err) {
    struct row_table *table = store->rows;
    TRY(store_check_writable(store, err));
    pthread_mutex_lock(&table->lock);
    enum status st = flush(store, err);
    struct row_layers inputs =
        copy_runs(&table->layers, st == STATUS_OK ? 0 : table->layers.run_count);
    pthread_mutex_unlock(&table->lock);
    struct run_output out = {.control = control, .snapshot = snapshot, .now_ms = now_ms};
    TRY(merge(store, &inputs, 0, out, err));
    return st;
}

enum status row_table_fill(struct store *store, uint64_t key_count, row_scan_fn scan, void *source,
                           const struct control *control, struct error *err) {
    struct run_output out = {.control = control,
                             .log = &store->rows->layers.log,
                             .path = database_temporary(store, "run")};
    enum status st =
        run_writer_open(store, out.path.string, key_count, key_count, &out.writer, err);
    if (st == STATUS_OK) st = scan(source, add_to_run, &out, err);
    TRY(run_writer_close(out.writer, st, &out.run, err));
    return install(store, out.run, out.path.string, 0, 0, 0, err);
}

/* Start-up */

static enum status count_key(void *count, struct text key, struct text value, struct error *err) {
    (void)key, (void)value, (void)err;
    ++*(uint64_t *)count;
    return STATUS_OK;
}

static enum status scan_format_1(void *store, store_visit_fn visit, void *context,
                                 struct error *err) {
    static const char kinds[] = {ROW_SHARED_EDGE_KEY, ROW_SHARED_POST_KEY, ROW_EDGE_COUNT,
                                 ROW_FLOOR,           ROW_EDGE_KEY,        ROW_HAS_SHARED_KEYS,
                                 ROW_POST_KEY}; /* In key order. */
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        struct scan scan = {.family = FAMILY_ROWS, .prefix = {&kinds[i], 1}};
        TRY(database_scan(store, scan, visit, context, err));
    }
    return STATUS_OK;
}

/* The old keys stay until a manifest is durable, and count for nothing once there is one. */
static enum status migrate(struct store *store, bool has_manifest, const struct control *control,
                           struct error *err) {
    struct row_table *table = store->rows;
    uint64_t keys = 0;
    TRY(scan_format_1(store, count_key, &keys, err));
    if (keys == 0) return STATUS_OK;
    table->unmigrated = !has_manifest;
    if (store->read_only) return STATUS_OK;
    if (!has_manifest) {
        enum status st = row_table_fill(store, keys, scan_format_1, store, control, err);
        /* As when RocksDB finds the disk full: answering beats not starting. */
        store->read_only = st != STATUS_OK && strstr(err->text, "No space left");
        if (st != STATUS_OK) return store->read_only ? STATUS_OK : st;
        table->unmigrated = false;
    }
    TRY(erase_range(store, text_of(""), text_of(FORMAT_1_END), err));
    rocksdb_compact_range_cf(store->db, store->families[FAMILY_ROWS], NULL, 0, NULL, 0);
    return STATUS_OK;
}

static enum status open_runs(struct store *store, struct text manifest, struct error *err) {
    struct row_table *table = store->rows;
    struct row_layers *layers = &table->layers;
    struct decoder in = decoder_of(manifest);
    layers->log.seed = decode_varint(&in);
    table->log_begin = table->log_end = decode_varint(&in);
    table->next_run = decode_varint(&in);
    uint32_t count = decode_count(&in, 1);
    layers->runs = mem_zeroed(count, sizeof(struct row_run *));
    for (; layers->run_count < count; layers->run_count++) {
        TRY(row_run_open(store, decode_varint(&in), &layers->runs[layers->run_count], err));
    }
    if (decoder_finished(&in)) return STATUS_OK;
    return database_damaged(store, "the list of its runs of row keys is unreadable", err);
}

static enum status replay(void *context, struct text key, struct text value, struct error *err) {
    struct store *store = context;
    struct row_table *table = store->rows;
    if (key_number(key) != table->log_end || !row_log_replay(&table->layers.log, value)) {
        return database_damaged(store, "the log of row keys is unreadable", err);
    }
    row_table_settle(table, true);
    return STATUS_OK;
}

enum status row_table_load(struct store *store, const struct control *control, struct error *err) {
    struct row_table *table = store->rows;
    /* A secret seed, so that nobody can choose keys that collide. A manifest replaces it. */
    if (getentropy(&table->layers.log.seed, sizeof table->layers.log.seed) != 0) {
        return file_error("make a seed for", store->path.string, err);
    }
    struct buffer bytes = {0};
    enum status st = database_get(store, FAMILY_ROWS, text_of(MANIFEST_KEY), &bytes, err);
    bool has_manifest = bytes.length > 0;
    if (has_manifest) st = open_runs(store, buffer_text(&bytes), err);
    bytes.length = 0;
    struct scan scan = {.family = FAMILY_ROWS,
                        .prefix = text_of(LOG_PREFIX),
                        .from = log_key(&bytes, table->log_begin),
                        .strip = strlen(LOG_PREFIX)};
    if (st == STATUS_OK) st = database_scan(store, scan, replay, store, err);
    buffer_free(&bytes);
    TRY(st);
    if (!store->read_only) remove_unlisted_runs(store);
    return migrate(store, has_manifest, control, err);
}
