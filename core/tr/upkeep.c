#include "core/tr/upkeep.h"

#include <float.h>
#include <math.h>

#include "core/base/rng.h"
#include "core/tr/lists.h"
#include "core/tr/selection.h"

enum {
    /* Selection takes time O(V + topics), so it waits for one in this many follows to change. */
    RESELECT_AFTER_ONE_IN = 20,
    /* While there are too few landmarks or listed topics, one change for this many accounts is
       enough. */
    FILL_AFTER_ONE_IN = 256,
    OLDEST_EVERY = 4,
};

struct tr_upkeep tr_upkeep_create(const struct tr_settings *settings,
                                  const struct taxonomy *taxonomy) {
    return (struct tr_upkeep){.model = tr_model_create(settings, taxonomy),
                              .space = PROPAGATION_SPACE_INIT,
                              .must_select = true};
}

void tr_upkeep_free(struct tr_upkeep *upkeep) {
    shared_release(upkeep->model);
    beta_guard_free(&upkeep->guard);
    propagation_space_clear(&upkeep->space);
    upkeep->model = NULL;
}

static void add_drift(struct landmark *landmark, double drift, uint64_t seq) {
    if (drift <= 0) return;
    if (!landmark->stale) landmark->stale_since = seq;
    landmark->stale = true;
    landmark->drift += drift;
}

static void mark_affected(struct tr_model *model, const struct snapshot *snapshot,
                          const struct authority_changes *changes) {
    for (uint32_t i = 0; i < model->landmark_count; i++) {
        struct landmark *landmark = &model->landmarks[i];
        if (landmark->lists == NULL) continue;
        add_drift(landmark, region_drift(&landmark->lists->region, snapshot, changes), model->seq);
    }
}

/* Lists made with another beta are of no use, even for a while. */
static void set_beta(struct tr_model *model, double beta) {
    for (uint32_t i = 0; beta != model->beta && i < model->landmark_count; i++) {
        shared_release(model->landmarks[i].lists);
        model->landmarks[i].lists = NULL;
        add_drift(&model->landmarks[i], 1, model->seq);
    }
    model->beta = beta;
}

static void reselect_topics(struct tr_model *model, const struct snapshot *snapshot) {
    topic_id topics[TOPIC_QUERY_CAPACITY] = {0};
    uint32_t count = select_topics(snapshot, model, topics);
    struct topic_set listed = {model->topics, model->topic_count};
    bool any_new = false;
    for (uint32_t i = 0; i < count; i++) any_new |= topic_set_find(listed, topics[i]) == NO_ID;
    /* A topic that has fallen out of use keeps its empty lists until another needs the room. */
    if (!any_new) return;
    model->topic_count = count;
    memcpy(model->topics, topics, sizeof topics);
    for (uint32_t i = 0; i < model->landmark_count; i++) {
        add_drift(&model->landmarks[i], 1, model->seq);
    }
}

static void replace_landmarks(struct tr_model *model, const node_id *nodes, uint32_t count) {
    struct landmark *landmarks = mem_zeroed(count, sizeof *landmarks);
    for (uint32_t i = 0; i < count; i++) {
        const struct landmark *kept = tr_model_find(model, nodes[i]);
        landmarks[i] = kept ? *kept : (struct landmark){.node = nodes[i]};
        shared_retain(landmarks[i].lists);
        if (kept == NULL) add_drift(&landmarks[i], 1, model->seq);
    }
    for (uint32_t i = 0; i < model->landmark_count; i++) shared_release(model->landmarks[i].lists);
    free(model->landmarks);
    model->landmarks = landmarks;
    model->landmark_count = count;
}

static enum status reselect(struct tr_model *model, const struct snapshot *snapshot,
                            const struct control *control, struct error *err) {
    const struct landmark_rules *rules = &model->settings.landmarks;
    node_id *nodes = mem_resize(NULL, rules->count, sizeof *nodes);
    uint32_t count = 0;
    enum status st = STATUS_OK;
    if (rules->count > 0)
        st = select_landmarks(snapshot, rules, model, control, nodes, &count, err);
    if (st == STATUS_OK) {
        reselect_topics(model, snapshot);
        replace_landmarks(model, nodes, count);
    }
    free(nodes);
    return st;
}

static bool selection_is_due(const struct tr_upkeep *upkeep, const struct tr_model *model,
                             const struct snapshot *snapshot) {
    for (uint32_t i = 0; i < model->landmark_count; i++) {
        if (!snapshot_is_active(snapshot, model->landmarks[i].node)) return true;
    }
    bool has_room = model->landmark_count < model->settings.landmarks.count ||
                    model->topic_count < MIN(model->settings.listed_topics, snapshot->topics.count);
    uint64_t changes = upkeep->changes_since_selection;
    return upkeep->must_select || changes > snapshot->follow_count / RESELECT_AFTER_ONE_IN ||
           (has_room && changes >= snapshot->node_count / FILL_AFTER_ONE_IN);
}

