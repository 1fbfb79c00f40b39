/* cairn's C interface: ranks, communities and suggestions from a graph image, with no daemon.
 * docs/python.md lists the options and the tables.
 *
 * Later releases add functions, options, columns and statuses, and change none. So find columns by
 * name, and take any status but CAIRN_OK as a failure. A function that fails leaves `out` alone. */
#ifndef CAIRN_H
#define CAIRN_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The Arrow C data interface, which fixes these declarations and their guard. */
#ifndef ARROW_C_DATA_INTERFACE
#define ARROW_C_DATA_INTERFACE

#define ARROW_FLAG_DICTIONARY_ORDERED 1
#define ARROW_FLAG_NULLABLE 2
#define ARROW_FLAG_MAP_KEYS_SORTED 4

struct ArrowSchema {
    const char *format;
    const char *name;
    const char *metadata;
    int64_t flags;
    int64_t n_children;
    struct ArrowSchema **children;
    struct ArrowSchema *dictionary;
    void (*release)(struct ArrowSchema *);
    void *private_data;
};

struct ArrowArray {
    int64_t length;
    int64_t null_count;
    int64_t offset;
    int64_t n_buffers;
    int64_t n_children;
    const void **buffers;
    struct ArrowArray **children;
    struct ArrowArray *dictionary;
    void (*release)(struct ArrowArray *);
    void *private_data;
};

#endif

enum cairn_status {
    CAIRN_OK = 0,
    CAIRN_INVALID = 1, /* A bad option, setting or table. */
    CAIRN_NOT_FOUND = 2,
    CAIRN_TOO_LARGE = 3,
    CAIRN_CANCELLED = 4,
    CAIRN_NO_MEMORY = 5,
    CAIRN_IO = 6,
    CAIRN_CORRUPT = 7, /* An image that is damaged, or newer than this library. */
    CAIRN_FAILED = 8,
};

/* Such as "0.2.0". */
const char *cairn_version(void);

/* What a function works with: a number of threads, a way to stop it, and room for its error.
 * One function at a time may use a call. */
struct cairn_call;

/* 0 threads means one for each processor. Never NULL. */
struct cairn_call *cairn_call_create(unsigned threads);
void cairn_call_destroy(struct cairn_call *call);

/* Makes the function that has the call, and any later one, end soon with CAIRN_CANCELLED. Safe from
 * any thread, and from a signal handler. */
void cairn_call_cancel(struct cairn_call *call);

/* The cause of the last failure, valid until the call is next used. */
const char *cairn_call_error(const struct cairn_call *call);

/* One Arrow record batch. A table that is passed in is only borrowed. One that is given out belongs
 * to the caller, and may outlive its image. */
struct cairn_table {
    struct ArrowSchema schema;
    struct ArrowArray array;
};

/* Releases whichever of the two parts have not been moved away. */
void cairn_table_release(struct cairn_table *table);

/* A graph and its results, mapped into memory. Any number of threads may use it at once.
 *
 * Options are "name=value" strings in an array that ends with NULL, or NULL for none. */
struct cairn_image;

enum cairn_status cairn_image_open(struct cairn_call *call, const char *directory,
                                   const char *const *options, struct cairn_image **out);

/* No function may be using the image. Accepts NULL. */
void cairn_image_close(struct cairn_image *image);

/* Gives the table of that name, such as "accounts" or "recommendations". Results that it needs and
 * the image lacks are computed first, and kept in memory. `accounts` is NULL, or a table whose
 * column "account" says whom the rows are about. */
enum cairn_status cairn_image_query(struct cairn_call *call, struct cairn_image *image,
                                    const char *table, const char *const *options,
                                    const struct cairn_table *accounts, struct cairn_table *out);

/* Computes results, in place of any that the image has. `previous` is NULL, or the tables
 * "accounts" and "topics" of an earlier graph as one: ranks and communities start from there,
 * matched by name, and communities keep their ids. */
enum cairn_status cairn_image_analyse(struct cairn_call *call, struct cairn_image *image,
                                      const char *const *options,
                                      const struct cairn_table *previous);

/* Stores all the image's results in a directory, which is made if need be. They replace, at once,
 * any that were saved there. An image opens with those in its own subdirectory "results". */
enum cairn_status cairn_image_save(struct cairn_call *call, struct cairn_image *image,
                                   const char *directory);

/* For copying an image or saved results: the files that the text of a MANIFEST lists. */
enum cairn_status cairn_manifest_files(struct cairn_call *call, const char *manifest,
                                       struct cairn_table *out);

#ifdef __cplusplus
}
#endif

#endif
