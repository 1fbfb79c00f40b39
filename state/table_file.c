#include "state/table_file.h"

#include <unistd.h>

/* RocksDB 7.8 resumes after a full disk, but never clears its flag for having stopped (see
 * ErrorHandler::ClearBGError). A file added from then on gets the number 0, which aborts. */
static bool may_have_stopped(struct store *store) {
    uint64_t errors = 0;
    rocksdb_property_int(store->db, "rocksdb.background-errors", &errors);
    return store->write_failed || errors > 0;
}

enum status table_file_open(struct store *store, enum family family, struct table_file *file,
                            struct error *err) {
    *file = (struct table_file){.store = store, .family = family};
    TRY(store_check_writable(store, err));
    if (may_have_stopped(store)) {
        file->batch = rocksdb_writebatch_create();
        return STATUS_OK;
    }
    rocksdb_envoptions_t *environment = rocksdb_envoptions_create();
    file->path = database_temporary(store, "table");
    file->writer = rocksdb_sstfilewriter_create(environment, store->options[family]);
    rocksdb_envoptions_destroy(environment);
    char *message = NULL;
    rocksdb_sstfilewriter_open(file->writer, file->path.string, &message);
    return database_status(store, message, err);
}

enum status table_file_put(struct table_file *file, struct text key, struct text value,
                           struct error *err) {
    char *message = NULL;
    if (file->batch) {
        batch_put(file->batch, file->store->families[file->family], key, value);
    } else if (value.length) {
        rocksdb_sstfilewriter_put(file->writer, key.data, key.length, value.data, value.length,
                                  &message);
    } else {
        rocksdb_sstfilewriter_delete(file->writer, key.data, key.length, &message);
    }
    return database_status(file->store, message, err);
}

static enum status ingest(struct table_file *file, struct error *err) {
    char *message = NULL;
    rocksdb_sstfilewriter_finish(file->writer, &message);
    TRY(database_status(file->store, message, err));
    if (may_have_stopped(file->store)) {
        return error_set(err, STATUS_BUSY, "another write to the store failed meanwhile");
    }
    rocksdb_ingestexternalfileoptions_t *options = rocksdb_ingestexternalfileoptions_create();
    rocksdb_ingestexternalfileoptions_set_move_files(options, 1);
    const char *path = file->path.string;
    rocksdb_ingest_external_file_cf(file->store->db, file->store->families[file->family], &path, 1,
                                    options, &message);
    rocksdb_ingestexternalfileoptions_destroy(options);
    return database_write_status(file->store, message, err);
}

enum status table_file_close(struct table_file *file, enum status so_far, struct error *err) {
    if (file->batch && so_far == STATUS_OK) return database_write(file->store, file->batch, err);
    if (file->batch) rocksdb_writebatch_destroy(file->batch);
    if (file->writer == NULL) return so_far;
    enum status st = so_far == STATUS_OK ? ingest(file, err) : so_far;
    rocksdb_sstfilewriter_destroy(file->writer);
    unlink(file->path.string);
    return st;
}
