#include "core/recommend/method.h"

#include "core/rank/twitterrank.h"
#include "core/recommend/best.h"
#include "core/recommend/ppr.h"
#include "core/recommend/salsa.h"
#include "core/tr/approximate.h"

/* The walk methods work until the wanted scores are good, so their scores depend on how many those
 * are. A short first page wants only its own, and later pages leave its accounts out by id. Every
 * other page wants this many, so that all are cut from one list. */
enum { PAGED_WANTED = 20000 };

struct method_call {
    struct query *query;
    const struct method_context *context;
    struct top_list *top;
};

static enum status run_best(const struct method_call *run, struct error *err) {
    (void)err;
    struct workspace *workspace = workspace_acquire(run->context->workspaces);
    best_recommend(run->query, &workspace->list, run->top);
    workspace_release(run->context->workspaces, workspace);
    return STATUS_OK;
}

static bool is_allowed(void *query, node_id node) {
    return query_allows(query, node);
}

static struct tr_query walk_query(const struct method_call *run) {
    struct query *query = run->query;
    bool is_first = run->top->after.id == NO_ID && query->shown.count == 0;
    uint32_t wanted = is_first && run->top->k <= QUERY_MAX_SHOWN ? run->top->k : PAGED_WANTED;
    return (struct tr_query){.snapshot = query->sources->snapshot,
                             .model = query->sources->tr,
                             .asker = query->user,
                             .topics = &query->topics,
                             .wanted = run->context->wanted ? run->context->wanted : wanted,
                             .eligible = is_allowed,
                             .context = query,
                             .depth = query->depth};
}

static enum status run_tr(const struct method_call *run, struct error *err) {
    (void)err;
    struct workspace *workspace = workspace_acquire(run->context->workspaces);
    struct sparse_tally *scores = &workspace->list.tally;
    struct tr_query walk = walk_query(run);
    tr_search_scores(&walk, 0, scores);
    for (uint32_t i = 1; i < scores->numbers.count; i++) {
        query_offer_to_page(run->query, run->top, scores->numbers.ids[i], scores->sums[i]);
    }
    workspace_release(run->context->workspaces, workspace);
    return STATUS_OK;
}

static enum status run_exact(const struct method_call *run, bool katz, struct error *err) {
    struct tally *scores = NULL;
    TRY(tally_create(run->query->sources->snapshot->node_count, &scores, err));
    struct tr_query walk = walk_query(run);
    enum status st = (katz ? tr_katz : tr_exact)(&walk, run->context->control, scores, err);
    for (uint32_t i = 0; i < scores->count && st == STATUS_OK; i++) {
        node_id node = scores->touched[i];
        query_offer_to_page(run->query, run->top, node, scores->sums[node]);
    }
    tally_destroy(scores);
    return st;
}

static enum status run_tr_exact(const struct method_call *run, struct error *err) {
    return run_exact(run, false, err);
}

static enum status run_katz(const struct method_call *run, struct error *err) {
    return run_exact(run, true, err);
}

static enum status score_twitterrank(const struct method_call *run, double *scores,
                                     struct error *err) {
    const struct method_context *context = run->context;
    const struct query *query = run->query;
    for (uint32_t i = 0; i < query->topics.count; i++) {
        struct query_topic topic = query->topics.topics[i];
        if (topic.id == NO_ID) continue;
        if (context->add_twitterrank) {
            TRY(context->add_twitterrank(context->owner, topic.id, topic.weight, scores, err));
        } else {
            TRY(twitterrank_add(query->sources->snapshot, topic.id, topic.weight, context->control,
                                scores, err));
        }
    }
    return STATUS_OK;
}

static enum status score_ppr(const struct method_call *run, double *scores, struct error *err) {
    double tolerance = run->context->ppr_tolerance;
    return ppr_compute(run->query->sources->snapshot, run->query->user,
                       tolerance > 0 ? tolerance : PPR_TOLERANCE, run->context->control, scores,
                       err);
}

static enum status score_salsa(const struct method_call *run, double *scores, struct error *err) {
    TRY(score_ppr(run, scores, err));
    return salsa_from_scores(run->query->sources->snapshot, SALSA_HUBS, scores, err);
}

const char *const method_names[METHOD_COUNT + 1] = {
    [METHOD_BEST] = "best",
    [METHOD_TR] = "tr",
    [METHOD_TR_EXACT] = "tr-exact",
    [METHOD_KATZ] = "katz",
    [METHOD_TWITTERRANK] = "twitterrank",
    [METHOD_PPR] = "ppr",
    [METHOD_SALSA] = "salsa",
};

static const struct {
    bool slow;
    bool needs_topics;
    uint8_t bytes_per_account;
    /* A method either offers its accounts, or fills an array with a score for every node. */
    enum status (*offer)(const struct method_call *run, struct error *err);
    enum status (*score_all)(const struct method_call *run, double *scores, struct error *err);
} methods[METHOD_COUNT] = {
    [METHOD_BEST] = {.offer = run_best},
    [METHOD_TR] = {.needs_topics = true, .offer = run_tr},
    [METHOD_TR_EXACT] = {.slow = true,
                         .needs_topics = true,
                         .bytes_per_account = 61,
                         .offer = run_tr_exact},
    [METHOD_KATZ] = {.slow = true, .bytes_per_account = 61, .offer = run_katz},
    /* Whoever computes a topic's vector accounts for its memory. */
    [METHOD_TWITTERRANK] = {.slow = true, .needs_topics = true, .score_all = score_twitterrank},
    [METHOD_PPR] = {.slow = true, .bytes_per_account = 16, .score_all = score_ppr},
    [METHOD_SALSA] = {.slow = true, .bytes_per_account = 16, .score_all = score_salsa},
};

bool method_is_slow(enum method method) {
    return methods[method].slow;
}

bool method_needs_topics(enum method method) {
    return methods[method].needs_topics;
}

uint64_t method_memory_bytes(enum method method, const struct snapshot *snapshot) {
    return (uint64_t)methods[method].bytes_per_account * snapshot->node_count;
}

static enum status offer_all(enum method method, const struct method_call *run, struct error *err) {
    uint32_t node_count = run->query->sources->snapshot->node_count;
    struct scratch scratch = {0};
    double *scores = SCRATCH_NEW(&scratch, double, node_count);
    enum status st = scratch_status(&scratch, err);
    if (st == STATUS_OK) st = methods[method].score_all(run, scores, err);
    for (node_id node = 0; node < node_count && st == STATUS_OK; node++) {
        query_offer_to_page(run->query, run->top, node, scores[node]);
    }
    scratch_release(&scratch);
    return st;
}

static enum status run_once(enum method method, const struct method_call *run, struct error *err) {
    return methods[method].score_all ? offer_all(method, run, err)
                                     : methods[method].offer(run, err);
}

enum status method_run(enum method method, struct query *query, enum on_topic on_topic,
                       const struct method_context *context, struct top_list *top,
                       struct error *err) {
    bool by_default = on_topic == ON_TOPIC_DEFAULT && method == METHOD_BEST && query->topics_given;
    query->on_topic = by_default || on_topic == ON_TOPIC_YES;
    struct method_call run = {query, context, top};
    TRY(run_once(method, &run, err));
    if (!by_default || top->count > 0 || query->unfinished.id != NO_ID) return STATUS_OK;
    query->on_topic = false;
    return run_once(method, &run, err);
}
