/* GET /v1/rank, /v1/accounts/{id}/similar and /v1/stats. */
#include <math.h>

#include "core/topic/query.h"
#include "daemon/http/page.h"
#include "daemon/services/filter/service.h"
#include "daemon/services/rank/analysis.h"
#include "daemon/services/rank/live.h"

enum rank_method {
    PAGERANK,
    HITS_AUTHORITY,
    HITS_HUB,
    AUTHORITY,
    TWITTERRANK,
    TRUST,
    TRENDING,
    SUSPICIOUS
};
static const char *const method_names[] = {"pagerank",  "hits-authority", "hits-hub",
                                           "authority", "twitterrank",    "trust",
                                           "trending",  "suspicious",     NULL};
static const char *const by_names[] = {
    [SIMILAR_BY_FOLLOWERS] = "followers", [SIMILAR_BY_FOLLOWING] = "following", NULL};

enum { DEFAULT_ROOTS = 200, DEFAULT_PARENTS = 50, MAX_ROOTS = 10000, MAX_PARENTS = 10000 };

static bool has_parameter(const struct call *call, const char *name) {
    struct text unused;
    return call_parameter(call, name, 0, &unused);
}

static bool is_hits(enum rank_method method) {
    return method == HITS_AUTHORITY || method == HITS_HUB;
}

