/* A commit's writes to the rows family, which it must be able to read back; private to state/.
 * RocksDB's indexed batch would do, but takes twice as long per row. */
#pragma once

#include <rocksdb/c.h>

#include "core/base/buffer.h"

/* Start from {0}. */
struct row_writes {
    struct row_write *slots; /* Open addressing; a power of two of them. */
    size_t slot_count;
    size_t count;
    struct buffer bytes;
};

/* An empty value erases. The key must not be empty. */
void row_writes_put(struct row_writes *writes, struct text key, struct text value);

/* False if the key has not been written. *value lasts until the next put. */
bool row_writes_get(const struct row_writes *writes, struct text key, struct text *value);

/* Appends the written keys that start with the prefix, each by encode_text(), in no set order. */
void row_writes_list_keys(const struct row_writes *writes, struct text prefix, struct buffer *out);

/* Adds them in key order, in which the memtable takes them fastest, and frees them. */
void row_writes_drain(struct row_writes *writes, rocksdb_writebatch_t *batch,
                      rocksdb_column_family_handle_t *family);
