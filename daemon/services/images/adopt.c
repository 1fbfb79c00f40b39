#include "daemon/services/images/service.h"

#include "connectors/settings/landmarks.h"
#include "core/image/results.h"
#include "daemon/services/communities/storage.h"
#include "daemon/services/images/settings.h"
#include "daemon/services/landmarks/storage.h"
#include "daemon/services/rank/live.h"
#include "state/results.h"
#include "state/store_image.h"

/* An export says up to which seq PageRank and trust were right, which may be past their own. That
 * holds only for the very vector that it was written with, and a later analysis may replace that.
 */
static enum status store_ranks(struct store *store, const struct image_results *results,
                               struct text served_seqs, uint64_t graph_seq, struct error *err) {
    const void *const each[] = {[LIVE_PAGERANK] = results->rank, [LIVE_TRUST] = results->trust};
    struct decoder in = decoder_of(served_seqs);
    for (enum live_kind kind = 0; kind < COUNT_OF(each); kind++) {
        uint64_t own_seq = decode_varint(&in);
        uint64_t served_seq = decode_varint(&in);
        if (each[kind] == NULL) continue;
        const struct rank_vector *vector =
            kind == LIVE_TRUST ? results->trust->vector : results->rank;
        struct served_rank served = {.result = each[kind], .seq = vector->report.seq};
        if (served.seq == own_seq && served_seq <= graph_seq) served.seq = MAX(served_seq, own_seq);
        TRY(live_rank_store(store, kind, &served, true, err));
    }
    return STATUS_OK;
}

static enum status store_model(struct store *store, const struct tr_model *model,
                               const struct snapshot *loaded, struct error *err) {
    if (model == NULL || model->authority == NULL) return STATUS_OK;
    /* An image has no state of the guard on beta, so the guard is due at the first change. */
    struct tr_upkeep upkeep = {
        .model = tr_model_copy(model),
        .guard = {.radius_bound = 0.5 / model->beta, .changes = loaded->follow_count}};
    struct landmark_storage storage = {.store = store};
    enum status st = landmark_storage_save(&storage, &upkeep, err);
    landmark_storage_free(&storage);
    tr_upkeep_free(&upkeep);
    return st;
}

static enum status store_blend(struct store *store, const struct blend *blend, struct error *err) {
    if (blend == NULL) return STATUS_OK;
    struct buffer bytes = {0};
    blend_encode(blend, &bytes);
    struct result_record record = {text_of(RESULT_BLEND_KEY), buffer_text(&bytes)};
    enum status st = results_put(store, 0, &record, 1, err);
    buffer_free(&bytes);
    return st;
}

static enum status store_communities(struct store *store, const struct image_results *results,
                                     struct error *err) {
    if (results->next_community_id) {
        TRY(community_storage_save_next_id(store, results->next_community_id, err));
    }
    for (size_t i = 0; i < COMMUNITY_METHOD_COUNT; i++) {
        if (results->communities[i] == NULL) continue;
        TRY(community_storage_save_catalog(store, results->communities[i], err));
    }
    return STATUS_OK;
}

/* Trending and the leading accounts are not stored: every start works them out. */
static enum status adopt(void *context, const struct image_sections *sections, struct error *err) {
    struct app *app = context;
    image_settings_compare(image_section(sections, IMAGE_SETTINGS, 0), app->config);
    struct taxonomy *taxonomy = NULL;
    TRY(landmark_settings_taxonomy(config_values(app->config, &landmark_config), &taxonomy, err));
    const struct snapshot *loaded = graph_acquire(app->graph);
    struct image_results results = {0};
    enum status st = image_map_results(sections, loaded, taxonomy, IMAGE_WANT_ALL, &results, err);
    if (st == STATUS_OK) {
        st = store_ranks(app->store, &results, image_section(sections, IMAGE_SERVED_SEQS, 0),
                         loaded->seq, err);
    }
    if (st == STATUS_OK) st = store_model(app->store, results.tr, loaded, err);
    if (st == STATUS_OK) st = store_blend(app->store, results.blend, err);
    if (st == STATUS_OK) st = store_communities(app->store, &results, err);
    image_results_release(&results);
    snapshot_release(loaded);
    taxonomy_destroy(taxonomy);
    return st == STATUS_OK ? st : error_context(err, st, "cannot store the image's results");
}

enum status images_adopt_results(struct app *app, bool *found, struct error *err) {
    return store_adopt_results(app->store, adopt, app, found, err);
}
