#include "core/tr/model.h"

#include <math.h>

#include "core/base/sort.h"

static void model_destroy(void *object) {
    struct tr_model *model = object;
    shared_release(model->authority);
    for (uint32_t i = 0; i < model->landmark_count; i++) shared_release(model->landmarks[i].lists);
    free(model->landmarks);
    free(model);
}

struct tr_model *tr_model_create(const struct tr_settings *settings,
                                 const struct taxonomy *taxonomy) {
    struct tr_model *model = mem_zeroed(1, sizeof *model);
    shared_init(&model->shared, model_destroy);
    model->settings = *settings;
    model->beta = settings->beta;
    model->taxonomy = taxonomy;
    return model;
}

struct tr_model *tr_model_copy(const struct tr_model *model) {
    struct tr_model *copy = tr_model_create(&model->settings, model->taxonomy);
    copy->seq = model->seq;
    copy->beta = model->beta;
    copy->authority = shared_retain(model->authority);
    copy->topic_count = model->topic_count;
    memcpy(copy->topics, model->topics, sizeof copy->topics);
    copy->landmark_count = model->landmark_count;
    copy->landmarks = mem_resize(NULL, model->landmark_count, sizeof *copy->landmarks);
    for (uint32_t i = 0; i < model->landmark_count; i++) {
        copy->landmarks[i] = model->landmarks[i];
        shared_retain(model->landmarks[i].lists);
    }
    return copy;
}

const struct landmark *tr_model_find(const struct tr_model *model, node_id node) {
    if (model->landmark_count == 0) return NULL;
    uint32_t at = lower_bound_u32((const uint32_t *)model->landmarks, model->landmark_count,
                                  sizeof *model->landmarks / sizeof(uint32_t), node);
    bool found = at < model->landmark_count && model->landmarks[at].node == node;
    return found ? &model->landmarks[at] : NULL;
}

uint32_t tr_model_stale_count(const struct tr_model *model) {
    uint32_t count = 0;
    for (uint32_t i = 0; i < model->landmark_count; i++) count += model->landmarks[i].stale;
    return count;
}

double tr_model_seconds_per_rebuild(const struct tr_model *model, double cutoff) {
    double *dates = mem_resize(NULL, model->landmark_count, sizeof *dates);
    uint32_t count = 0;
    for (uint32_t i = 0; i < model->landmark_count; i++) {
        if (model->landmarks[i].stale) dates[count++] = model->landmarks[i].stale_date;
    }
    qsort(dates, count, sizeof *dates, compare_double);
    double seconds = INFINITY;
    for (uint32_t i = 0; i < count; i++) seconds = fmin(seconds, (dates[i] - cutoff) / (i + 1));
    free(dates);
    return seconds;
}
