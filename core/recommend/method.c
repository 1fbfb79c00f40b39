#include "core/recommend/method.h"

#include "core/rank/twitterrank.h"
#include "core/recommend/best.h"
#include "core/recommend/ppr.h"
#include "core/recommend/salsa.h"
#include "core/tr/tr.h"

/* A cursor does not say how many accounts came before it, so later pages assume this many. */
enum { PAGED_WANTED = 10000 };

struct run {
    struct inquiry *inquiry;
    const struct method_context *context;
    struct workspace *workspace;
    struct top_list *top;
};

static enum status run_best(const struct run *run, struct error *err) {
    return best_recommend(run->inquiry, &run->workspace->list, run->workspace->tally, run->top,
                          err);
}

static bool is_allowed(void *inquiry, node_id node) {
    return inquiry_allows(inquiry, node);
}

static struct tr_query walk_query(const struct run *run) {
    struct inquiry *inquiry = run->inquiry;
    uint32_t wanted = run->top->k + (run->top->after.id == NO_ID ? 0 : PAGED_WANTED);
    return (struct tr_query){.snapshot = inquiry->sources->snapshot,
                             .model = inquiry->sources->tr,
                             .asker = inquiry->user,
                             .topics = &inquiry->topics,
                             .wanted = run->context->wanted ? run->context->wanted : wanted,
                             .eligible = is_allowed,
                             .context = inquiry,
                             .depth = inquiry->depth};
}

static enum status offer_tally(const struct run *run) {
    const struct tally *tally = run->workspace->tally;
    for (uint32_t i = 0; i < tally->count; i++) {
        inquiry_offer(run->inquiry, run->top, tally->touched[i], tally->sums[tally->touched[i]]);
    }
    return STATUS_OK;
}

static enum status run_tr(const struct run *run, struct error *err) {
    (void)err;
    struct tr_query query = walk_query(run);
    tr_approximate(&query, run->workspace->tally);
    return offer_tally(run);
}

static enum status run_tr_exact(const struct run *run, struct error *err) {
    struct tr_query query = walk_query(run);
    TRY(tr_exact(&query, run->context->control, run->workspace->tally, err));
    return offer_tally(run);
}

static enum status run_katz(const struct run *run, struct error *err) {
    struct tr_query query = walk_query(run);
    TRY(tr_katz(&query, run->context->control, run->workspace->tally, err));
    return offer_tally(run);
}

static enum status score_twitterrank(const struct run *run, double *scores, struct error *err) {
    const struct method_context *context = run->context;
    const struct inquiry *inquiry = run->inquiry;
    for (uint32_t i = 0; i < inquiry->topics.count; i++) {
        struct query_topic topic = inquiry->topics.topics[i];
        if (topic.id == NO_ID) continue;
        if (context->add_twitterrank) {
            TRY(context->add_twitterrank(context->owner, topic.id, topic.weight, scores, err));
        } else {
            TRY(twitterrank_add(inquiry->sources->snapshot, topic.id, topic.weight,
                                context->control, scores, err));
        }
    }
    return STATUS_OK;
}

static enum status score_ppr(const struct run *run, double *scores, struct error *err) {
    double tolerance = run->context->ppr_tolerance;
    return ppr_compute(run->inquiry->sources->snapshot, run->inquiry->user,
                       tolerance > 0 ? tolerance : PPR_TOLERANCE, run->context->control, scores,
                       err);
}

static enum status score_salsa(const struct run *run, double *scores, struct error *err) {
    TRY(score_ppr(run, scores, err));
    return salsa_from_scores(run->inquiry->sources->snapshot, SALSA_HUBS, scores, err);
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
    /* A method either offers its accounts, or fills an array with a score for every node. */
    enum status (*offer)(const struct run *run, struct error *err);
    enum status (*score_all)(const struct run *run, double *scores, struct error *err);
} methods[METHOD_COUNT] = {
    [METHOD_BEST] = {.offer = run_best},
    [METHOD_TR] = {.needs_topics = true, .offer = run_tr},
    [METHOD_TR_EXACT] = {.slow = true, .needs_topics = true, .offer = run_tr_exact},
    [METHOD_KATZ] = {.slow = true, .offer = run_katz},
    [METHOD_TWITTERRANK] = {.slow = true, .needs_topics = true, .score_all = score_twitterrank},
    [METHOD_PPR] = {.slow = true, .score_all = score_ppr},
    [METHOD_SALSA] = {.slow = true, .score_all = score_salsa},
};

bool method_is_slow(enum method method) {
    return methods[method].slow;
}

bool method_needs_topics(enum method method) {
    return methods[method].needs_topics;
}

static enum status offer_all(enum method method, const struct run *run, struct error *err) {
    uint32_t node_count = run->inquiry->sources->snapshot->node_count;
    struct scratch scratch = {0};
    double *scores = SCRATCH_NEW(&scratch, double, node_count);
    enum status st = scratch_status(&scratch, err);
    if (st == STATUS_OK) st = methods[method].score_all(run, scores, err);
    for (node_id node = 0; node < node_count && st == STATUS_OK; node++) {
        inquiry_offer(run->inquiry, run->top, node, scores[node]);
    }
    scratch_release(&scratch);
    return st;
}

static enum status run_once(enum method method, struct inquiry *inquiry,
                            const struct method_context *context, struct top_list *top,
                            struct error *err) {
    struct run run = {inquiry, context, NULL, top};
    if (methods[method].score_all) return offer_all(method, &run, err);
    TRY(workspace_acquire(context->workspaces, inquiry->sources->snapshot, &run.workspace, err));
    enum status st = methods[method].offer(&run, err);
    workspace_release(context->workspaces, run.workspace);
    return st;
}

enum status method_run(enum method method, struct inquiry *inquiry, enum on_topic on_topic,
                       const struct method_context *context, struct top_list *top,
                       struct error *err) {
    bool by_default =
        on_topic == ON_TOPIC_DEFAULT && method == METHOD_BEST && inquiry->topics_given;
    inquiry->on_topic = by_default || on_topic == ON_TOPIC_YES;
    TRY(run_once(method, inquiry, context, top, err));
    /* A page is only offered when it has an account, so an empty one too means there is nobody. */
    if (!by_default || top->count > 0) return STATUS_OK;
    inquiry->on_topic = false;
    return run_once(method, inquiry, context, top, err);
}