/* `model` has the new authority, and the rest as it was. */
static enum status follow_changes(struct tr_upkeep *upkeep, struct tr_model *model,
                                  const struct snapshot *snapshot,
                                  const struct authority_changes *changes,
                                  const struct control *control, struct error *err) {
    mark_affected(model, snapshot, changes);
    upkeep->guard.changes += changes->follows;
    upkeep->changes_since_selection += changes->follows + changes->labels;
    upkeep->must_select |= changes->everything;
    if (changes->everything || beta_guard_is_due(&upkeep->guard, snapshot, model->beta)) {
        double beta = 0;
        TRY(beta_guard_check(&upkeep->guard, snapshot, model->settings.beta, control, &beta, err));
        set_beta(model, beta);
    }
    if (selection_is_due(upkeep, model, snapshot)) {
        TRY(reselect(model, snapshot, control, err));
        upkeep->must_select = false;
        upkeep->changes_since_selection = 0;
    }
    return STATUS_OK;
}

enum status tr_upkeep_catch_up(struct tr_upkeep *upkeep, const struct snapshot *before,
                               const struct snapshot *after, const struct control *control,
                               struct error *err) {
    const struct tr_model *old = upkeep->model;
    struct authority_changes changes = {.watched = {old->topics, old->topic_count},
                                        .any_label = old->taxonomy != NULL};
    struct tr_model *model = tr_model_copy(old);
    model->seq = after->seq;
    enum status st =
        authority_update(old->authority, before, after, control, &changes, &model->authority, err);
    if (st == STATUS_OK) {
        shared_release(old->authority); /* The copy's reference. */
        st = follow_changes(upkeep, model, after, &changes, control, err);
    }
    authority_changes_free(&changes);
    shared_release(st == STATUS_OK ? old : model);
    if (st != STATUS_OK) return st;
    upkeep->model = model;
    propagation_space_advance(&upkeep->space, before, after);
    return STATUS_OK;
}

struct rebuild {
    struct landmark *landmark;
    const struct landmark_lists *lists;
    enum status st;
    struct error err;
};

struct rebuilds {
    struct propagation_space *space;
    const struct snapshot *snapshot;
    const struct tr_model *model;
    const struct control *control;
    struct rebuild *items;
};

static bool goes_before(const struct landmark *a, const struct landmark *b, bool by_age) {
    if (by_age && a->stale_since != b->stale_since) return a->stale_since < b->stale_since;
    if ((a->lists == NULL) != (b->lists == NULL)) return a->lists == NULL;
    return a->drift > b->drift;
}

/* Clears the flag of the one it picks, so that the next call picks another. */
static struct landmark *pick_stale(struct tr_upkeep *upkeep) {
    bool by_age = ++upkeep->refreshes % OLDEST_EVERY == 0 || upkeep->overdue;
    struct landmark *best = NULL;
    for (uint32_t i = 0; i < upkeep->model->landmark_count; i++) {
        struct landmark *landmark = &upkeep->model->landmarks[i];
        if (landmark->stale && (best == NULL || goes_before(landmark, best, by_age)))
            best = landmark;
    }
    if (best) best->stale = false;
    return best;
}

static void rebuild_range(void *context, unsigned worker, size_t begin, size_t end) {
    (void)worker;
    const struct rebuilds *all = context;
    for (struct rebuild *item = all->items + begin; item < all->items + end; item++) {
        item->st = landmark_lists_build(all->space, all->snapshot, all->model, item->landmark->node,
                                        all->control, &item->lists, &item->err);
    }
}

static void install(const struct rebuild *item, uint64_t seq, bool hasty) {
    struct landmark *landmark = item->landmark;
    landmark->stale = item->lists == NULL;
    if (landmark->stale) return;
    shared_release(landmark->lists);
    landmark->lists = item->lists;
    landmark->drift = 0;
    landmark->seq = seq;
    landmark->refreshes++;
    landmark->stale_date = 0;
    /* To the back of the queue, so that slack or a sync builds them in full. */
    if (hasty) add_drift(landmark, DBL_MIN, seq + 1);
}

enum status tr_upkeep_refresh(struct tr_upkeep *upkeep, const struct snapshot *snapshot,
                              uint32_t limit, const struct control *control, struct error *err) {
    uint32_t stale = tr_model_stale_count(upkeep->model);
    uint32_t count = MIN(limit, stale);
    if (count > 0) TRY(propagation_space_prepare(&upkeep->space, snapshot, upkeep->model, err));
    struct rebuilds all = {&upkeep->space, snapshot, upkeep->model, control,
                           mem_zeroed(count, sizeof *all.items)};
    for (uint32_t i = 0; i < count; i++) all.items[i].landmark = pick_stale(upkeep);
    parallel_for(control, count, 1, rebuild_range, &all);
    enum status st = control_status(control, err);
    for (uint32_t i = 0; i < count; i++) {
        install(&all.items[i], snapshot->seq, upkeep->model->haste > 0);
        if (all.items[i].st == STATUS_OK) continue;
        st = all.items[i].st;
        *err = all.items[i].err;
    }
    free(all.items);
    if (tr_model_stale_count(upkeep->model) == 0) propagation_space_clear(&upkeep->space);
    return st;
}

