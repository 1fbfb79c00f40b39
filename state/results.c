#include "state/results.h"

#include "state/table_file.h"

enum { LOGGED_MAX_BYTES = 1 << 20 };

/* A stored value is the seq, then the owner's bytes. */
static struct text stamp(struct buffer *value, uint64_t seq, struct text bytes) {
    value->length = 0;
    if (bytes.length) encode_varint(value, seq);
    buffer_add_text(value, bytes);
    return buffer_text(value);
}

static enum status put_in_log(struct store *store, uint64_t seq,
                              const struct result_record *records, size_t count,
                              struct error *err) {
    rocksdb_column_family_handle_t *family = store->families[FAMILY_RESULTS];
    rocksdb_writebatch_t *batch = rocksdb_writebatch_create();
    struct buffer value = {0};
    for (size_t i = 0; i < count; i++) {
        batch_put(batch, family, records[i].key, stamp(&value, seq, records[i].value));
    }
    buffer_free(&value);
    return database_write(store, batch, err);
}

/* By key, and the later first among equal keys. */
static int compare_records(const void *left, const void *right) {
    const struct result_record *a = *(const struct result_record *const *)left;
    const struct result_record *b = *(const struct result_record *const *)right;
    int order = text_compare(a->key, b->key);
    return order ? order : (a < b) - (a > b);
}

static enum status put_in_table(struct store *store, uint64_t seq,
                                const struct result_record *records, size_t count,
                                struct error *err) {
    const struct result_record **sorted = mem_resize(NULL, count, sizeof *sorted);
    for (size_t i = 0; i < count; i++) sorted[i] = &records[i];
    qsort(sorted, count, sizeof *sorted, compare_records);
    struct buffer value = {0};
    struct table_file file;
    enum status st = table_file_open(store, FAMILY_RESULTS, &file, err);
    for (size_t i = 0; st == STATUS_OK && i < count; i++) {
        if (i > 0 && text_equal(sorted[i]->key, sorted[i - 1]->key)) continue;
        st = table_file_put(&file, sorted[i]->key, stamp(&value, seq, sorted[i]->value), err);
    }
    buffer_free(&value);
    free(sorted);
    return table_file_close(&file, st, err);
}

enum status results_put(struct store *store, uint64_t seq, const struct result_record *records,
                        size_t count, struct error *err) {
    size_t bytes = 0;
    for (size_t i = 0; i < count; i++) bytes += records[i].value.length;
    return (bytes > LOGGED_MAX_BYTES ? put_in_table : put_in_log)(store, seq, records, count, err);
}

struct result_scan {
    uint64_t seq;
    store_visit_fn visit;
    void *context;
};

static enum status visit_result(void *context, struct text key, struct text value,
                                struct error *err) {
    const struct result_scan *scan = context;
    struct decoder in = decoder_of(value);
    if (decode_varint(&in) > scan->seq || in.failed) return STATUS_OK;
    return scan->visit(scan->context, key, (struct text){(const char *)in.at, decoder_left(&in)},
                       err);
}

enum status results_scan(struct store *store, const char *prefix, uint64_t seq,
                         store_visit_fn visit, void *context, struct error *err) {
    struct result_scan results = {seq, visit, context};
    struct scan scan = {.family = FAMILY_RESULTS, .prefix = text_of(prefix)};
    return database_scan(store, scan, visit_result, &results, err);
}

struct erasure {
    uint64_t seq;
    rocksdb_writebatch_t *batch;
    rocksdb_column_family_handle_t *family;
};

static enum status erase_if_later(void *context, struct text key, struct text value,
                                  struct error *err) {
    (void)err;
    const struct erasure *erasure = context;
    struct decoder in = decoder_of(value);
    if (decode_varint(&in) > erasure->seq)
        batch_put(erasure->batch, erasure->family, key, text_of(""));
    return STATUS_OK;
}

enum status results_erase_after(struct store *store, uint64_t seq, struct error *err) {
    struct erasure erasure = {seq, rocksdb_writebatch_create(), store->families[FAMILY_RESULTS]};
    struct scan scan = {.family = FAMILY_RESULTS, .prefix = text_of("")};
    enum status st = database_scan(store, scan, erase_if_later, &erasure, err);
    if (st == STATUS_OK) return database_write(store, erasure.batch, err);
    rocksdb_writebatch_destroy(erasure.batch);
    return st;
}