/* A parameter that would have no effect is refused, so that nobody relies on it. */
static enum status check_parameters(const struct call *call, enum rank_method method,
                                    struct error *err) {
    static const char *const base_set_parameters[] = {"root", "parents", "refine"};
    bool has_topic = has_parameter(call, "topic");
    if ((method == PAGERANK || method == TRUST || method == SUSPICIOUS) && has_topic) {
        return error_set(err, STATUS_INVALID,
                         "%s takes no topic: use method authority, twitterrank, trending, "
                         "hits-authority or hits-hub",
                         method_names[method]);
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

static enum status read_request(const struct call *call, enum rank_method method,
                                struct analysis_request *request, struct error *err) {
    *request = (struct analysis_request){.kind = method == SUSPICIOUS ? ANALYSIS_SUSPICIOUS
                                                                      : ANALYSIS_HITS};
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

static bool posts_on(const struct snapshot *snapshot, node_id node, topic_id topic) {
    return profile_share(snapshot_profile(snapshot, node), topic) > 0;
}

/* For the methods that a job keeps up to date. `topic` counts only if the call has one. */
static void reply_live(struct call *call, enum rank_method method, topic_id topic,
                       const struct filter *filter, struct top_list *top) {
    enum live_kind kind = method == PAGERANK ? LIVE_PAGERANK
                          : method == TRUST  ? LIVE_TRUST
                                             : LIVE_TRENDING;
    const struct served_rank *served = live_rank_acquire(call->app->rank->live, kind);
    json_open_object(&call->json, NULL);
    if (served == NULL) {
        json_put_null(&call->json, "seq");
    } else {
        json_put_uint(&call->json, "seq", served->seq);
        if (kind == LIVE_TRENDING) {
            struct ranking_view view = {filter, has_parameter(call, "topic") ? posts_on : NULL,
                                        topic};
            ranking_top(served->result, view, top);
        } else if (kind == LIVE_TRUST) {
            rank_vector_top(((const struct trust *)served->result)->vector, filter, top);
        } else {
            rank_vector_top(served->result, filter, top);
        }
    }
    page_put_scored(call, top, NULL, NULL);
    json_close_object(&call->json);
    shared_release(served);
}

struct ranked_page {
    enum analysis_kind kind;
    const struct ranking *ranking;
    const struct snapshot *snapshot;
};

static void put_details(void *context, struct scored item, struct json_writer *json) {
    const struct ranked_page *page = context;
    if (page->kind == ANALYSIS_SIMILAR) {
        json_put_uint(json, "shared", ranking_shared(page->ranking, page->snapshot, item));
    } else if (page->kind == ANALYSIS_SUSPICIOUS) {
        json_put_uint(json, "followers", snapshot_followers(page->snapshot, item.id).count);
    }
}

static enum status reply_analysis(struct call *call, struct analysis_request request, bool hubs,
                                  struct ranking_view view, struct top_list *top,
                                  struct error *err) {
    const struct analysis *analysis = NULL;
    uint64_t seq = 0;
    TRY(analysis_get(call, request, &analysis, &seq, err));
    struct ranked_page page = {request.kind, hubs ? analysis->hubs : analysis->ranking,
                               call->snapshot};
    ranking_top(page.ranking, view, top);
    json_open_object(&call->json, NULL);
    json_put_uint(&call->json, "seq", seq);
    if (analysis->hubs) json_put_bool(&call->json, "converged", page.ranking->converged);
    page_put_scored(call, top, put_details, &page);
    json_close_object(&call->json);
    shared_release(analysis);
    return STATUS_OK;
}

static enum status read_method(const struct call *call, unsigned *out, struct error *err) {
    *out = has_parameter(call, "topic") ? AUTHORITY : PAGERANK;
    return call_choice(call, "method", method_names, out, err);
}

static bool is_live(enum rank_method method) {
    return method == PAGERANK || method == TRUST || method == TRENDING;
}

static enum status handle_rank(struct call *call, struct error *err) {
    unsigned method = 0;
    struct analysis_request request;
    struct filter filter;
    struct top_list top;
    TRY(read_method(call, &method, err));
    TRY(check_parameters(call, method, err));
    TRY(read_request(call, method, &request, err));
    TRY(call_filter(call, &filter, err));
    enum status st = page_begin_scored(call, &top, err);
    if (st != STATUS_OK) goto cleanup;
    if (is_live(method)) {
        reply_live(call, method, request.subject, &filter, &top);
    } else {
        st = reply_analysis(call, request, method == HITS_HUB,
                            (struct ranking_view){.filter = &filter}, &top, err);
    }
    top_list_free(&top);
cleanup:
    filter_free(&filter);
    return st;
}

static enum lane choose_rank_lane(const struct call *call) {
    unsigned method = 0;
    struct error err;
    return read_method(call, &method, &err) != STATUS_OK || is_live(method) ? LANE_QUICK
                                                                            : LANE_SLOW;
}

static bool has_no_block_with(const struct snapshot *snapshot, node_id node, node_id subject) {
    return !blocked_either_way(snapshot, subject, node);
}

static enum status handle_similar(struct call *call, struct error *err) {
    struct analysis_request request = {.kind = ANALYSIS_SIMILAR};
    unsigned by = SIMILAR_BY_FOLLOWERS;
    struct filter filter;
    struct top_list top;
    TRY(call_choice(call, "by", by_names, &by, err));
    TRY(call_account(call, &request.subject, err));
    TRY(call_filter_with_defaults(call, &filter, err));
    request.variant = by;
    enum status st = page_begin_scored(call, &top, err);
    if (st == STATUS_OK) {
        struct ranking_view view = {&filter, has_no_block_with, request.subject};
        st = reply_analysis(call, request, false, view, &top, err);
        top_list_free(&top);
    }
    filter_free(&filter);
    return st;
}

static void put_components(struct json_writer *json, const struct components *components) {
    json_open_object(json, "components");
    json_put_uint(json, "weak", components->weak);
    json_put_uint(json, "strong", components->strong);
    json_close_object(json);
    json_open_object(json, "bow_tie");
    json_put_uint(json, "core", components->core);
    json_put_uint(json, "in", components->in);
    json_put_uint(json, "out", components->out);
    json_put_uint(json, "tendrils", components->tendrils);
    json_put_uint(json, "disconnected", components->disconnected);
    json_close_object(json);
}

static void put_fit(struct json_writer *json, const struct power_law *fit) {
    if (isnan(fit->exponent)) {
        json_put_null(json, "power_law");
        return;
    }
    json_open_object(json, "power_law");
    json_put_double(json, "exponent", fit->exponent);
    json_put_uint(json, "min_degree", fit->from);
    json_put_uint(json, "accounts", fit->accounts);
    json_put_double(json, "ks_distance", fit->distance);
    json_close_object(json);
}

static void put_degrees(struct json_writer *json, const char *key, const struct degrees *degrees) {
    json_open_object(json, key);
    json_put_uint(json, "median", degrees->median);
    json_put_uint(json, "max", degrees->max);
    put_fit(json, &degrees->fit);
    json_open_array(json, "histogram");
    for (uint32_t bin = 0; bin < degrees->bin_count; bin++) {
        json_open_object(json, NULL);
        json_put_uint(json, "min", (UINT64_C(1) << bin) / 2);
        json_put_uint(json, "max", (UINT64_C(1) << bin) - 1);
        json_put_uint(json, "accounts", degrees->bins[bin]);
        json_close_object(json);
    }
    json_close_array(json);
    json_close_object(json);
}

static void put_paths(struct json_writer *json, const struct path_lengths *paths) {
    json_open_object(json, "paths");
    json_put_uint(json, "sources", paths->sources);
    json_put_uint(json, "pairs", paths->pairs);
    json_put_double(json, "mean", paths->mean);
    json_put_uint(json, "longest", paths->longest);
    json_close_object(json);
}

static void put_stats(struct json_writer *json, const struct graph_stats *stats, uint64_t seq) {
    json_open_object(json, NULL);
    json_put_uint(json, "seq", seq);
    json_put_uint(json, "accounts", stats->accounts);
    json_put_uint(json, "follows", stats->follows);
    json_put_double(json, "reciprocity", stats->reciprocity);
    put_components(json, &stats->components);
    json_open_object(json, "degrees");
    put_degrees(json, "in", &stats->in);
    put_degrees(json, "out", &stats->out);
    json_close_object(json);
    put_paths(json, &stats->paths);
    json_close_object(json);
}

static enum status handle_stats(struct call *call, struct error *err) {
    const struct analysis *analysis = NULL;
    uint64_t seq = 0;
    TRY(analysis_get(call, (struct analysis_request){.kind = ANALYSIS_STATS}, &analysis, &seq,
                     err));
    put_stats(&call->json, &analysis->stats, seq);
    shared_release(analysis);
    return STATUS_OK;
}

const struct route rank_routes[] = {
    {.method = "GET",
     .path = "/v1/rank",
     .parameters = ROUTE_PARAMETERS("method", "topic", "root", "parents", "refine", "k", "after",
                                    FILTER_PARAMETERS),
     .choose_lane = choose_rank_lane,
     .handle = handle_rank},
    {.method = "GET",
     .path = "/v1/accounts/{id}/similar",
     .parameters = ROUTE_PARAMETERS("by", "k", "after", "defaults", FILTER_PARAMETERS),
     .lane = LANE_SLOW,
     .handle = handle_similar},
    {.method = "GET", .path = "/v1/stats", .lane = LANE_SLOW, .handle = handle_stats},
    {0},
};
