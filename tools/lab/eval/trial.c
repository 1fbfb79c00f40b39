#include "tools/lab/eval/trial.h"
#include "connectors/system/clock.h"
#include "core/base/tally.h"

/* Enough to order the leading accounts, at a quarter of the cost of what the daemon serves. */
static const double PPR_RANKING_TOLERANCE = 1e-2;

enum { DRAWS_PER_RIVAL = 20 };

struct worker {
    struct tally *scores;
    enum status status;
    struct error error;
};

struct running {
    const struct trial *trial;
    struct case_set cases;
    struct outcome *outcomes;
    struct worker workers[CONTROL_MAX_THREADS];
};

static bool is_slow(const struct trial *trial) {
    return trial->method == METHOD_MOST_FOLLOWED || method_is_slow(trial->method);
}

/* Initialises `top`, for the caller to free, and fills it. */
static enum status ask(const struct trial *trial, struct query *query, uint32_t k,
                       struct top_list *top, struct error *err) {
    const struct snapshot *snapshot = trial->sources->snapshot;
    top_list_init(top, k, &snapshot->accounts);
    if (trial->method == METHOD_MOST_FOLLOWED) {
        query->on_topic = trial->on_topic == ON_TOPIC_YES;
        for (node_id node = 0; node < snapshot->node_count; node++) {
            query_offer(query, top, node, snapshot_followers(snapshot, node).count);
        }
        return STATUS_OK;
    }
    const struct method_context context = {.workspaces = trial->workspaces,
                                           .control = &(struct control){0},
                                           .wanted = trial->depth,
                                           .ppr_tolerance = PPR_RANKING_TOLERANCE};
    return method_run(trial->method, query, trial->on_topic, &context, top, err);
}

static void rank_among_all(const struct trial *trial, struct test_case item,
                           const struct top_list *scored, struct outcome *outcome) {
    struct top_list top;
    top_list_init(&top, trial->depth, scored->names);
    for (uint32_t i = 0; i < scored->count; i++) {
        top_list_offer(&top, scored->items[i].id, scored->items[i].score);
    }
    top_list_sort(&top);
    for (uint32_t i = 0; i < top.count; i++) {
        if (top.items[i].id == item.target) outcome->rank[PROTOCOL_ALL] = i + 1;
        outcome->hidden_places |= (uint64_t)split_hides(trial->split, item.user, top.items[i].id)
                                  << i;
    }
    top_list_free(&top);
}

/* The rivals depend on the case alone, so every method meets the same ones. */
static uint32_t rank_among_rivals(const struct trial *trial, struct query *query, node_id target,
                                  const struct top_list *scored, struct tally *scores) {
    const double drawn = -1;
    for (uint32_t i = 0; i < scored->count; i++) {
        tally_add(scores, scored->items[i].id, scored->items[i].score);
    }
    struct scored own = {target, scores->sums[target]};
    struct rng rng = {rng_mix(trial->seed ^ ((uint64_t)query->user << 32 | target))};
    uint32_t rank = 1;
    query->on_topic = false;
    for (uint32_t met = 0, draw = 0; met < EVAL_RIVALS && draw < EVAL_RIVALS * DRAWS_PER_RIVAL;
         draw++) {
        node_id rival = rng_below(&rng, trial->sources->snapshot->node_count);
        if (scores->sums[rival] == drawn || !query_allows(query, rival) ||
            split_hides(trial->split, query->user, rival)) {
            continue;
        }
        met++;
        rank += scored_before(scored->names, (struct scored){rival, scores->sums[rival]}, own);
        tally_add(scores, rival, 1); /* So that clearing finds it. */
        scores->sums[rival] = drawn;
    }
    tally_clear(scores);
    return own.score > 0 ? rank : NO_ID;
}

static enum status judge(const struct trial *trial, struct query *query, struct test_case item,
                         struct tally *scores, struct outcome *outcome, struct error *err) {
    uint32_t everyone = trial->sources->snapshot->node_count;
    struct top_list top;
    /* A quick method is timed on a short list, as it is served. To a slow one it is all the same.
     */
    double began = clock_thread_seconds();
    enum status st = ask(trial, query, is_slow(trial) ? everyone : trial->depth, &top, err);
    outcome->seconds = clock_thread_seconds() - began;
    if (st == STATUS_OK) rank_among_all(trial, item, &top, outcome);
    if (st == STATUS_OK && !is_slow(trial)) {
        top_list_free(&top);
        st = ask(trial, query, everyone, &top, err);
    }
    if (st == STATUS_OK) {
        outcome->rank[PROTOCOL_SAMPLED] =
            rank_among_rivals(trial, query, item.target, &top, scores);
    }
    top_list_free(&top);
    return st;
}

static enum status run_case(const struct trial *trial, struct test_case item, struct worker *worker,
                            struct outcome *outcome, struct error *err) {
    const struct snapshot *snapshot = trial->sources->snapshot;
    *outcome = (struct outcome){.rank = {NO_ID, NO_ID}};
    if (worker->scores == NULL) TRY(tally_create(snapshot->node_count, &worker->scores, err));
    bool by_topic = item.topic != NO_ID;
    struct text topic = by_topic ? dictionary_name(&snapshot->topics, item.topic) : text_of("");
    struct query query;
    TRY(query_init(&query, trial->sources, item.user, &topic, by_topic, err));
    enum status st = judge(trial, &query, item, worker->scores, outcome, err);
    query_free(&query);
    return st;
}

static void run_range(void *context, unsigned index, size_t begin, size_t end) {
    struct running *running = context;
    struct worker *worker = &running->workers[index];
    for (size_t i = begin; i < end && worker->status == STATUS_OK; i++) {
        worker->status = run_case(running->trial, running->cases.items[i], worker,
                                  &running->outcomes[i], &worker->error);
    }
}

enum status trial_run(const struct trial *trial, struct case_set cases,
                      const struct control *control, struct outcome *outcomes, struct error *err) {
    struct running running = {.trial = trial, .cases = cases, .outcomes = outcomes};
    parallel_for(control, cases.count, 1, run_range, &running);
    enum status st = control_status(control, err);
    for (unsigned i = 0; i < control_threads(control); i++) {
        struct worker *worker = &running.workers[i];
        tally_destroy(worker->scores);
        if (worker->status != STATUS_OK)
            st = error_set(err, worker->status, "%s", worker->error.text);
    }
    return st;
}
