/* A backup is a tar archive of a RocksDB checkpoint. Its last member, CHECKSUMS, gives the format
 * and a hash of every file, so that a damaged or cut-off archive cannot pass for a whole one. */
#pragma once

#include "state/store.h"

typedef enum status (*backup_send_fn)(void *context, struct text bytes, struct error *err);

/* Threads: any, beside the writer. It holds all that was acknowledged before the call. */
enum status backup_write(struct store *store, backup_send_fn send, void *context,
                         struct error *err);

/* Makes a store with a new id in `directory`, which must be empty or missing, and is left empty if
 * anything fails. */
enum status backup_restore(int archive_fd, const char *directory, struct error *err);
