/* What an image holds of a store besides its graph and results, and making a store from an image.
 * docs/storage.md gives the sections. */
#pragma once

#include "state/image.h"
#include "state/store.h"

enum store_section {
    IMAGE_STORE_HEAD = IMAGE_DAEMON,
    IMAGE_STORE_RECORDS, /* By prefix of their keys. */
    IMAGE_ROW_KEYS,
    IMAGE_SERVED_SEQS, /* The daemon's. It goes with the results. */
};

/* Exporting, in three steps. Threads: any, beside the writer. */
struct store_export;

/* Writes the records that may be older than the graph, but not newer. */
enum status store_export_begin(struct store *store, struct image_writer *writer,
                               struct store_export **out, struct error *err);

/* Takes the offsets, counters and row keys as they stand. No commit may be open. */
enum status store_export_take(struct store_export *export, struct error *err);

/* Writes those, but for the rows of deleted accounts. The snapshot must be of the same moment. The
 * tags that rows name are kept in `unused_tags`. */
enum status store_export_finish(struct store_export *export, const struct snapshot *snapshot,
                                int64_t now_ms, struct renumbering *unused_tags, struct error *err);

/* Accepts NULL. */
void store_export_free(struct store_export *export);

/* Makes a store with a new id in `directory`, which must be empty or missing, and is left empty if
 * anything fails. The results and settings wait in a file, since only the daemon knows how it
 * stores them. */
enum status store_restore_image(const struct image *image, const char *directory, int64_t now_ms,
                                struct error *err);

/* Has `adopt` store those results, and then removes the file. A crash in between repeats the call
 * at the next start, so nothing else may change the store first. *found says whether any waited. */
enum status store_adopt_results(struct store *store,
                                enum status (*adopt)(void *context,
                                                     const struct image_sections *sections,
                                                     struct error *err),
                                void *context, bool *found, struct error *err);
