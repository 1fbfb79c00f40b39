#include "tools/lab/eval/replay.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>

#include "connectors/settings/landmarks.h"
#include "connectors/settings/recommend.h"
#include "connectors/settings/store.h"
#include "connectors/system/clock.h"
#include "core/base/tally.h"
#include "core/rank/trending.h"
#include "core/recommend/baseline.h"
#include "core/recommend/fit.h"
#include "core/recommend/learner.h"
#include "core/recommend/method.h"
#include "tools/client/progress.h"
#include "tools/client/table.h"
#include "tools/client/terminal.h"

enum { HOUR_MS = 3600 * 1000, REFRESHES = 40, BATCH_CHANGES = 1 << 16 };

static const double LOADED_SHARE = 0.8;

struct replay_case {
    size_t hour_start; /* The index of its hour's first change. */
    node_id user;
    node_id target;
};

struct replay {
    const struct replay_plan *plan;
    struct graph *graph;
    struct change_batch history; /* In time order. */
    size_t applied;
    size_t loaded; /* The changes before the first hour that is asked about. */
    struct replay_case *cases;
    size_t case_count;

    struct taxonomy *taxonomy;
    struct trust_tracker *trust_tracker;
    struct arrivals *arrivals; /* NULL, as is the next, if fitting is off. */
    struct learner *learner;
    struct sources sources;
    struct workspace_pool workspaces;
    struct sparse_tally tally;
    struct tally *slots[PREDICTOR_COUNT]; /* How often each account was listed. */
};

static int by_time_then_index(const void *left, const void *right, void *changes) {
    size_t a = *(const size_t *)left;
    size_t b = *(const size_t *)right;
    int64_t a_ms = ((const struct change *)changes)[a].time_ms;
    int64_t b_ms = ((const struct change *)changes)[b].time_ms;
    return a_ms != b_ms ? (a_ms > b_ms) - (a_ms < b_ms) : (a > b) - (a < b);
}

static void sort_by_time(struct change_batch *batch) {
    size_t *order = mem_resize(NULL, batch->count, sizeof *order);
    for (size_t i = 0; i < batch->count; i++) order[i] = i;
    qsort_r(order, batch->count, sizeof *order, by_time_then_index, batch->changes);
    struct change *sorted = mem_resize(NULL, batch->count, sizeof *sorted);
    for (size_t i = 0; i < batch->count; i++) sorted[i] = batch->changes[order[i]];
    free(order);
    free(batch->changes);
    batch->changes = sorted;
    batch->capacity = batch->count;
}

static bool is_follow(const struct change *change) {
    return change->type == EVENT_FOLLOW && change->user != NO_ID && change->target != NO_ID;
}

/* Lists every case, then keeps a uniform sample of them in order (Knuth's algorithm S). */
static void choose_cases(struct replay *replay, uint32_t node_count) {
    const struct change *changes = replay->history.changes;
    size_t count = replay->history.count;
    size_t follows = 0;
    for (size_t i = 0; i < count; i++) follows += is_follow(&changes[i]);
    bool *known = mem_zeroed(node_count, sizeof *known);
    size_t *last_hour_end = mem_zeroed(node_count, sizeof *last_hour_end); /* With a follow. */
    size_t capacity = 0;
    size_t seen = 0;
    for (size_t begin = 0, end = 0; begin < count; begin = end) {
        int64_t hour = changes[begin].time_ms / HOUR_MS;
        while (end < count && changes[end].time_ms / HOUR_MS == hour) end++;
        bool asked = (double)seen >= LOADED_SHARE * (double)follows;
        if (!asked) replay->loaded = end;
        for (const struct change *at = changes + begin; asked && at < changes + end; at++) {
            if (!is_follow(at) || last_hour_end[at->user] == end) continue;
            last_hour_end[at->user] = end;
            if (!known[at->user] || !known[at->target]) continue;
            MEM_RESERVE(replay->cases, capacity, replay->case_count + 1);
            replay->cases[replay->case_count++] = (struct replay_case){begin, at->user, at->target};
        }
        for (const struct change *at = changes + begin; at < changes + end; at++) {
            if (!is_follow(at)) continue;
            known[at->user] = known[at->target] = true;
            seen++;
        }
    }
    free(known);
    free(last_hour_end);

    struct rng rng = {rng_mix(replay->plan->seed)};
    size_t kept = 0;
    for (size_t i = 0; i < replay->case_count; i++) {
        if (rng_next(&rng) % (replay->case_count - i) < replay->plan->cases - kept) {
            replay->cases[kept++] = replay->cases[i];
        }
    }
    replay->case_count = kept;
}

