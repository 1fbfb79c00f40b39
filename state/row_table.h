/* Where row keys are kept; private to state/.
 *
 * A key each in RocksDB would cost thirty times what the rest of an event does. So a commit's
 * writes are one value of a log, which memory also holds (row_log.h). A full log becomes a sorted
 * run (row_run.h), and runs of like size are merged. The newest entry of a key wins. */
#pragma once

#include "state/row_log.h"
#include "state/row_run.h"

/* The log and the runs: all row keys at one moment. */
struct row_layers {
    struct row_log log;
    struct row_run **runs; /* The oldest first. */
    size_t run_count;
};

struct row_table {
    /* Guards the rest. A commit holds it from its first use of a row key to its end. Changing the
     * runs takes store->trim_lock as well, after this one, so either lock lets one read them. */
    pthread_mutex_t lock;
    struct row_layers layers;
    size_t flush_bytes;  /* The size at which the log is full. */
    size_t stored_bytes; /* Of the log. The rest belongs to the open commit. */
    uint64_t log_begin;  /* The ordinals of the log's stored values. */
    uint64_t log_end;
    uint64_t next_run;
    bool manifest_in_doubt; /* Its last write failed, and may or may not show at the next start. */
    bool unmigrated;        /* The keys are still format 1's, and the store is read-only. */
    struct buffer page;
};

struct row_table *row_table_create(void);
void row_table_destroy(struct row_table *table);

/* At start-up. It moves the keys of a format 1 store into a run. */
enum status row_table_load(struct store *store, const struct control *control, struct error *err);

/* Makes the first run of an empty table from the `key_count` keys that `scan` visits, in order. */
typedef enum status (*row_scan_fn)(void *source, store_visit_fn visit, void *context,
                                   struct error *err);
enum status row_table_fill(struct store *store, uint64_t key_count, row_scan_fn scan, void *source,
                           const struct control *control, struct error *err);

/* The caller of these four holds the lock. *value is empty for a key that is absent. */
enum status row_table_get(struct row_table *table, struct text key, struct buffer *value,
                          struct error *err);
/* Brings what a get of the key will need into the cache. */
void row_table_prefetch(const struct row_table *table, struct text key);
/* Adds what has been put in the log since the last commit to the batch. */
void row_table_prepare(struct store *store, rocksdb_writebatch_t *batch);
/* Keeps those puts if the batch was written, and else takes them back. */
void row_table_settle(struct row_table *table, bool written);

/* Visits the keys that start with `prefix`, in order. The visitor must not change the layers. */
enum status row_layers_scan(struct row_layers *layers, struct text prefix, store_visit_fn visit,
                            void *context, struct error *err);
/* A copy that later writes leave alone. It takes the lock. */
struct row_layers row_table_copy(struct row_table *table);
void row_layers_free(struct row_layers *layers);

/* Rewrites all keys as one run, without those that have lapsed in the snapshot. Threads: the
 * folding one. */
enum status row_table_purge(struct store *store, const struct snapshot *snapshot, int64_t now_ms,
                            const struct control *control, struct error *err);

/* Hard-links the runs into a checkpoint. The caller holds store->trim_lock. */
enum status row_table_link(struct store *store, const char *directory, struct error *err);
