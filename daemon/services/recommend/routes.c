#include "daemon/services/recommend/routes.h"

#include <inttypes.h>

#include "connectors/formats/json.h"
#include "connectors/system/clock.h"
#include "core/base/sort.h"
#include "core/event/names.h"
#include "core/recommend/explain.h"
#include "core/recommend/method.h"
#include "core/recommend/topics.h"
#include "core/tr/tr.h"
#include "daemon/app/app.h"
#include "daemon/http/page.h"
#include "daemon/jobs/job.h"
#include "daemon/services/filter/service.h"
#include "daemon/services/rank/service.h"
#include "daemon/services/recommend/service.h"

enum {
    /* Longer lists than these leave the quick lane. */
    QUICK_MAX_K = 1000,
    QUICK_MAX_EXPLAINED = 100,
    API_BATCH_MAX_BYTES = 2 << 20,
};

_Static_assert((int)PAGE_MAX_SHOWN == (int)QUERY_MAX_SHOWN, "a short first page fits a cursor");

/* The parameters that need no snapshot to read. */
struct list_parameters {
    unsigned method;
    uint32_t k;
    uint32_t depth;
    bool explain;
    enum on_topic on_topic;
    struct text topics[TOPIC_QUERY_MAX_GIVEN];
    size_t topic_count;
};

static enum status read_topics(const struct call *call, struct list_parameters *out,
                               struct error *err) {
    for (struct text topic; call_parameter(call, "topic", out->topic_count, &topic);) {
        if (out->topic_count == TOPIC_QUERY_MAX_GIVEN) {
            return error_set(err, STATUS_INVALID, "too many topics: the limit is %d",
                             TOPIC_QUERY_MAX_GIVEN);
        }
        out->topics[out->topic_count++] = topic;
    }
    struct text given;
    bool on_topic = false;
    if (!call_parameter(call, "on_topic", 0, &given)) return STATUS_OK;
    TRY(call_bool(call, "on_topic", &on_topic, err));
    out->on_topic = on_topic ? ON_TOPIC_YES : ON_TOPIC_NO;
    return STATUS_OK;
}

static enum status read_parameters(const struct call *call, struct list_parameters *out,
                                   struct error *err) {
    *out = (struct list_parameters){.method = METHOD_BEST, .k = API_DEFAULT_K};
    TRY(call_choice(call, "method", method_names, &out->method, err));
    TRY(call_k(call, &out->k, err));
    TRY(call_u32(call, "depth", 1, TR_MAX_DEPTH, &out->depth, err));
    TRY(call_bool(call, "explain", &out->explain, err));
    if (out->depth && method_is_slow(out->method)) {
        return error_set(err, STATUS_INVALID,
                         "depth does not apply to %s, which runs to convergence",
                         method_names[out->method]);
    }
    struct text like;
    if (call_parameter(call, "like", 0, &like) && out->method != METHOD_BEST) {
        return error_set(err, STATUS_INVALID, "like applies only to method best, not to %s",
                         method_names[out->method]);
    }
    return read_topics(call, out, err);
}

static enum lane choose_lane(const struct call *call) {
    struct list_parameters parameters;
    struct error unused; /* The handler reports it. */
    if (read_parameters(call, &parameters, &unused) != STATUS_OK) return LANE_QUICK;
    bool lengthy = parameters.k > (parameters.explain ? QUICK_MAX_EXPLAINED : QUICK_MAX_K);
    return lengthy || method_is_slow(parameters.method) ? LANE_SLOW : LANE_QUICK;
}

static void put_names(struct json_writer *json, const char *key, const struct dictionary *names,
                      const uint32_t *ids, uint32_t count) {
    json_open_array(json, key);
    for (uint32_t i = 0; i < count; i++) json_put_text(json, NULL, dictionary_name(names, ids[i]));
    json_close_array(json);
}

/* What the lists of one reply share. It points into itself, so it cannot be copied. */
struct list_request {
    struct call *call;
    struct list_parameters parameters;
    struct filter filter;
    struct filter reason_filter;
    node_id like[QUERY_MAX_LIKE];
    uint32_t like_count;
    struct sources sources;
};

/* An account that has gone since a page was drawn up must not fail the others, but a list that is
 * like none of them would be a wrong answer. */
