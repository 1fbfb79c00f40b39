#include "daemon/services/rank/analysis.h"

#include "core/rank/twitterrank.h"
#include "daemon/jobs/job.h"
#include "daemon/services/communities/service.h"
#include "daemon/services/landmarks/service.h"
#include "daemon/services/rank/live.h"

/* A request, with the results of other services that it reads. */
struct analysis_task {
    struct call *call;
    struct analysis_request request;
    const struct tr_model *model; /* NULL unless it needs authority. */
    const struct communities *communities;
    struct membership membership;
    const struct served_rank *trust; /* NULL unless it needs trust, and there is some. */
};

static enum status compute_hits(const struct analysis_task *task,
                                const struct base_set_rules *focus, struct analysis *analysis,
                                struct error *err) {
    struct hits hits;
    TRY(hits_compute(task->call->snapshot, focus, &task->call->control, &hits, err));
    analysis->ranking = hits.authorities;
    analysis->hubs = hits.hubs;
    return STATUS_OK;
}

static enum status compute_global_hits(const struct analysis_task *task, struct analysis *analysis,
                                       struct error *err) {
    return compute_hits(task, NULL, analysis, err);
}

static enum status compute_topic_hits(const struct analysis_task *task, struct analysis *analysis,
                                      struct error *err) {
    struct analysis_request request = task->request;
    struct topic_query query;
    topic_query_from_ids(&query, task->call->snapshot, task->model->taxonomy, NO_ID,
                         &request.subject, request.subject != NO_ID);
    struct base_set_rules focus = {.authority = task->model->authority,
                                   .query = &query,
                                   .roots = request.roots,
                                   .parents = request.parents,
                                   .refine = request.variant,
                                   .community_of = task->membership.of_node,
                                   .community_nodes = task->membership.node_count,
                                   .community_count = task->membership.community_count};
    return compute_hits(task, &focus, analysis, err);
}

static enum status score_topic(const struct analysis_task *task, double *scores,
                               struct error *err) {
    const struct snapshot *snapshot = task->call->snapshot;
    topic_id topic = task->request.subject;
    if (task->request.kind == ANALYSIS_TWITTERRANK) {
        return twitterrank_add(snapshot, topic, 1, &task->call->control, scores, err);
    }
    for (node_id node = 0; node < snapshot->node_count; node++) {
        scores[node] = authority_score(task->model->authority, node, topic);
    }
    return STATUS_OK;
}

static enum status compute_topic_ranking(const struct analysis_task *task,
                                         struct analysis *analysis, struct error *err) {
    if (task->request.subject == NO_ID) return ranking_create(0, &analysis->ranking, err);
    const struct snapshot *snapshot = task->call->snapshot;
    struct scratch memory = {0};
    double *scores = SCRATCH_NEW(&memory, double, snapshot->node_count);
    enum status st = scratch_status(&memory, err);
    if (st == STATUS_OK) st = score_topic(task, scores, err);
    if (st == STATUS_OK) {
        st = ranking_of_scores(snapshot, scores, NULL, snapshot->node_count, &analysis->ranking,
                               err);
    }
    scratch_release(&memory);
    return st;
}

static enum status compute_suspicious(const struct analysis_task *task, struct analysis *analysis,
                                      struct error *err) {
    if (task->trust == NULL) return ranking_create(0, &analysis->ranking, err);
    return trust_rank_suspicious(task->trust->result, task->call->snapshot, &task->call->control,
                                 &analysis->ranking, err);
}

static enum status compute_similar(const struct analysis_task *task, struct analysis *analysis,
                                   struct error *err) {
    const struct call *call = task->call;
    struct tally_pool *pool = &call->app->rank->tallies;
    struct tally *tally = NULL;
    TRY(tally_pool_acquire(pool, call->snapshot->node_count, &tally, err));
    enum status st = similar_accounts(call->snapshot, task->request.subject, task->request.variant,
                                      tally, &call->control, &analysis->ranking, err);
    tally_pool_release(pool, tally);
    return st;
}

static enum status compute_stats(const struct analysis_task *task, struct analysis *analysis,
                                 struct error *err) {
    return stats_compute(task->call->snapshot, &task->call->control, &analysis->stats, err);
}

