/* An open image's results. Each is read from the image or computed when it is first needed, so a
 * caller pays only for what it asks. Threads: any. */
#pragma once

#include "core/image/results.h"
#include "core/recommend/query.h"
#include "state/image.h"
#include "tools/library/settings.h"
#include "tools/library/warm_start.h"

/* Bits of a set. Each is computed after those that it reads. */
enum result_part {
    PART_PAGERANK = 1 << 0,
    PART_TRUST = 1 << 1,
    PART_TRENDING = 1 << 2,
    PART_TR = 1 << 3, /* Authority and the landmarks. */
    PART_DIRECTORY = 1 << 4,
    PART_BLEND = 1 << 5,
    PART_LOUVAIN = 1 << 6, /* Shifted by an enum community_method, that method's. */
    PART_TOTEM = 1 << 7,
    PART_BIPARTITE = 1 << 8,

    PARTS_SUGGESTIONS = PART_TRUST | PART_TRENDING | PART_TR | PART_DIRECTORY | PART_BLEND,
    PARTS_COMMUNITIES = PART_LOUVAIN | PART_TOTEM | PART_BIPARTITE,
};

/* What callers know them by, ending with NULL; and by the same index, the parts. */
extern const char *const result_names[];
extern const unsigned result_parts[];

struct result_cache {
    const struct image *image;
    const struct library_settings *settings;
    unsigned in_image; /* The parts that it holds. */

    pthread_mutex_t lock; /* Held to change the rest, and so while computing. */
    atomic_uint valid;    /* The parts that need no computing. Anyone may read it. */
    unsigned unread;      /* Those of the image that are not in `results` yet. */
    struct image_results results;
};

void result_cache_init(struct result_cache *cache, const struct image *image,
                       const struct library_settings *settings);
void result_cache_free(struct result_cache *cache);

/* Gives those parts, for image_results_release(). Only the blend can be NULL, for the prior. */
enum status result_cache_acquire(struct result_cache *cache, unsigned parts,
                                 const struct control *control, struct image_results *out,
                                 struct error *err);

/* Computes those parts anew, and forgets what was made from them. Whatever `warm` lacks starts from
 * the image's own result, if it has one. */
enum status result_cache_refresh(struct result_cache *cache, unsigned parts,
                                 const struct warm_results *warm, const struct control *control,
                                 struct error *err);

/* Borrows the results. */
struct sources results_as_sources(const struct image_results *results,
                                  const struct snapshot *snapshot);
