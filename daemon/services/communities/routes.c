#include "core/rank/node_set.h"
#include "daemon/app/app.h"
#include "daemon/http/page.h"
#include "daemon/services/communities/published.h"
#include "daemon/services/filter/service.h"
#include "state/store.h"

enum { LEADER_COUNT = 5 };

static const char *const side_names[] = {"accounts", "topics", NULL};

/* A request, and the result that it reads. */
struct community_request {
    struct call *call;
    const struct snapshot *snapshot;
    const struct catalog *catalog; /* NULL until the method has run. */
    enum community_method method;
    uint32_t k;
    uint64_t start;
};

void communities_put_summary(const struct catalog *catalog, const struct snapshot *snapshot,
                             struct json_writer *json) {
    if (catalog == NULL) {
        json_put_null(json, "seq");
        json_put_null(json, "count");
        json_put_null(json, "quality");
        return;
    }
    json_put_uint(json, "seq", communities_seq(catalog, snapshot));
    json_put_uint(json, "count", catalog->count);
    json_open_object(json, "quality");
    const char *const *names = quality_names(catalog->method);
    for (size_t i = 0; names[i]; i++) json_put_double(json, names[i], catalog->quality[i]);
    json_close_object(json);
}

/* The catalog may be older than an account's deletion. */
static bool is_shown(const struct community_request *request, uint32_t node) {
    const struct catalog *catalog = request->catalog;
    return node >= catalog->account_count ||
           catalog_of_account(catalog, request->snapshot, node) != NO_ID;
}

static struct text node_name(const struct community_request *request, uint32_t node) {
    const struct snapshot *snapshot = request->snapshot;
    uint32_t account_count = request->catalog->account_count;
    return node < account_count ? snapshot_name(snapshot, node)
                                : dictionary_name(&snapshot->topics, node - account_count);
}

static void put_first_members(const struct community_request *request, const char *key,
                              uint32_t community, uint32_t wanted) {
    struct json_writer *json = &request->call->json;
    struct id_block members = groups_members(&request->catalog->members, community);
    json_open_array(json, key);
    for (uint32_t i = 0; i < members.count && wanted > 0; i++) {
        if (!is_shown(request, members.ids[i])) continue;
        json_put_text(json, NULL, node_name(request, members.ids[i]));
        wanted--;
    }
    json_close_array(json);
}

/* A community of topics shows its most used ones, and the leaders of its strongest partner. */
static void put_highlights(const struct community_request *request, uint32_t community) {
    const struct catalog *catalog = request->catalog;
    struct json_writer *json = &request->call->json;
    if (catalog_side(catalog, community) == SIDE_TOPICS) {
        struct id_block partners = groups_members(&catalog->neighbours, community);
        put_first_members(request, "topics", community, CATALOG_TOPICS);
        put_first_members(request, "leaders", partners.count ? partners.ids[0] : community,
                          partners.count ? LEADER_COUNT : 0);
        return;
    }
    struct id_block topics = groups_members(&catalog->topics, community);
    json_open_array(json, "topics");
    for (uint32_t i = 0; i < topics.count; i++) {
        json_put_text(json, NULL, dictionary_name(&request->snapshot->topics, topics.ids[i]));
    }
    json_close_array(json);
    put_first_members(request, "leaders", community, LEADER_COUNT);
}

static void put_neighbours(const struct catalog *catalog, uint32_t community,
                           struct json_writer *json) {
    const struct groups *neighbours = &catalog->neighbours;
    json_open_array(json, catalog->method == COMMUNITY_BIPARTITE ? "partners" : "neighbours");
    for (uint32_t at = neighbours->starts[community]; at < neighbours->starts[community + 1];
         at++) {
        json_open_object(json, NULL);
        json_put_uint(json, "id", catalog->ids[neighbours->members[at]]);
        json_put_uint(json, "links", (uint64_t)sum_at(catalog->weights, at));
        json_close_object(json);
    }
    json_close_array(json);
}

/* Into the open object. */
static void put_community(const struct community_request *request, uint32_t community) {
    const struct catalog *catalog = request->catalog;
    struct json_writer *json = &request->call->json;
    json_put_uint(json, "id", catalog->ids[community]);
    json_put_uint(json, "size", groups_size(&catalog->members, community));
    if (catalog->method == COMMUNITY_BIPARTITE) {
        json_put_string(json, "side", side_names[catalog_side(catalog, community)]);
    }
    put_highlights(request, community);
    put_neighbours(catalog, community, json);
}

static void open_reply(const struct community_request *request) {
    struct call *call = request->call;
    json_open_object(&call->json, NULL);
    json_put_string(&call->json, "store", store_id(call->app->store));
    json_put_string(&call->json, "method", community_method_names[request->method]);
}

