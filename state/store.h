/* The durable store: one RocksDB database in one directory. docs/storage.md gives its format.
 * Threads: any, unless a function says otherwise. */
#pragma once

#include "core/base/error.h"
#include "core/base/text.h"

struct store;

/* Creates the store if the directory is empty or missing, and migrates an older one. Fails with
 * STATUS_BUSY when another process has it open, and with STATUS_CORRUPT, touching nothing, when it
 * is of a newer format. */
enum status store_open(const char *path, struct store **out, struct error *err);
void store_close(struct store *store);

/* Random, made with the store and made anew when a backup is restored. */
const char *store_id(const struct store *store);
/* Whether a release of format 1 created it, or the store that it was restored from. */
bool store_began_as_format_1(const struct store *store);
uint64_t store_disk_bytes(struct store *store);
uint64_t store_free_bytes(struct store *store);

/* Fails, saying why, for a store that could only be opened for reading. */
enum status store_check_writable(const struct store *store, struct error *err);

/* A failure stops the scan, and is returned from it. The texts last only for the call. */
typedef enum status (*store_visit_fn)(void *context, struct text key, struct text value,
                                      struct error *err);

/* A source's place in its stream, such as a Kafka offset. The source chooses key and value. Written
 * in the same atomic write as the events it accounts for. */
struct store_position {
    struct text key;
    struct text value; /* Empty erases the key. */
};

/* Visits, in key order, the positions whose key starts with `prefix`. */
enum status store_scan_positions(struct store *store, const char *prefix, store_visit_fn visit,
                                 void *context, struct error *err);
