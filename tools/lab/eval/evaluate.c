#include "tools/lab/eval/evaluate.h"

#include "connectors/settings/landmarks.h"
#include "connectors/settings/rank.h"
#include "connectors/settings/recommend.h"
#include "connectors/settings/store.h"
#include "core/recommend/fit.h"
#include "tools/client/progress.h"

enum {
    CASES_PER_UPDATE = 50,
    /* By default, a slow method gets so many cases that they times the follows make this. */
    SLOW_WORK = 100000000,
    LEAST_SLOW_CASES = 20,
};

const struct config_table *const evaluation_tables[] = {&store_config, &landmark_config,
                                                        &rank_config, &recommend_config, NULL};

static enum status prepare(const struct evaluation_plan *plan, const struct taxonomy *taxonomy,
                           struct sources *sources, struct error *err) {
    const struct landmark_settings *landmarks = config_values(plan->config, &landmark_config);
    const struct recommend_settings *recommend = config_values(plan->config, &recommend_config);
    const struct snapshot *snapshot = sources->snapshot;
    const struct control *control = &plan->control;
    TRY(tr_model_build(snapshot, &landmarks->tr, taxonomy, control, &sources->tr, err));
    if (plan->methods && !(plan->methods & 1U << METHOD_BEST)) return STATUS_OK;
    TRY(trust_compute(snapshot, TRUST_DEFAULTS, control, &sources->trust, err));
    TRY(directory_create(snapshot, sources->tr->authority, sources->trust, control,
                         &sources->directory, err));
    if (!recommend->fit) return STATUS_OK;
    return fit_blend(sources, control, &sources->blend, err);
}

static uint32_t cases_for(const struct evaluation_plan *plan, const struct split *split,
                          unsigned method, struct case_set cases) {
    bool is_method = method < METHOD_COUNT;
    if (plan->methods && !(plan->methods & 1U << method)) return 0;
    if (!plan->methods && is_method && method_needs_topics(method) &&
        split->snapshot->topics.count == 0) {
        return 0;
    }
    if (!is_method || !method_is_slow(method)) return cases.count;
    uint64_t affordable =
        SLOW_WORK / (split->snapshot->follow_count + 1) / EVAL_TRIALS * EVAL_TRIALS;
    uint64_t limit = plan->slow_cases ? plan->slow_cases : MAX(affordable, LEAST_SLOW_CASES);
    return (uint32_t)MIN(cases.count, limit);
}

static enum status try_method(const struct trial *trial, struct case_set cases,
                              const struct control *control, struct evaluation *evaluation,
                              struct error *err) {
    struct outcome *outcomes = mem_zeroed(cases.count, sizeof *outcomes);
    struct progress_line progress =
        progress_start(eval_method_name(trial->method), cases.count, "queries");
    enum status st = STATUS_OK;
    for (uint32_t done = 0; done < cases.count && st == STATUS_OK; done += CASES_PER_UPDATE) {
        progress_update(&progress, done, done);
        struct case_set some = {cases.items + done, MIN(cases.count - done, CASES_PER_UPDATE)};
        st = trial_run(trial, some, control, outcomes + done, err);
    }
    progress_clear(&progress);
    if (st == STATUS_OK) evaluation_add(evaluation, trial->method, cases, outcomes);
    free(outcomes);
    return st;
}

static enum status try_methods(const struct evaluation_plan *plan, struct trial trial,
                               struct case_set cases, struct evaluation *evaluation,
                               struct error *err) {
    for (trial.method = 0; trial.method < EVAL_METHOD_COUNT; trial.method++) {
        struct case_set some = {cases.items, cases_for(plan, trial.split, trial.method, cases)};
        if (some.count > 0) TRY(try_method(&trial, some, &plan->control, evaluation, err));
    }
    return STATUS_OK;
}

enum status evaluate(const struct evaluation_plan *plan, struct evaluation *evaluation,
                     struct error *err) {
    const struct split *split = evaluation->split;
    struct taxonomy *taxonomy = NULL;
    TRY(landmark_settings_taxonomy(config_values(plan->config, &landmark_config), &taxonomy, err));
    struct sources sources = {.snapshot = split->snapshot};
    struct workspace_pool workspaces = WORKSPACE_POOL_INIT;
    struct trial trial = {.split = split,
                          .sources = &sources,
                          .workspaces = &workspaces,
                          .depth = evaluation->depth,
                          .seed = evaluation->rules->seed};
    struct progress_line progress = progress_start("landmarks and fitting", 0, "queries");
    progress_update(&progress, 0, 0);
    enum status st = prepare(plan, taxonomy, &sources, err);
    progress_clear(&progress);
    evaluation->blend = shared_retain(sources.blend);
    if (st == STATUS_OK) st = try_methods(plan, trial, split->plain, evaluation, err);
    trial.on_topic = plan->on_topic;
    if (st == STATUS_OK) st = try_methods(plan, trial, split->topical, evaluation, err);
    workspace_pool_free(&workspaces);
    sources_release(&sources);
    taxonomy_destroy(taxonomy);
    return st;
}