static enum status list_communities(const struct community_request *request, struct error *err) {
    struct call *call = request->call;
    const struct catalog *catalog = request->catalog;
    unsigned side = SIDE_COUNT;
    TRY(call_choice(call, "side", side_names, &side, err));
    uint32_t min_size = 1;
    TRY(call_u32(call, "min_size", 1, UINT32_MAX, &min_size, err));
    if (side != SIDE_COUNT && request->method != COMMUNITY_BIPARTITE) {
        return error_set(err, STATUS_INVALID, "side applies only to bipartite communities");
    }
    open_reply(request);
    communities_put_summary(catalog, request->snapshot, &call->json);
    json_open_array(&call->json, "items");
    /* They are numbered largest first, so those that are large enough come before the rest. */
    uint32_t count = 0;
    for (uint32_t high = catalog ? catalog->count : 0; count < high;) {
        uint32_t middle = count + (high - count) / 2;
        if (groups_size(&catalog->members, middle) >= min_size) {
            count = middle + 1;
        } else {
            high = middle;
        }
    }
    uint64_t at = request->start;
    for (uint32_t shown = 0; at < count; at++) {
        if (side != SIDE_COUNT && catalog_side(catalog, (uint32_t)at) != side) continue;
        if (shown++ == request->k) break;
        json_open_object(&call->json, NULL);
        put_community(request, (uint32_t)at);
        json_close_object(&call->json);
    }
    json_close_array(&call->json);
    page_put_next(call, at < count, at);
    json_close_object(&call->json);
    return STATUS_OK;
}

static enum status find_community(const struct community_request *request, uint32_t *out,
                                  struct error *err) {
    struct text segment = call_segment(request->call, "id");
    uint64_t id = 0;
    bool may_exist = request->catalog && text_to_u64(segment, &id);
    *out = may_exist ? catalog_find(request->catalog, id) : NO_ID;
    if (*out != NO_ID) return STATUS_OK;
    request->call->error_code = "unknown_community";
    return error_set(err, STATUS_NOT_FOUND, "there is no %s community %s",
                     community_method_names[request->method], text_quote(segment).string);
}

/* The filter's accounts as a bitmap, if they are so few that a page would test more members than
 * that; otherwise NULL. */
static struct node_set *allowed_if_rare(const struct community_request *request,
                                        const struct filter *filter, uint32_t members) {
    uint64_t bound = filter_upper_bound(filter);
    if (bound >= members || bound * bound > (uint64_t)request->k * filter->snapshot->node_count)
        return NULL;
    struct node_set *allowed = node_set_create(filter->snapshot->node_count, NULL);
    struct filter_cursor cursor = {.filter = filter};
    for (node_id node = 0; filter_cursor_next(&cursor, &node);) node_set_put(allowed, node, true);
    return allowed;
}

static enum status list_members(const struct community_request *request, struct error *err) {
    struct call *call = request->call;
    uint32_t community = 0;
    struct filter filter;
    TRY(find_community(request, &community, err));
    TRY(call_filter(call, &filter, err));
    bool topics = catalog_side(request->catalog, community) == SIDE_TOPICS;
    bool filtered = !filter_is_empty(&filter);
    if (topics && filtered) {
        filter_free(&filter);
        return error_set(err, STATUS_INVALID,
                         "a filter applies to accounts, and this is a community of topics");
    }
    open_reply(request);
    json_put_uint(&call->json, "seq", communities_seq(request->catalog, request->snapshot));
    put_community(request, community);
    json_open_array(&call->json, "items");
    struct id_block members = groups_members(&request->catalog->members, community);
    struct node_set *allowed = filtered ? allowed_if_rare(request, &filter, members.count) : NULL;
    uint64_t at = request->start;
    for (uint32_t shown = 0; at < members.count; at++) {
        node_id node = members.ids[at];
        if (allowed ? !node_set_has(allowed, node) : filtered && !filter_allows(&filter, node))
            continue;
        if (!is_shown(request, node)) continue;
        if (shown++ == request->k) break;
        json_open_object(&call->json, NULL);
        json_put_text(&call->json, topics ? "topic" : "account", node_name(request, node));
        json_close_object(&call->json);
    }
    json_close_array(&call->json);
    page_put_next(call, at < members.count, at);
    json_close_object(&call->json);
    shared_release(allowed);
    filter_free(&filter);
    return STATUS_OK;
}

static enum status find_method(struct call *call, enum community_method *out, struct error *err) {
    struct text name = call_segment(call, "method");
    for (enum community_method method = 0; method < COMMUNITY_METHOD_COUNT; method++) {
        if (!text_is(name, community_method_names[method])) continue;
        *out = method;
        return STATUS_OK;
    }
    return error_set(err, STATUS_INVALID, "method must be louvain, totem or bipartite, not %s",
                     text_quote(name).string);
}

static enum status answer(struct call *call,
                          enum status (*list)(const struct community_request *request,
                                              struct error *err),
                          struct error *err) {
    struct community_request request = {.call = call};
    TRY(find_method(call, &request.method, err));
    TRY(call_k(call, &request.k, err));
    TRY(page_start(call, &request.start, err));
    const struct communities *communities = communities_acquire(call->app);
    /* The call's own snapshot may be older than the result, and lack some of its names. */
    request.snapshot = graph_acquire(call->app->graph);
    request.catalog = communities_catalog(communities, request.method);
    enum status st = list(&request, err);
    snapshot_release(request.snapshot);
    shared_release(communities);
    return st;
}

static enum status handle_communities(struct call *call, struct error *err) {
    return answer(call, list_communities, err);
}

static enum status handle_members(struct call *call, struct error *err) {
    return answer(call, list_members, err);
}

const struct route community_routes[] = {
    {.method = "GET",
     .path = "/v1/communities/{method}",
     .parameters = ROUTE_PARAMETERS("k", "after", "side", "min_size"),
     .handle = handle_communities},
    {.method = "GET",
     .path = "/v1/communities/{method}/{id}",
     .parameters = ROUTE_PARAMETERS("k", "after", FILTER_PARAMETERS),
     .handle = handle_members},
    {0},
};