static void apply_until(struct replay *replay, size_t end) {
    while (replay->applied < end) {
        struct change_batch part = replay->history;
        part.changes += replay->applied;
        part.count = MIN(end - replay->applied, BATCH_CHANGES);
        part.ignored = part.rejected = 0;
        graph_apply(replay->graph, &part);
        graph_publish(replay->graph);
        replay->applied += part.count;
    }
    snapshot_release(replay->sources.snapshot);
    replay->sources.snapshot = graph_acquire(replay->graph);
}

/* What the daemon's jobs do for a sync. */
static enum status refresh_results(struct replay *replay, struct error *err) {
    const struct control *control = &replay->plan->control;
    const struct landmark_settings *landmarks =
        config_values(replay->plan->config, &landmark_config);
    struct sources *sources = &replay->sources;
    const struct snapshot *snapshot = sources->snapshot;
    const struct blend *blend = shared_retain(sources->blend);
    sources_release(sources);
    *sources = (struct sources){.snapshot = snapshot, .blend = blend};

    TRY(trust_refresh(replay->trust_tracker, snapshot, TRUST_DEFAULTS, control, &sources->trust,
                      err));
    struct ranking *trending = NULL;
    TRY(trending_compute(snapshot, sources->trust, control, &trending, err));
    sources->trending = trending;
    if (snapshot->topics.count == 0) {
        sources->tr = tr_model_create(&landmarks->tr, NULL);
    } else {
        TRY(tr_model_build(snapshot, &landmarks->tr, replay->taxonomy, control, &sources->tr, err));
    }
    TRY(directory_create(snapshot, sources->tr->authority, sources->trust, control,
                         &sources->directory, err));
    if (replay->learner == NULL) return STATUS_OK;
    if (fit_is_due(blend, snapshot)) {
        TRY(fit_blend(sources, control, &sources->blend, err));
        shared_release(blend);
    }
    TRY(learner_update(replay->learner, replay->arrivals, sources, snapshot->seq, control, &blend,
                       err));
    if (blend) {
        shared_release(sources->blend);
        sources->blend = blend;
    }
    return STATUS_OK;
}

static enum status predict(struct replay *replay, enum predictor predictor, struct query *query,
                           struct top_list *top, struct error *err) {
    const struct control *control = &replay->plan->control;
    if (predictor == PREDICTOR_BEST) {
        const struct method_context context = {.workspaces = &replay->workspaces,
                                               .control = control};
        return method_run(METHOD_BEST, query, ON_TOPIC_DEFAULT, &context, top, err);
    }
    if (predictor == PREDICTOR_TRENDING) {
        baseline_trending(query, &replay->tally, top);
    } else {
        baseline_friends_of_friends(query, &replay->tally, top);
    }
    return STATUS_OK;
}

static enum status run_case(struct replay *replay, struct replay_case item,
                            struct replay_result *result, struct error *err) {
    const struct snapshot *snapshot = replay->sources.snapshot;
    /* A repeat of a follow is no prediction. */
    if (!snapshot_is_active(snapshot, item.user) || item.user == item.target ||
        id_list_contains(snapshot_following(snapshot, item.user), item.target)) {
        return STATUS_OK;
    }
    struct query query;
    TRY(query_init(&query, &replay->sources, item.user, NULL, 0, err));
    bool back = id_list_contains(snapshot_following(snapshot, item.target), item.user);
    enum case_kind kind = back ? CASE_FOLLOW_BACK : CASE_OTHER;
    result->cases[kind]++;
    enum status st = STATUS_OK;
    for (enum predictor p = 0; p < PREDICTOR_COUNT && st == STATUS_OK; p++) {
        struct top_list top;
        top_list_init(&top, replay->plan->k, &snapshot->accounts);
        double began = clock_thread_seconds();
        st = predict(replay, p, &query, &top, err);
        result->figures[p].seconds += clock_thread_seconds() - began;
        for (uint32_t i = 0; i < top.count; i++) {
            result->figures[p].hits[kind] += top.items[i].id == item.target;
            tally_add(replay->slots[p], top.items[i].id, 1);
        }
        top_list_free(&top);
    }
    query_free(&query);
    return st;
}

