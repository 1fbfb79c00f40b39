/* A table file, written aside and then added in one atomic step; private to state/. Large values go
 * this way because in the shared log they would hold up the writer. */
#pragma once

#include "state/database.h"

struct table_file {
    struct store *store;
    enum family family;
    struct path path;
    rocksdb_sstfilewriter_t *writer;
    rocksdb_writebatch_t *batch; /* In its place, once RocksDB can no longer take a file. */
};

enum status table_file_open(struct store *store, enum family family, struct table_file *file,
                            struct error *err);
/* Keys must ascend; an empty value erases. */
enum status table_file_put(struct table_file *file, struct text key, struct text value,
                           struct error *err);
/* Adds the file if `so_far` is STATUS_OK, and cleans up either way. Returns the outcome of all. */
enum status table_file_close(struct table_file *file, enum status so_far, struct error *err);