static enum status read_like(struct list_request *request, struct error *err) {
    struct call *call = request->call;
    struct text name = {0};
    size_t known = 0;
    for (size_t i = 0; call_parameter(call, "like", i, &name); i++) {
        if (i == QUERY_MAX_LIKE) {
            return error_set(err, STATUS_INVALID, "too many accounts in like: the limit is %d",
                             QUERY_MAX_LIKE);
        }
        node_id node = snapshot_find_account(call->snapshot, name);
        if (node != NO_ID) request->like[known++] = node;
    }
    request->like_count = (uint32_t)sort_unique_u32(request->like, known);
    if (name.data == NULL || known > 0) return STATUS_OK;
    call->error_code = "unknown_account";
    return error_set(err, STATUS_NOT_FOUND, "like: there is no account %s",
                     text_quote(name).string);
}

/* On success the reply's object is open, until close_request(). */
static enum status open_request(struct call *call, struct list_request *request,
                                struct error *err) {
    request->call = call;
    TRY(read_parameters(call, &request->parameters, err));
    TRY(read_like(request, err));
    TRY(call_filter_with_defaults(call, &request->filter, err));
    request->reason_filter = request->parameters.explain
                                 ? call_reason_filter(call)
                                 : (struct filter){.snapshot = call->snapshot};
    request->sources = recommend_sources_acquire(call->app, call->snapshot);
    json_open_object(&call->json, NULL);
    json_put_uint(&call->json, "seq", call->snapshot->seq);
    json_put_string(&call->json, "method", method_names[request->parameters.method]);
    return STATUS_OK;
}

static void close_request(struct list_request *request) {
    json_close_object(&request->call->json);
    sources_release(&request->sources);
    filter_free(&request->reason_filter);
    filter_free(&request->filter);
}

static void put_followed_by(struct json_writer *json, const struct snapshot *snapshot,
                            const struct common_accounts *followed_by) {
    put_names(json, "followed_by", &snapshot->accounts, followed_by->named,
              followed_by->named_count);
    json_put_uint(json, "followed_by_count", followed_by->count);
}

struct why_context {
    struct query *query;
    const struct filter *reason_filter;
};

static void put_why(void *argument, struct scored item, struct json_writer *json) {
    const struct why_context *context = argument;
    const struct snapshot *snapshot = context->query->sources->snapshot;
    struct explanation why = explain(context->query, context->reason_filter, item.id);
    json_open_object(json, "why");
    put_followed_by(json, snapshot, &why.followed_by);
    json_put_uint(json, "shared_follows", why.shared_follows.count);
    json_put_bool(json, "estimated", why.followed_by.estimated || why.shared_follows.estimated);
    json_put_bool(json, "follows_you", why.follows_user);
    json_put_bool(json, "you_interact", why.interacts);
    json_put_bool(json, "trending", why.trending);
    put_names(json, "topics", &snapshot->topics, why.topics, why.topic_count);
    json_put_uint(json, "followers", snapshot_followers(snapshot, item.id).count);
    json_close_object(json);
}

static enum status add_twitterrank(void *call, topic_id topic, double weight, double *scores,
                                   struct error *err) {
    return rank_add_twitterrank(call, topic, weight, scores, err);
}

/* Writes the list of one account, or with NO_ID of a visitor, into the open object. */
static enum status put_list(const struct list_request *request, node_id user, struct error *err) {
    struct call *call = request->call;
    const struct list_parameters *parameters = &request->parameters;
    const struct method_context context = {.workspaces = recommend_workspaces(call->app),
                                           .control = &call->control,
                                           .add_twitterrank = add_twitterrank,
                                           .owner = call};
    struct query query;
    TRY(query_init(&query, &request->sources, user, parameters->topics, parameters->topic_count,
                   err));
    struct top_list top = {0};
    struct page_history history;
    enum status st = page_begin_with_history(call, &top, &history, err);
    if (st != STATUS_OK) goto cleanup;

    query.depth = parameters->depth;
    query.filter = &request->filter;
    query.now_ms = clock_wall_ms();
    query.shown = id_list_of(history.shown, history.count);
    query_set_like(&query, id_list_of(request->like, request->like_count));
    if (parameters->method == METHOD_BEST) {
        query.cooldown_seconds = call_unfollow_cooldown_seconds(call);
    }
    /* A list that began on its topics ends there, even if the asker has followed the rest. */
    enum on_topic on_topic = parameters->on_topic;
    if (on_topic == ON_TOPIC_DEFAULT && history.count > 0) {
        on_topic = history.on_topic ? ON_TOPIC_YES : ON_TOPIC_NO;
    }
    struct memory_budget *memory = jobs_memory(call->app->jobs);
    uint64_t bytes = method_memory_bytes(parameters->method, call->snapshot);
    if (bytes > 0) st = memory_budget_reserve(memory, bytes, &call->control, err);
    if (st != STATUS_OK) goto cleanup;
    st = method_run(parameters->method, &query, on_topic, &context, &top, err);
    if (bytes > 0) memory_budget_release(memory, bytes);
    if (st != STATUS_OK) goto cleanup;

