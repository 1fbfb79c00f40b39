/* The leading accounts, as GET /v1/rank lists them. */
#include "connectors/formats/api_limits.h"
#include "core/rank/twitterrank.h"
#include "tools/library/tables.h"

enum rank_order { BY_PAGERANK, BY_TRUST, BY_SUSPICION, BY_TREND, BY_AUTHORITY, BY_TWITTERRANK };

static const char *const order_names[] = {"pagerank",  "trust",       "suspicious", "trending",
                                          "authority", "twitterrank", NULL};
static const unsigned order_parts[] = {PART_PAGERANK, PART_TRUST, PART_TRUST,
                                       PART_TRENDING, PART_TR,    0};

static bool posts_on(const struct snapshot *snapshot, node_id node, topic_id topic) {
    return profile_share(snapshot_profile(snapshot, node), topic) > 0;
}

static enum status offer_by_topic(struct table_request *request, enum rank_order order,
                                  topic_id topic, struct top_list *top, struct error *err) {
    const struct snapshot *snapshot = request->snapshot;
    double *scores = NULL;
    if (order == BY_TWITTERRANK) {
        scores = SCRATCH_NEW(&request->memory, double, snapshot->node_count);
        TRY(scratch_status(&request->memory, err));
        TRY(twitterrank_add(snapshot, topic, 1, request->control, scores, err));
    }
    for (node_id node = 0; node < snapshot->node_count; node++) {
        double score =
            scores ? scores[node] : authority_score(request->results.tr->authority, node, topic);
        if (filter_allows(&request->filter, node)) top_list_offer(top, node, score);
    }
    return STATUS_OK;
}

static enum status offer(struct table_request *request, enum rank_order order, bool has_topic,
                         topic_id topic, struct top_list *top, struct error *err) {
    const struct image_results *results = &request->results;
    struct ranking_view view = {&request->filter, has_topic ? posts_on : NULL, topic};
    struct ranking *suspects = NULL;
    switch (order) {
    case BY_PAGERANK: rank_vector_top(results->rank, view.filter, top); break;
    case BY_TRUST: rank_vector_top(results->trust->vector, view.filter, top); break;
    case BY_TREND: ranking_top(results->trending, view, top); break;
    case BY_SUSPICION:
        TRY(trust_rank_suspicious(results->trust, request->snapshot, request->control, &suspects,
                                  err));
        ranking_top(suspects, view, top);
        shared_release(suspects);
        break;
    default: return offer_by_topic(request, order, topic, top, err);
    }
    return STATUS_OK;
}

enum status table_of_rank(struct table_request *request, struct error *err) {
    const struct snapshot *snapshot = request->snapshot;
    unsigned order = BY_PAGERANK;
    uint32_t k = API_DEFAULT_K;
    struct text name = {0};
    struct topic_query query = {0};
    TRY(options_choice(request->options, "method", order_names, &order, err));
    TRY(options_u32(request->options, "k", 1, UINT32_MAX, &k, err));
    TRY(options_text(request->options, "topic", &name, err));
    if (name.data ? order < BY_TREND : order > BY_TREND) {
        return error_set(err, STATUS_INVALID, "method %s %s topic", order_names[order],
                         name.data ? "takes no" : "needs a");
    }
    if (name.data) TRY(topic_query_from_names(&query, snapshot, NULL, NO_ID, &name, 1, err));
    topic_id topic = query.count ? query.topics[0].id : NO_ID;
    TRY(request_filter(request, err));
    TRY(request_results(request, order_parts[order], err));

    struct top_list top;
    top_list_init(&top, MIN(k, MAX(snapshot->account_count, 1)), &snapshot->accounts);
    enum status st = offer(request, order, name.data != NULL, topic, &top, err);
    top_list_sort(&top);
    struct output_column *accounts = table_add_column(&request->table, "account", OUTPUT_TEXT);
    struct output_column *scores = table_add_column(&request->table, "score", OUTPUT_DOUBLE);
    for (uint32_t i = 0; i < top.count; i++) {
        output_text(accounts, snapshot_name(snapshot, top.items[i].id));
        output_double(scores, top.items[i].score);
    }
    top_list_free(&top);
    return st;
}