static const struct {
    enum status (*compute)(const struct analysis_task *task, struct analysis *analysis,
                           struct error *err);
    bool needs_authority;
    struct memory_estimate memory;
} kinds[] = {
    [ANALYSIS_HITS] = {compute_global_hits, false, {.per_account = 200, .per_follow = 8}},
    [ANALYSIS_TOPIC_HITS] = {compute_topic_hits, true, {.per_account = 40}},
    [ANALYSIS_AUTHORITY] = {compute_topic_ranking, true, {.per_account = 56}},
    [ANALYSIS_TWITTERRANK] = {compute_topic_ranking, false, {.per_account = 112, .per_follow = 4}},
    [ANALYSIS_SUSPICIOUS] = {compute_suspicious, false, {.per_account = 56}},
    [ANALYSIS_SIMILAR] = {compute_similar, false, {.per_account = 16}},
    [ANALYSIS_STATS] = {compute_stats, false, {.per_account = 64, .per_follow = 4}},
};

static void destroy_analysis(void *object) {
    struct analysis *analysis = object;
    shared_release(analysis->ranking);
    shared_release(analysis->hubs);
    free(analysis);
}

static void fill_seqs(const struct analysis_task *task, uint64_t graph_seq, uint64_t *seqs) {
    seqs[CACHE_GRAPH] = graph_seq;
    seqs[CACHE_AUTHORITY] = task->model ? task->model->seq : 0;
    seqs[CACHE_COMMUNITIES] = task->membership.seq;
    seqs[CACHE_TRUST] = task->trust ? task->trust->seq : 0;
}

static enum status compute(void *context, struct cache_result *out, struct error *err) {
    const struct analysis_task *task = context;
    const struct call *call = task->call;
    struct memory_budget *budget = jobs_memory(call->app->jobs);
    uint64_t bytes = memory_estimate_bytes(kinds[task->request.kind].memory, call->snapshot);
    TRY(memory_budget_reserve(budget, bytes, &call->control, err));
    struct analysis *analysis = mem_zeroed(1, sizeof *analysis);
    shared_init(&analysis->shared, destroy_analysis);
    enum status st = kinds[task->request.kind].compute(task, analysis, err);
    memory_budget_release(budget, bytes);
    if (st != STATUS_OK) {
        shared_release(analysis);
        return st;
    }
    *out = (struct cache_result){.object = analysis, .bytes = sizeof *analysis};
    if (analysis->ranking) out->bytes += ranking_bytes(analysis->ranking);
    if (analysis->hubs) out->bytes += ranking_bytes(analysis->hubs);
    fill_seqs(task, task->call->snapshot->seq, out->seqs);
    return STATUS_OK;
}

static bool needs_communities(struct analysis_request request) {
    return request.kind == ANALYSIS_TOPIC_HITS && request.variant;
}

/* That of its oldest input. */
static uint64_t seq_reflected(const struct analysis_task *task, const struct cache_result *result) {
    const struct snapshot *snapshot = task->call->snapshot;
    uint64_t seq = result->seqs[CACHE_GRAPH];
    if (task->model) seq = MIN(seq, result->seqs[CACHE_AUTHORITY]);
    if (needs_communities(task->request)) seq = MIN(seq, result->seqs[CACHE_COMMUNITIES]);
    if (task->request.kind == ANALYSIS_SUSPICIOUS) seq = MIN(seq, result->seqs[CACHE_TRUST]);
    return seq >= snapshot->changed_seq ? MAX(seq, snapshot->seq) : seq;
}

enum status analysis_get(struct call *call, struct analysis_request request,
                         const struct analysis **out, uint64_t *seq, struct error *err) {
    struct analysis_task task = {.call = call, .request = request};
    if (kinds[request.kind].needs_authority) task.model = landmark_service_acquire(call->app);
    if (request.kind == ANALYSIS_SUSPICIOUS) {
        task.trust = live_rank_acquire(call->app->rank->live, LIVE_TRUST);
    }
    if (needs_communities(request)) {
        task.communities = communities_acquire(call->app);
        task.membership = communities_membership(task.communities, COMMUNITY_LOUVAIN);
    }
    struct cache_request asked = {
        .key = {request.kind, {request.subject, request.roots, request.parents, request.variant}},
        .synced = jobs_synced_seq(call->app->jobs),
        .compute = compute,
        .context = &task};
    fill_seqs(&task, call->snapshot->changed_seq, asked.changed);
    struct cache_result result;
    enum status st = cache_get(call->app->rank->cache, &asked, &call->control, &result, err);
    if (st == STATUS_OK) {
        *out = result.object;
        *seq = seq_reflected(&task, &result);
    }
    shared_release(task.model);
    shared_release(task.trust);
    shared_release(task.communities);
    return st;
}
