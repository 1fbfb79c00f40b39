/* The inside of struct store, and RocksDB's C interface with cairn's errors; private to state/. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include <rocksdb/c.h>

#include "core/base/codec.h"
#include "core/graph/restore.h"
#include "state/directory.h"
#include "state/store.h"

enum family {
    FAMILY_META,
    FAMILY_JOURNAL,
    FAMILY_GRAPH,
    FAMILY_ROWS,
    FAMILY_RESULTS,
    FAMILY_COUNT
};

#define POSITION_PREFIX "position/"

/* The format that the store was created in. Format 1 did not write it. */
#define FIRST_FORMAT_KEY "first_format"

/* How far a copy of the graph on disk has got. */
struct progress {
    uint64_t seq;
    uint32_t names[NAME_KIND_COUNT];
};

struct store {
    struct path path;
    char id[STORE_ID_BYTES];
    int lock_fd;
    int acknowledged_fd;
    bool read_only;           /* Opened on a full disk. */
    atomic_bool write_failed; /* Ever, since it was opened. */
    rocksdb_t *db;
    rocksdb_column_family_handle_t *families[FAMILY_COUNT];
    rocksdb_options_t *options[FAMILY_COUNT];
    rocksdb_readoptions_t *reading;
    rocksdb_writeoptions_t *synced;
    struct row_table *rows;
    atomic_uint temporary_count;

    bool began_as_format_1;

    struct progress journalled; /* These three are the writer's. */
    bool in_doubt; /* Whether a commit failed in a way that may have stored it, with `doubt`. */
    struct error doubt;
    atomic_uint_fast64_t journal_bytes;
    atomic_uint_fast64_t unresolved_removals;

    struct progress folded; /* The folding thread's. */
    uint64_t folded_version;
    uint64_t
        trimmed_seq; /* 0 at start-up, since a crash may have come between a fold and its trim. */
    /* A checkpoint takes RocksDB's files first and its log later. It must not catch the trimming
     * of the journal without the fold that came before it, nor a change in the runs of row keys. */
    pthread_mutex_t trim_lock;
};

/* Turns RocksDB's message, or NULL, into a status, and frees it. */
enum status database_status(const struct store *store, char *message, struct error *err);
/* The same for a call that writes to the database. */
enum status database_write_status(struct store *store, char *message, struct error *err);
enum status database_damaged(const struct store *store, const char *what, struct error *err);

/* Keys that hold a number have it big-endian, so that they sort by it. */
void key_add_number(struct buffer *key, uint64_t number, unsigned bytes);
uint64_t key_number(struct text bytes);

/* Replaces *value; empty when the key is absent. */
enum status database_get(struct store *store, enum family family, struct text key,
                         struct buffer *value, struct error *err);

/* An empty value erases. */
void batch_put(rocksdb_writebatch_t *batch, rocksdb_column_family_handle_t *family, struct text key,
               struct text value);

/* Durably, and destroys the batch. */
enum status database_write(struct store *store, rocksdb_writebatch_t *batch, struct error *err);

/* Call it whenever every family may have been flushed. RocksDB 7.8 replaces a log that the disk had
 * no room for only if it has something to flush. Otherwise it aborts at the next write. */
enum status database_prime_log(struct store *store, struct error *err);

struct scan {
    enum family family;
    struct text prefix;
    struct text from;                   /* The first key; the prefix if empty. */
    size_t strip;                       /* Bytes of each key to leave out for the visitor. */
    const rocksdb_snapshot_t *snapshot; /* NULL for the present. */
};
enum status database_scan(struct store *store, struct scan scan, store_visit_fn visit,
                          void *context, struct error *err);

/* A name for a file that the next start removes. */
struct path database_temporary(struct store *store, const char *kind);
