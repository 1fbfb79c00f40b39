#include "state/database.h"

#include <stdio.h>

enum status database_damaged(const struct store *store, const char *what, struct error *err) {
    return error_set(err, STATUS_CORRUPT, "the store %s is damaged (%s); restore a backup",
                     store->path.string, what);
}

enum status database_status(const struct store *store, char *message, struct error *err) {
    if (message == NULL) return STATUS_OK;
    /* The C interface has no error codes, only the text of Status::ToString(). */
    enum status st = STATUS_IO;
    if (strstr(message, "Corruption: ")) {
        st = database_damaged(store, message, err);
    } else if (strstr(message, "No space left")) {
        st = error_set(err, STATUS_BUSY, "the disk under %s is full (%s)", store->path.string,
                       message);
    } else {
        /* RocksDB resumes writing by itself only after a full disk. */
        error_format(err, "the store %s failed (%s); mend the cause and restart",
                     store->path.string, message);
    }
    rocksdb_free(message);
    return st;
}

enum status database_write_status(struct store *store, char *message, struct error *err) {
    if (message) store->write_failed = true;
    return database_status(store, message, err);
}

enum status store_check_writable(const struct store *store, struct error *err) {
    if (!store->read_only) return STATUS_OK;
    return error_set(err, STATUS_BUSY,
                     "the disk under %s was full at start-up, so the store is read-only; free "
                     "some space and restart",
                     store->path.string);
}

void key_add_number(struct buffer *key, uint64_t number, unsigned bytes) {
    while (bytes-- > 0) buffer_add_char(key, (char)(number >> (8 * bytes)));
}

uint64_t key_number(struct text bytes) {
    uint64_t number = 0;
    for (size_t i = 0; i < bytes.length; i++) number = number << 8 | (unsigned char)bytes.data[i];
    return number;
}

enum status database_get(struct store *store, enum family family, struct text key,
                         struct buffer *value, struct error *err) {
    char *message = NULL;
    size_t length = 0;
    char *bytes = rocksdb_get_cf(store->db, store->reading, store->families[family], key.data,
                                 key.length, &length, &message);
    value->length = 0;
    if (bytes) buffer_append(value, bytes, length);
    rocksdb_free(bytes);
    return database_status(store, message, err);
}

void batch_put(rocksdb_writebatch_t *batch, rocksdb_column_family_handle_t *family, struct text key,
               struct text value) {
    if (value.length) {
        rocksdb_writebatch_put_cf(batch, family, key.data, key.length, value.data, value.length);
    } else {
        rocksdb_writebatch_delete_cf(batch, family, key.data, key.length);
    }
}

enum status database_write(struct store *store, rocksdb_writebatch_t *batch, struct error *err) {
    char *message = NULL;
    enum status st = store_check_writable(store, err);
    if (st == STATUS_OK) rocksdb_write(store->db, store->synced, batch, &message);
    rocksdb_writebatch_destroy(batch);
    return st == STATUS_OK ? database_write_status(store, message, err) : st;
}

enum status database_prime_log(struct store *store, struct error *err) {
    rocksdb_writebatch_t *batch = rocksdb_writebatch_create();
    batch_put(batch, store->families[FAMILY_META], text_of("primed"), text_of("1"));
    return database_write(store, batch, err);
}

enum status database_scan(struct store *store, struct scan scan, store_visit_fn visit,
                          void *context, struct error *err) {
    rocksdb_readoptions_t *options = rocksdb_readoptions_create();
    rocksdb_readoptions_set_fill_cache(options, 0);
    rocksdb_readoptions_set_snapshot(options, scan.snapshot);
    rocksdb_iterator_t *at =
        rocksdb_create_iterator_cf(store->db, options, store->families[scan.family]);
    struct text from = scan.from.length ? scan.from : scan.prefix;
    enum status st = STATUS_OK;
    for (rocksdb_iter_seek(at, from.length ? from.data : "", from.length);
         st == STATUS_OK && rocksdb_iter_valid(at); rocksdb_iter_next(at)) {
        struct text key = {0};
        struct text value = {0};
        key.data = rocksdb_iter_key(at, &key.length);
        if (!text_equal((struct text){key.data, MIN(key.length, scan.prefix.length)}, scan.prefix))
            break;
        value.data = rocksdb_iter_value(at, &value.length);
        st = visit(context, (struct text){key.data + scan.strip, key.length - scan.strip}, value,
                   err);
    }
    char *message = NULL;
    if (st == STATUS_OK) rocksdb_iter_get_error(at, &message);
    rocksdb_iter_destroy(at);
    rocksdb_readoptions_destroy(options);
    return st == STATUS_OK ? database_status(store, message, err) : st;
}

struct path database_temporary(struct store *store, const char *kind) {
    char name[64];
    snprintf(name, sizeof name, "tmp/%s-%u", kind, atomic_fetch_add(&store->temporary_count, 1));
    return path_join(store->path.string, name);
}