/* Coverage and the top 1% are of the graph at the last case. */
static void measure_spread(const struct replay *replay, struct replay_result *result) {
    const struct snapshot *snapshot = replay->sources.snapshot;
    struct top_list leaders;
    top_list_init(&leaders, (snapshot->account_count + 99) / 100, NULL);
    for (node_id node = 0; node < snapshot->node_count; node++) {
        top_list_offer(&leaders, node, snapshot_followers(snapshot, node).count);
    }
    for (unsigned p = 0; p < PREDICTOR_COUNT; p++) {
        const struct tally *slots = replay->slots[p];
        double all = 0;
        double leading = 0;
        for (uint32_t i = 0; i < slots->count; i++) all += slots->sums[slots->touched[i]];
        for (uint32_t i = 0; i < leaders.count; i++) leading += slots->sums[leaders.items[i].id];
        result->figures[p].coverage = (double)slots->count / snapshot->account_count;
        result->figures[p].top_share = all > 0 ? leading / all : NAN;
        result->figures[p].seconds /= result->cases[CASE_FOLLOW_BACK] + result->cases[CASE_OTHER];
    }
    top_list_free(&leaders);
    result->accounts = snapshot->account_count;
    result->follows = snapshot->follow_count;
}

/* One line a candidate: the example's number, the row's weight, and its features in order. */
static enum status save_examples(struct example_set examples, const char *path, struct error *err) {
    FILE *file = fopen(path, "we");
    if (file == NULL) return error_set(err, STATUS_IO, "%s: %s", path, strerror(errno));
    for (uint32_t e = 0; e < examples.count; e++) {
        for (uint32_t i = 0; i < examples.items[e]->count; i++) {
            struct features features;
            example_row_features(&examples.items[e]->rows[i], &features);
            fprintf(file, "%" PRIu32 ",%u", e, examples.items[e]->rows[i].weight);
            for (unsigned f = 0; f < FEATURE_COUNT; f++) fprintf(file, ",%.3f", features.of[f]);
            fputc('\n', file);
        }
    }
    bool failed = ferror(file);
    if (fclose(file) != 0 || failed) {
        return error_set(err, STATUS_IO, "%s: %s", path, strerror(errno));
    }
    return STATUS_OK;
}

enum status replay_run(const struct event_batch *events, const struct replay_plan *plan,
                       struct replay_result *out, struct error *err) {
    const struct store_settings *store = config_values(plan->config, &store_config);
    const struct recommend_settings *recommend = config_values(plan->config, &recommend_config);
    struct replay replay = {.plan = plan,
                            .graph = graph_create(0),
                            .trust_tracker = trust_tracker_create(NULL),
                            .workspaces = WORKSPACE_POOL_INIT};
    if (recommend->fit) {
        replay.arrivals = arrivals_create(replay.graph);
        replay.learner = learner_create();
    }
    graph_resolve(replay.graph, events, store->rules, &replay.history);
    sort_by_time(&replay.history);
    uint32_t node_count = graph_draft(replay.graph)->node_count;
    choose_cases(&replay, node_count);

    enum status st = landmark_settings_taxonomy(config_values(plan->config, &landmark_config),
                                                &replay.taxonomy, err);
    for (unsigned p = 0; p < PREDICTOR_COUNT && st == STATUS_OK; p++) {
        st = tally_create(node_count, &replay.slots[p], err);
    }
    struct replay_result result = {.k = plan->k};
    struct progress_line progress = progress_start("replaying", replay.case_count, "cases");
    if (st == STATUS_OK && replay.case_count > 0) {
        progress_update(&progress, 0, 0);
        apply_until(&replay, replay.loaded);
        st = refresh_results(&replay, err);
    }
    size_t refreshed = replay.loaded;
    size_t between_refreshes = (replay.history.count - replay.loaded) / REFRESHES + 1;
    for (size_t i = 0; i < replay.case_count && st == STATUS_OK; i++) {
        progress_update(&progress, i, i);
        apply_until(&replay, replay.cases[i].hour_start);
        if (replay.applied - refreshed >= between_refreshes) {
            refreshed = replay.applied;
            st = refresh_results(&replay, err);
        }
        if (st == STATUS_OK) st = run_case(&replay, replay.cases[i], &result, err);
    }
    progress_clear(&progress);
    if (st == STATUS_OK && result.cases[CASE_FOLLOW_BACK] + result.cases[CASE_OTHER] == 0) {
        st = error_set(err, STATUS_INVALID,
                       "nothing to replay: it takes follows with times, and in the hours after the "
                       "oldest 80%% of them, new follows between accounts that appeared before");
    }
    if (st == STATUS_OK && plan->examples_path && replay.learner) {
        st = save_examples(learner_examples(replay.learner), plan->examples_path, err);
    }
    if (st == STATUS_OK) {
        measure_spread(&replay, &result);
        result.blend = shared_retain(replay.sources.blend);
        *out = result;
    }

    for (unsigned p = 0; p < PREDICTOR_COUNT; p++) tally_destroy(replay.slots[p]);
    sparse_tally_free(&replay.tally);
    workspace_pool_free(&replay.workspaces);
    snapshot_release(replay.sources.snapshot);
    sources_release(&replay.sources);
    learner_destroy(replay.learner);
    arrivals_destroy(replay.arrivals);
    trust_tracker_destroy(replay.trust_tracker);
    taxonomy_destroy(replay.taxonomy);
    free(replay.cases);
    change_batch_free(&replay.history);
    graph_destroy(replay.graph);
    return st;
}

