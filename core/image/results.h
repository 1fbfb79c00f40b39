/* An image's results. Rank, trust, authority and the directory are read in place; the others are
 * decoded, so ask only for those that are needed. */
#pragma once

#include "core/community/catalog.h"
#include "core/image/sections.h"
#include "core/recommend/blend.h"
#include "core/recommend/directory.h"
#include "core/tr/model.h"

/* A reference to each, or NULL. */
struct image_results {
    const struct rank_vector *rank;
    const struct trust *trust;
    const struct ranking *trending;
    const struct tr_model *tr; /* With its settings and authority. */
    const struct directory *directory;
    const struct blend *blend;
    const struct catalog *communities[COMMUNITY_METHOD_COUNT];
    uint64_t next_community_id; /* Of all methods; 0 if unknown. */
};

/* None may be newer than the image's graph. */
void image_put_results(struct image_writer *writer, const struct image_results *results);

/* The decoded results that take much memory. */
enum {
    IMAGE_WANT_LANDMARK_LISTS = 1, /* Without them `tr` treats a landmark as any account. */
    IMAGE_WANT_COMMUNITIES = 2,
    IMAGE_WANT_ALL = 3,
};

/* Gives those that the image holds, always checked. The files must outlive them, and whatever is
 * warm-started from them. `taxonomy` is borrowed by the TR model, and may be NULL. */
enum status image_map_results(const struct image_sections *sections,
                              const struct snapshot *snapshot, const struct taxonomy *taxonomy,
                              unsigned wanted, struct image_results *out, struct error *err);

void image_results_release(struct image_results *results);