enum status tr_model_build(const struct snapshot *snapshot, const struct tr_settings *settings,
                           const struct taxonomy *taxonomy, const struct control *control,
                           const struct tr_model **out, struct error *err) {
    struct tr_upkeep upkeep = tr_upkeep_create(settings, taxonomy);
    enum status st = tr_upkeep_catch_up(&upkeep, NULL, snapshot, control, err);
    if (st == STATUS_OK) st = tr_upkeep_refresh(&upkeep, snapshot, UINT32_MAX, control, err);
    if (st == STATUS_OK) *out = shared_retain(upkeep.model);
    tr_upkeep_free(&upkeep);
    return st;
}

static uint64_t fingerprint(uint64_t seed, const double *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        uint64_t bits = 0;
        memcpy(&bits, &values[i], sizeof bits);
        seed = rng_mix(seed + bits + 1);
    }
    return seed;
}

static uint64_t score_settings(const struct tr_model *model) {
    const struct tr_settings *settings = &model->settings;
    double values[] = {settings->alpha, settings->beta, settings->list_size,
                       settings->listed_topics};
    return fingerprint(taxonomy_fingerprint(model->taxonomy), values, COUNT_OF(values));
}

static uint64_t selection_settings(const struct landmark_rules *rules) {
    double values[] = {rules->strategy,      rules->count,
                       rules->min_distance,  rules->followers.min,
                       rules->followers.max, rules->following.min,
                       rules->following.max, rules->seeds,
                       rules->seed_distance, rules->mix};
    return fingerprint(0, values, COUNT_OF(values));
}

static void encode_landmark(const struct landmark *landmark, struct buffer *out) {
    encode_varint(out, landmark->node);
    encode_varint(out, landmark->stale);
    encode_double(out, landmark->drift);
    encode_varint(out, landmark->seq);
    encode_varint(out, landmark->stale_since);
    encode_varint(out, landmark->refreshes);
}

void tr_upkeep_encode(const struct tr_upkeep *upkeep, struct buffer *out) {
    const struct tr_model *model = upkeep->model;
    encode_varint(out, score_settings(model));
    encode_varint(out, upkeep->must_select ? 0 : selection_settings(&model->settings.landmarks));
    encode_varint(out, upkeep->changes_since_selection);
    encode_varint(out, upkeep->guard.changes);
    encode_double(out, upkeep->guard.radius_bound);
    encode_varint(out, model->seq);
    encode_double(out, model->beta);
    encode_varint(out, model->topic_count);
    for (uint32_t i = 0; i < model->topic_count; i++) encode_varint(out, model->topics[i]);
    encode_varint(out, model->landmark_count);
    for (uint32_t i = 0; i < model->landmark_count; i++) encode_landmark(&model->landmarks[i], out);
}

static void decode_topics(struct tr_model *model, struct decoder *in, uint32_t bound) {
    model->topic_count = decode_below(in, TOPIC_QUERY_CAPACITY + 1);
    for (uint32_t i = 0; i < model->topic_count; i++) {
        model->topics[i] = decode_below(in, bound);
        if (i > 0 && model->topics[i] <= model->topics[i - 1]) decoder_fail(in);
    }
}

static void decode_landmarks(struct tr_model *model, struct decoder *in, uint32_t bound) {
    model->landmark_count = decode_count(in, sizeof(double));
    model->landmarks = mem_zeroed(model->landmark_count, sizeof *model->landmarks);
    for (uint32_t i = 0; i < model->landmark_count; i++) {
        struct landmark *landmark = &model->landmarks[i];
        landmark->node = decode_below(in, bound);
        landmark->stale = decode_below(in, 2);
        landmark->drift = decode_double(in);
        landmark->seq = decode_varint(in);
        landmark->stale_since = decode_varint(in);
        landmark->refreshes = decode_varint(in);
        if (i > 0 && landmark->node <= landmark[-1].node) decoder_fail(in);
    }
}

enum tr_upkeep_fit tr_upkeep_decode(struct tr_upkeep *upkeep, struct decoder *in,
                                    const struct snapshot *snapshot) {
    struct tr_model *model = upkeep->model;
    bool same_scores = decode_varint(in) == score_settings(model);
    upkeep->must_select = decode_varint(in) != selection_settings(&model->settings.landmarks);
    upkeep->changes_since_selection = decode_varint(in);
    upkeep->guard.changes = decode_varint(in);
    upkeep->guard.radius_bound = decode_double(in);
    model->seq = decode_varint(in);
    double beta = decode_double(in);
    decode_topics(model, in, snapshot->topics.count);
    decode_landmarks(model, in, snapshot->node_count);
    if (in->failed || !(beta > 0 && beta < 1) || !isfinite(upkeep->guard.radius_bound)) {
        return TR_UPKEEP_DAMAGED;
    }
    if (same_scores) {
        model->beta = beta;
        return TR_UPKEEP_SAME_SCORES;
    }
    model->beta = beta_halved_for(model->settings.beta, upkeep->guard.radius_bound);
    model->topic_count = 0;
    return TR_UPKEEP_OTHER_SCORES;
}