/* The shares that are reported for each predictor, in the order of `shares_of()`. */
static const struct {
    const char *key;
    const char *heading;
} share_names[] = {{"hit_rate", "HIT RATE"},
                   {"hit_rate_error", "±"},
                   {"follow_back_hit_rate", "FOLLOW-BACKS"},
                   {"other_hit_rate", "OTHERS"},
                   {"coverage", "COVERAGE"},
                   {"top_share", "TOP 1%"}};

struct shares {
    double of[COUNT_OF(share_names)];
};

static struct shares shares_of(const struct replay_result *result, unsigned predictor) {
    const struct replay_figures *figures = &result->figures[predictor];
    double backs = result->cases[CASE_FOLLOW_BACK];
    double others = result->cases[CASE_OTHER];
    double rate = (figures->hits[CASE_FOLLOW_BACK] + figures->hits[CASE_OTHER]) / (backs + others);
    return (struct shares){{rate, sqrt(rate * (1 - rate) / (backs + others)),
                            backs > 0 ? figures->hits[CASE_FOLLOW_BACK] / backs : NAN,
                            others > 0 ? figures->hits[CASE_OTHER] / others : NAN,
                            figures->coverage, figures->top_share}};
}

void replay_print(const struct replay_result *result, FILE *out) {
    fprintf(out,
            "Replayed %s follows among %s accounts.\n\n"
            "The next follow in the top %" PRIu32 ", for %s follow-backs and %s others:\n",
            human_count(result->follows).string, human_count(result->accounts).string, result->k,
            human_count(result->cases[CASE_FOLLOW_BACK]).string,
            human_count(result->cases[CASE_OTHER]).string);
    struct table table = {0};
    table_column(&table, "METHOD", ALIGN_LEFT);
    for (size_t s = 0; s < COUNT_OF(share_names); s++) {
        table_column(&table, share_names[s].heading, ALIGN_RIGHT);
    }
    table_column(&table, "TIME", ALIGN_RIGHT);
    for (unsigned p = 0; p < PREDICTOR_COUNT; p++) {
        table_text(&table, text_of(predictor_names[p]));
        struct shares shares = shares_of(result, p);
        for (size_t s = 0; s < COUNT_OF(share_names); s++) {
            if (isnan(shares.of[s])) {
                table_printf(&table, "-");
            } else {
                table_printf(&table, "%.3f", shares.of[s]);
            }
        }
        table_text(&table, text_of(human_seconds(result->figures[p].seconds).string));
    }
    table_print(&table, out);
    table_free(&table);
}

void replay_put_json(const struct replay_result *result, struct json_writer *json) {
    json_open_object(json, NULL);
    json_put_uint(json, "accounts", result->accounts);
    json_put_uint(json, "follows", result->follows);
    json_put_uint(json, "n", result->k);
    json_put_uint(json, "cases", result->cases[CASE_FOLLOW_BACK] + result->cases[CASE_OTHER]);
    json_put_uint(json, "follow_backs", result->cases[CASE_FOLLOW_BACK]);
    blend_put_report(result->blend, json);
    json_open_array(json, "items");
    for (unsigned p = 0; p < PREDICTOR_COUNT; p++) {
        json_open_object(json, NULL);
        json_put_string(json, "method", predictor_names[p]);
        struct shares shares = shares_of(result, p);
        for (size_t s = 0; s < COUNT_OF(share_names); s++) {
            json_put_double(json, share_names[s].key, shares.of[s]);
        }
        json_put_double(json, "seconds", result->figures[p].seconds);
        json_close_object(json);
    }
    json_close_array(json);
    json_close_object(json);
}
