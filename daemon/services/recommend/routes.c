#include "daemon/services/recommend/routes.h"

#include <inttypes.h>

#include "connectors/formats/json.h"
#include "core/event/names.h"
#include "core/recommend/explain.h"
#include "core/recommend/method.h"
#include "core/tr/tr.h"
#include "daemon/http/page.h"
#include "daemon/services/rank/service.h"
#include "daemon/services/recommend/service.h"

enum {
    /* Longer lists than these leave the quick lane. */
    QUICK_MAX_K = 1000,
    QUICK_MAX_EXPLAINED = 100,
    API_BATCH_MAX_BYTES = 2 << 20,
};

/* The parameters, which one account and a batch share. */
struct parameters {
    unsigned method;
    uint32_t k;
    uint32_t depth;
    bool explain;
    enum on_topic on_topic;
    struct text topics[TOPIC_QUERY_MAX_GIVEN];
    size_t topic_count;
};

static enum status read_topics(const struct call *call, struct parameters *out, struct error *err) {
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

static enum status read_parameters(const struct call *call, struct parameters *out,
                                   struct error *err) {
    *out = (struct parameters){.method = METHOD_BEST, .k = API_DEFAULT_K};
    TRY(call_choice(call, "method", method_names, &out->method, err));
    TRY(call_k(call, &out->k, err));
    TRY(call_u32(call, "depth", 1, TR_MAX_DEPTH, &out->depth, err));
    TRY(call_bool(call, "explain", &out->explain, err));
    if (out->depth && method_is_slow(out->method)) {
        return error_set(err, STATUS_INVALID,
                         "depth does not apply to %s, which runs to convergence",
                         method_names[out->method]);
    }
    return read_topics(call, out, err);
}

static enum lane choose_lane(const struct call *call) {
    struct parameters parameters;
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

static void put_why(void *context, struct scored item, struct json_writer *json) {
    struct query *query = context;
    const struct snapshot *snapshot = query->sources->snapshot;
    struct explanation why = explain(query, item.id);
    json_open_object(json, "why");
    put_names(json, "followed_by", &snapshot->accounts, why.followed_by, why.followed_by_named);
    json_put_uint(json, "followed_by_count", why.followed_by_count);
    json_put_uint(json, "shared_follows", why.shared_follows);
    json_put_bool(json, "estimated", why.estimated);
    json_put_bool(json, "follows_you", why.follows_user);
    put_names(json, "topics", &snapshot->topics, why.topics, why.topic_count);
    json_put_uint(json, "followers", snapshot_followers(snapshot, item.id).count);
    json_close_object(json);
}

static enum status add_twitterrank(void *call, topic_id topic, double weight, double *scores,
                                   struct error *err) {
    return rank_add_twitterrank(call, topic, weight, scores, err);
}

/* Writes one account's list into the open object. */
static enum status put_list(struct call *call, const struct parameters *parameters,
                            const struct sources *sources, node_id user, struct error *err) {
    const struct method_context context = {.workspaces = recommend_workspaces(call->app),
                                           .control = &call->control,
                                           .add_twitterrank = add_twitterrank,
                                           .owner = call};
    struct query query;
    TRY(query_init(&query, sources, user, parameters->topics, parameters->topic_count, err));
    query.depth = parameters->depth;
    struct top_list top = {0};
    enum status st = page_begin_scored(call, &top, err);
    if (st != STATUS_OK) goto cleanup;
    st = method_run(parameters->method, &query, parameters->on_topic, &context, &top, err);
    if (st == STATUS_OK) {
        json_put_bool(&call->json, "on_topic", query.on_topic);
        page_put_scored(call, &top, parameters->explain ? put_why : NULL, &query);
    }
    top_list_free(&top);
cleanup:
    query_free(&query);
    return st;
}

static void open_reply(struct call *call, const struct parameters *parameters) {
    json_open_object(&call->json, NULL);
    json_put_uint(&call->json, "seq", call->snapshot->seq);
    json_put_string(&call->json, "method", method_names[parameters->method]);
}

static enum status handle_one(struct call *call, struct error *err) {
    struct parameters parameters;
    node_id user = NO_ID;
    TRY(read_parameters(call, &parameters, err));
    TRY(call_account(call, &user, err));
    struct sources sources = recommend_sources_acquire(call->app, call->snapshot);
    open_reply(call, &parameters);
    enum status st = put_list(call, &parameters, &sources, user, err);
    json_close_object(&call->json);
    sources_release(&sources);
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

/* An account that has gone since the list was drawn up must not fail the others. */
static enum status put_batch_item(struct call *call, const struct parameters *parameters,
                                  const struct sources *sources, struct text id,
                                  struct error *err) {
    TRY(control_status(&call->control, err));
    json_open_object(&call->json, NULL);
    json_put_text(&call->json, "account", id);
    node_id user = snapshot_find_account(call->snapshot, id);
    if (user == NO_ID) {
        json_open_object(&call->json, "error");
        json_put_string(&call->json, "code", "unknown_account");
        json_put_string(&call->json, "message", "no such active account");
        json_close_object(&call->json);
    } else {
        TRY(put_list(call, parameters, sources, user, err));
    }
    json_close_object(&call->json);
    return STATUS_OK;
}

static enum status put_batch(struct call *call, const struct parameters *parameters,
                             struct json_value accounts, struct error *err) {
    struct buffer digits = {0};
    enum status st = check_batch(accounts, parameters->k, &digits, err);
    struct sources sources = recommend_sources_acquire(call->app, call->snapshot);
    open_reply(call, parameters);
    json_open_array(&call->json, "items");
    for (struct json_cursor item = json_walk(accounts); st == STATUS_OK && json_next(&item);) {
        struct text id = {0};
        st = read_id(item.value, &digits, &id, err);
        if (st == STATUS_OK) st = put_batch_item(call, parameters, &sources, id, err);
    }
    json_close_array(&call->json);
    json_put_null(&call->json, "next");
    json_close_object(&call->json);
    sources_release(&sources);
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
    struct parameters parameters;
    TRY(read_parameters(call, &parameters, err));
    struct json_parser *parser = json_parser_create();
    struct json_value body = {0};
    enum status st = json_parse(parser, call->body, &body, err);
    if (st == STATUS_OK) st = check_members(body, err);
    if (st == STATUS_OK) {
        st = put_batch(call, &parameters, json_get(body, "accounts"), err);
    } else {
        error_prefix(err, "the body must be {\"accounts\":[ID,...]}");
    }
    json_parser_destroy(parser);
    return st;
}

const struct route recommend_routes[] = {
    {.method = "GET",
     .path = "/v1/accounts/{id}/recommendations",
     .parameters =
         ROUTE_PARAMETERS("method", "topic", "on_topic", "depth", "explain", "k", "after"),
     .choose_lane = choose_lane,
     .handle = handle_one},
    /* A POST only because the accounts need a body. It changes nothing, so either token will do. */
    {.method = "POST",
     .path = "/v1/recommendations",
     .parameters = ROUTE_PARAMETERS("method", "topic", "on_topic", "depth", "explain", "k"),
     .access = ACCESS_READ,
     .lane = LANE_SLOW,
     .max_body_bytes = API_BATCH_MAX_BYTES,
     .handle = handle_batch},
    {0},
};