    history.on_topic = query.on_topic;
    json_put_bool(&call->json, "on_topic", query.on_topic);
    page_put_with_history(call, &top, &history, query.unfinished,
                          parameters->explain ? put_why : NULL,
                          &(struct why_context){&query, &request->reason_filter});
cleanup:
    top_list_free(&top);
    query_free(&query);
    return st;
}

static enum status handle_account(struct call *call, struct error *err) {
    struct list_request request;
    node_id user = NO_ID;
    TRY(open_request(call, &request, err));
    enum status st = call_account(call, &user, err);
    if (st == STATUS_OK) st = put_list(&request, user, err);
    close_request(&request);
    return st;
}

static enum status handle_visitor(struct call *call, struct error *err) {
    struct list_request request;
    TRY(open_request(call, &request, err));
    enum status st =
        request.parameters.method == METHOD_BEST
            ? put_list(&request, NO_ID, err)
            : error_set(err, STATUS_INVALID, "method %s needs an account; a visitor has only best",
                        method_names[request.parameters.method]);
    close_request(&request);
    return st;
}

/* An id is a string, or an integer that stands for its decimal text, which goes in `digits`. */
static enum status read_id(struct json_value value, struct buffer *digits, struct text *out,
                           struct error *err) {
    uint64_t number = 0;
    if (json_to_u64(value, &number)) {
        digits->length = 0;
        buffer_add_decimal(digits, number);
        *out = buffer_text(digits);
    } else if (!json_to_text(value, out)) {
        return error_set(err, STATUS_INVALID, "\"accounts\" holds %s, which is not an id",
                         json_kind_name(value));
    }
    return account_id_check(*out, "each of \"accounts\"", err);
}

static enum status check_batch(struct json_value accounts, uint32_t k, struct buffer *digits,
                               struct error *err) {
    if (json_kind(accounts) != JSON_ARRAY) {
        return error_set(err, STATUS_INVALID, "the body must be {\"accounts\":[ID,...]}");
    }
    size_t limit = MIN(API_BATCH_MAX_ACCOUNTS, API_BATCH_MAX_ITEMS / k);
    if (json_length(accounts) > limit) {
        return error_set(err, STATUS_TOO_LARGE, "%zu accounts: with k=%" PRIu32 " the limit is %zu",
                         json_length(accounts), k, limit);
    }
    for (struct json_cursor item = json_walk(accounts); json_next(&item);) {
        struct text id = {0};
        TRY(read_id(item.value, digits, &id, err));
    }
    return STATUS_OK;
}

static enum status put_batch(const struct list_request *request, struct json_value accounts,
                             struct error *err) {
    struct call *call = request->call;
    struct json_writer *json = &call->json;
    struct buffer digits = {0};
    enum status st = check_batch(accounts, request->parameters.k, &digits, err);
    json_open_array(json, "items");
    for (struct json_cursor item = json_walk(accounts); st == STATUS_OK && json_next(&item);) {
        struct text id = {0};
        st = control_status(&call->control, err);
        if (st == STATUS_OK) st = read_id(item.value, &digits, &id, err);
        if (st != STATUS_OK) break;
        json_open_object(json, NULL);
        json_put_text(json, "account", id);
        node_id user = snapshot_find_account(call->snapshot, id);
        if (user != NO_ID) {
            st = put_list(request, user, err);
        } else {
            /* An account that has gone since the batch was drawn up must not fail the others. */
            json_open_object(json, "error");
            json_put_string(json, "code", "unknown_account");
            json_put_string(json, "message", "no such active account");
            json_close_object(json);
        }
        json_close_object(json);
    }
    json_close_array(json);
    json_put_null(json, "next");
    buffer_free(&digits);
    return st;
}

/* A parameter put there by mistake would otherwise be dropped in silence. */
static enum status check_members(struct json_value body, struct error *err) {
    if (json_kind(body) != JSON_OBJECT) return STATUS_OK;
    for (struct json_cursor member = json_walk(body); json_next(&member);) {
        if (text_is(member.key, "accounts")) continue;
        return error_set(err, STATUS_INVALID, "it has %s, but parameters go in the URL",
                         text_quote(member.key).string);
    }
    return STATUS_OK;
}

static enum status handle_batch(struct call *call, struct error *err) {
    struct list_request request;
    TRY(open_request(call, &request, err));
    struct json_parser *parser = json_parser_create();
    struct json_value body = {0};
    enum status st = json_parse(parser, call->body, &body, err);
    if (st == STATUS_OK) st = check_members(body, err);
    if (st == STATUS_OK) {
        st = put_batch(&request, json_get(body, "accounts"), err);
    } else {
        error_prefix(err, "the body must be {\"accounts\":[ID,...]}");
    }
    json_parser_destroy(parser);
    close_request(&request);
    return st;
}

