/* Treats bytes as an image's one file, whatever its checksum says, and puts it to work if it is
 * accepted. Under a sanitizer, that shows whether the reader's checks protect the core. */
#pragma once

#include "core/community/update.h"
#include "core/image/reader.h"
#include "core/image/results.h"
#include "core/rank/trending.h"
#include "core/recommend/method.h"

static inline void image_use_queries(const struct sources *sources) {
    struct workspace_pool pool = WORKSPACE_POOL_INIT;
    struct method_context context = {&pool, &(struct control){0}, .ppr_tolerance = 1e-2};
    struct error err;
    for (node_id user = 0; user < MIN(sources->snapshot->node_count, 8); user++) {
        for (int method = 0; method <= METHOD_TR && snapshot_is_active(sources->snapshot, user);
             method++) {
            struct query query;
            if (query_init(&query, sources, user, NULL, 0, &err) != STATUS_OK) continue;
            struct top_list top;
            top_list_init(&top, 10, &sources->snapshot->accounts);
            method_run((enum method)method, &query, ON_TOPIC_DEFAULT, &context, &top, &err);
            top_list_free(&top);
            query_free(&query);
        }
    }
    workspace_pool_free(&pool);
}

static inline void image_use_analyses(const struct snapshot *snapshot) {
    const struct control control = {0};
    struct error err;
    struct image_results fresh = {0};
    struct ranking *trending = NULL;
    const struct authority *authority = NULL;
    trust_compute(snapshot, TRUST_DEFAULTS, &control, &fresh.trust, &err);
    trending_compute(snapshot, fresh.trust, &control, &trending, &err);
    authority_build(snapshot, &control, &authority, &err);
    directory_create(snapshot, authority, fresh.trust, &control, &fresh.directory, &err);
    struct catalog_update update = {snapshot, .options = {.resolution = 1}, .next_id = 1};
    catalog_update(&update, &control, &fresh.communities[0], &err);
    shared_release(authority);
    shared_release(trending);
    image_results_release(&fresh);
}

/* `file` is aligned as malloc() does. Returns whether it was accepted. */
static inline bool image_use(struct text file) {
    struct error err;
    struct image_file_sum sum;
    struct image_sections sections = {0};
    const struct snapshot *snapshot = NULL;
    struct image_results results = {0};
    bool accepted =
        image_file_check(file, false, &sum, &err) == STATUS_OK &&
        image_sections_add(&sections, &file, 1, &err) == STATUS_OK &&
        image_map_graph(&sections, &snapshot, &err) == STATUS_OK &&
        image_verify(snapshot, &(struct control){0}, &err) == STATUS_OK &&
        image_map_results(&sections, snapshot, NULL, IMAGE_WANT_ALL, &results, &err) == STATUS_OK;
    if (accepted) image_use_analyses(snapshot);
    if (accepted && results.tr) {
        image_use_queries(&(struct sources){snapshot, results.tr, results.directory, results.trust,
                                            results.trending, results.blend});
    }
    image_results_release(&results);
    image_unmap_graph(snapshot);
    image_sections_free(&sections);
    return accepted;
}
