/* The files of a store beside RocksDB's own; private to state/. */
#pragma once

#include <limits.h>

#include "core/base/error.h"
#include "core/base/text.h"

enum { STORE_FORMAT = 2, STORE_ID_BYTES = 17 };

struct path {
    char string[PATH_MAX];
};

/* Too long a result is empty, which no system call accepts. */
struct path path_join(const char *directory, const char *name);

/* From errno: "cannot ACTION PATH: cause". */
enum status file_error(const char *action, const char *path, struct error *err);
enum status file_write_all(int fd, const char *path, struct text bytes, struct error *err);
enum status directory_sync(const char *path, struct error *err);
void directory_remove(const char *path);

/* Creates the directory if need be, and locks it until *fd is closed. */
enum status directory_lock(const char *path, int *fd, struct error *err);

/* Fails, naming it, if the directory holds an entry that is not in `allowed` (ends with NULL). */
enum status directory_check_empty(const char *path, const char *const *allowed, struct error *err);

/* The FORMAT file is read before RocksDB is opened, since opening already writes. Returns
 * STATUS_NOT_FOUND if there is none, and STATUS_CORRUPT for a newer or unreadable one. */
enum status format_read(const char *directory, char id[STORE_ID_BYTES], uint64_t *format,
                        struct error *err);

/* Writes it durably, with a new id. This is what makes a directory a store. */
enum status format_write(const char *directory, char id[STORE_ID_BYTES], struct error *err);

/* Replaces it atomically with one of the present format, which older releases refuse. */
enum status format_upgrade(const char *directory, const char *id, struct error *err);

enum status format_check(uint64_t format, const char *what, struct error *err);