static enum status handle_relationships(struct call *call, struct error *err) {
    const struct snapshot *snapshot = call->snapshot;
    struct json_writer *json = &call->json;
    struct text name = {0};
    node_id user = NO_ID;
    if (call_parameter(call, "with", API_MAX_RELATIONSHIPS, &name)) {
        return error_set(err, STATUS_INVALID, "too many accounts in with: the limit is %d",
                         API_MAX_RELATIONSHIPS);
    }
    TRY(call_account(call, &user, err));
    struct filter reason_filter = call_reason_filter(call);
    int64_t now_ms = clock_wall_ms();
    json_open_object(json, NULL);
    json_put_uint(json, "seq", snapshot->seq);
    json_open_array(json, "items");
    for (size_t i = 0; call_parameter(call, "with", i, &name); i++) {
        node_id other = snapshot_find_account(snapshot, name);
        if (other == NO_ID) continue;
        struct relationship is = relationship_of(&reason_filter, user, other, now_ms);
        json_open_object(json, NULL);
        json_put_text(json, "account", name);
        json_put_bool(json, "you_follow", is.following);
        json_put_bool(json, "follows_you", is.follower);
        json_put_bool(json, "you_block", is.blocking);
        json_put_bool(json, "blocks_you", is.blocked);
        json_put_bool(json, "hidden", is.hidden);
        put_followed_by(json, snapshot, &is.followed_by);
        json_put_bool(json, "estimated", is.followed_by.estimated);
        json_close_object(json);
    }
    json_close_array(json);
    json_put_null(json, "next");
    json_close_object(json);
    filter_free(&reason_filter);
    return STATUS_OK;
}

static void put_topic_accounts(void *call, struct scored item, struct json_writer *json) {
    json_put_uint(json, "accounts", topic_account_count(((struct call *)call)->snapshot, item.id));
}

static enum status handle_topics(struct call *call, struct error *err) {
    enum { BY_ACCOUNTS, BY_TRENDING };
    static const char *const orders[] = {
        [BY_ACCOUNTS] = "accounts", [BY_TRENDING] = "trending", NULL};
    unsigned by = BY_ACCOUNTS;
    struct top_list top;
    TRY(call_choice(call, "by", orders, &by, err));
    TRY(page_begin_topics(call, &top, err));
    struct sources sources = recommend_sources_acquire(call->app, call->snapshot);
    enum status st = by == BY_TRENDING
                         ? topics_by_trend(&sources, &top, err)
                         : topics_by_accounts(call->snapshot, &call->control, &top, err);
    sources_release(&sources);
    if (st == STATUS_OK) {
        json_open_object(&call->json, NULL);
        json_put_uint(&call->json, "seq", call->snapshot->seq);
        page_put_scored(call, &top, put_topic_accounts, call);
        json_close_object(&call->json);
    }
    top_list_free(&top);
    return st;
}

#define LIST_PARAMETERS                                                                            \
    "method", "topic", "like", "on_topic", "depth", "explain", FILTER_PARAMETERS, "defaults", "k"

const struct route recommend_routes[] = {
    {.method = "GET",
     .path = "/v1/accounts/{id}/recommendations",
     .parameters = ROUTE_PARAMETERS(LIST_PARAMETERS, "after"),
     .choose_lane = choose_lane,
     .only_computes = true,
     .handle = handle_account},
    {.method = "GET",
     .path = "/v1/recommendations",
     .parameters = ROUTE_PARAMETERS(LIST_PARAMETERS, "after"),
     .choose_lane = choose_lane,
     .only_computes = true,
     .handle = handle_visitor},
    /* A POST only because the accounts need a body. It changes nothing, so either token will do. */
    {.method = "POST",
     .path = "/v1/recommendations",
     .parameters = ROUTE_PARAMETERS(LIST_PARAMETERS),
     .access = ACCESS_READ,
     .lane = LANE_SLOW,
     .max_body_bytes = API_BATCH_MAX_BYTES,
     .handle = handle_batch},
    {.method = "GET",
     .path = "/v1/accounts/{id}/relationships",
     .parameters = ROUTE_PARAMETERS("with"),
     .only_computes = true,
     .handle = handle_relationships},
    {.method = "GET",
     .path = "/v1/topics",
     .parameters = ROUTE_PARAMETERS("by", "k", "after"),
     .lane = LANE_SLOW,
     .handle = handle_topics},
    {0},
};
