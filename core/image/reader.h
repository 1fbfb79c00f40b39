/* An image's graph as a snapshot, read in place. Nothing is copied but an entry for each shelf. */
#pragma once

#include "core/base/control.h"
#include "core/image/sections.h"

/* Checks only what takes time O(shelves). Unless these very bytes have passed image_verify()
 * before, call that before any other use. The files must outlive the snapshot; retaining it does
 * not prolong either. It has no serials and no reclaimed names. */
enum status image_map_graph(const struct image_sections *sections, const struct snapshot **out,
                            struct error *err);

/* Accepts NULL. */
void image_unmap_graph(const struct snapshot *snapshot);

/* Checks all that the core takes for granted: bounds, order, counts, and that each list agrees with
 * its reverse. Time O(V + E). Fails with STATUS_CORRUPT, naming the place. */
enum status image_verify(const struct snapshot *snapshot, const struct control *control,
                         struct error *err);

/* One part alone, for a builder whose image is not whole yet. Rows are below `bound`. Free the
 * table's, or the dictionary's `mapped`, with image_unmap_table(). */
enum status image_map_table(const struct image_sections *sections, uint32_t kind, uint32_t bound,
                            struct mapped_table *out, struct error *err);
enum status image_map_dictionary(const struct image_sections *sections, enum image_dictionary which,
                                 struct dictionary *out, struct error *err);
void image_unmap_table(struct mapped_table table);
