#include "daemon/services/rank/routes.h"

#include "core/topic/query.h"
#include "daemon/http/page.h"
#include "daemon/services/rank/analysis.h"
#include "daemon/services/rank/live.h"
#include "daemon/services/rank/stats_json.h"

enum method { PAGERANK, HITS_AUTHORITY, HITS_HUB, AUTHORITY, TWITTERRANK };
static const char *const method_names[] = {"pagerank",  "hits-authority", "hits-hub",
                                           "authority", "twitterrank",    NULL};
static const char *const by_names[] = {
    [SIMILAR_BY_FOLLOWERS] = "followers", [SIMILAR_BY_FOLLOWING] = "following", NULL};

enum { DEFAULT_ROOTS = 200, DEFAULT_PARENTS = 50, MAX_ROOTS = 10000, MAX_PARENTS = 10000 };

static bool has_parameter(const struct call *call, const char *name) {
    struct text unused;
    return call_parameter(call, name, 0, &unused);
}

static bool is_hits(enum method method) {
    return method == HITS_AUTHORITY || method == HITS_HUB;
}

/* A parameter that would have no effect is refused, so that nobody relies on it. */
static enum status check_parameters(const struct call *call, enum method method,
                                    struct error *err) {
    static const char *const base_set_parameters[] = {"root", "parents", "refine"};
    bool has_topic = has_parameter(call, "topic");
    if (method == PAGERANK && has_topic) {
        return error_set(err, STATUS_INVALID,
                         "pagerank takes no topic: use method authority, twitterrank, "
                         "hits-authority or hits-hub");
    }
    if ((method == AUTHORITY || method == TWITTERRANK) && !has_topic) {
        return error_set(err, STATUS_INVALID, "method %s needs a topic", method_names[method]);
    }
    for (size_t i = 0; i < COUNT_OF(base_set_parameters); i++) {
        if (has_parameter(call, base_set_parameters[i]) && !(is_hits(method) && has_topic)) {
            return error_set(err, STATUS_INVALID,
                             "%s is only for hits-authority or hits-hub with a topic",
                             base_set_parameters[i]);
        }
    }
    return STATUS_OK;
}

/* NO_ID for a topic that no event has named. */
static enum status read_topic(const struct call *call, topic_id *out, struct error *err) {
    struct text name = {0};
    struct topic_query query;
    TRY(call_text(call, "topic", &name, err));
    TRY(topic_query_from_names(&query, call->snapshot, NULL, NO_ID, &name, 1, err));
    *out = query.count ? query.topics[0].id : NO_ID;
    return STATUS_OK;
}

static enum status read_request(const struct call *call, enum method method,
                                struct analysis_request *request, struct error *err) {
    *request = (struct analysis_request){.kind = ANALYSIS_HITS};
    if (!has_parameter(call, "topic")) return STATUS_OK;
    TRY(read_topic(call, &request->subject, err));
    if (!is_hits(method)) {
        request->kind = method == AUTHORITY ? ANALYSIS_AUTHORITY : ANALYSIS_TWITTERRANK;
        return STATUS_OK;
    }
    bool refine = false;
    request->kind = ANALYSIS_TOPIC_HITS;
    request->roots = DEFAULT_ROOTS;
    request->parents = DEFAULT_PARENTS;
    TRY(call_u32(call, "root", 1, MAX_ROOTS, &request->roots, err));
    TRY(call_u32(call, "parents", 0, MAX_PARENTS, &request->parents, err));
    TRY(call_bool(call, "refine", &refine, err));
    request->variant = refine;
    return STATUS_OK;
}

static void reply_pagerank(struct call *call, struct top_list *top) {
    const struct served_rank *served = live_rank_acquire(call->app->rank->live);
    json_open_object(&call->json, NULL);
    if (served) {
        rank_vector_top(served->vector, call->snapshot, top);
        json_put_uint(&call->json, "seq", served->seq);
    } else {
        json_put_null(&call->json, "seq");
    }
    page_put_scored(call, top, NULL, NULL);
    json_close_object(&call->json);
    shared_release(served);
}

struct listing {
    const struct ranking *ranking;
    const struct snapshot *snapshot;
};

static void put_shared(void *context, struct scored item, struct json_writer *json) {
    const struct listing *listing = context;
    json_put_uint(json, "shared", ranking_shared(listing->ranking, listing->snapshot, item));
}

static enum status reply_analysis(struct call *call, struct analysis_request request, bool hubs,
                                  struct top_list *top, struct error *err) {
    const struct analysis *analysis = NULL;
    uint64_t seq = 0;
    TRY(analysis_get(call, request, &analysis, &seq, err));
    struct listing listing = {hubs ? analysis->hubs : analysis->ranking, call->snapshot};
    ranking_top(listing.ranking, call->snapshot, top);
    json_open_object(&call->json, NULL);
    json_put_uint(&call->json, "seq", seq);
    if (analysis->hubs) json_put_bool(&call->json, "converged", listing.ranking->converged);
    page_put_scored(call, top, request.kind == ANALYSIS_SIMILAR ? put_shared : NULL, &listing);
    json_close_object(&call->json);
    shared_release(analysis);
    return STATUS_OK;
}

static enum status handle_rank(struct call *call, struct error *err) {
    unsigned method = PAGERANK;
    struct analysis_request request;
    struct top_list top;
    TRY(call_choice(call, "method", method_names, &method, err));
    TRY(check_parameters(call, method, err));
    TRY(read_request(call, method, &request, err));
    TRY(page_begin_scored(call, &top, err));
    enum status st = STATUS_OK;
    if (method == PAGERANK) {
        reply_pagerank(call, &top);
    } else {
        st = reply_analysis(call, request, method == HITS_HUB, &top, err);
    }
    top_list_free(&top);
    return st;
}

static enum lane choose_rank_lane(const struct call *call) {
    struct text method;
    bool other = call_parameter(call, "method", 0, &method) && !text_is(method, "pagerank");
    return other ? LANE_SLOW : LANE_QUICK;
}

static enum status handle_similar(struct call *call, struct error *err) {
    struct analysis_request request = {.kind = ANALYSIS_SIMILAR};
    unsigned by = SIMILAR_BY_FOLLOWERS;
    struct top_list top;
    TRY(call_choice(call, "by", by_names, &by, err));
    TRY(call_account(call, &request.subject, err));
    TRY(page_begin_scored(call, &top, err));
    request.variant = by;
    enum status st = reply_analysis(call, request, false, &top, err);
    top_list_free(&top);
    return st;
}

static enum status handle_stats(struct call *call, struct error *err) {
    const struct analysis *analysis = NULL;
    uint64_t seq = 0;
    TRY(analysis_get(call, (struct analysis_request){.kind = ANALYSIS_STATS}, &analysis, &seq,
                     err));
    stats_put_json(&call->json, &analysis->stats, seq);
    shared_release(analysis);
    return STATUS_OK;
}

const struct route rank_routes[] = {
    {.method = "GET",
     .path = "/v1/rank",
     .parameters = ROUTE_PARAMETERS("method", "topic", "root", "parents", "refine", "k", "after"),
     .choose_lane = choose_rank_lane,
     .handle = handle_rank},
    {.method = "GET",
     .path = "/v1/accounts/{id}/similar",
     .parameters = ROUTE_PARAMETERS("by", "k", "after"),
     .lane = LANE_SLOW,
     .handle = handle_similar},
    {.method = "GET", .path = "/v1/stats", .lane = LANE_SLOW, .handle = handle_stats},
    {0},
};
