#include "daemon/app/app.h"
#include "daemon/http/page.h"
#include "daemon/services/communities/published.h"
#include "state/store.h"

enum { LEADER_COUNT = 5 };

static const char *const side_names[] = {"accounts", "topics", NULL};

/* A request, and the result that it reads. */
struct listing {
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
static bool is_shown(const struct listing *listing, uint32_t node) {
    const struct catalog *catalog = listing->catalog;
    return node >= catalog->account_count ||
           catalog_of_account(catalog, listing->snapshot, node) != NO_ID;
}

static struct text node_name(const struct listing *listing, uint32_t node) {
    const struct snapshot *snapshot = listing->snapshot;
    uint32_t account_count = listing->catalog->account_count;
    return node < account_count ? snapshot_name(snapshot, node)
                                : dictionary_name(&snapshot->topics, node - account_count);
}

static void put_first_members(const struct listing *listing, const char *key, uint32_t community,
                              uint32_t wanted) {
    struct json_writer *json = &listing->call->json;
    struct id_span members = groups_members(&listing->catalog->members, community);
    json_open_array(json, key);
    for (uint32_t i = 0; i < members.count && wanted > 0; i++) {
        if (!is_shown(listing, members.ids[i])) continue;
        json_put_text(json, NULL, node_name(listing, members.ids[i]));
        wanted--;
    }
    json_close_array(json);
}

/* A community of topics shows its most used ones, and the leaders of its strongest partner. */
static void put_highlights(const struct listing *listing, uint32_t community) {
    const struct catalog *catalog = listing->catalog;
    struct json_writer *json = &listing->call->json;
    if (catalog_side(catalog, community) == SIDE_TOPICS) {
        struct id_span partners = groups_members(&catalog->neighbours, community);
        put_first_members(listing, "topics", community, CATALOG_TOPICS);
        put_first_members(listing, "leaders", partners.count ? partners.ids[0] : community,
                          partners.count ? LEADER_COUNT : 0);
        return;
    }
    struct id_span topics = groups_members(&catalog->topics, community);
    json_open_array(json, "topics");
    for (uint32_t i = 0; i < topics.count; i++) {
        json_put_text(json, NULL, dictionary_name(&listing->snapshot->topics, topics.ids[i]));
    }
    json_close_array(json);
    put_first_members(listing, "leaders", community, LEADER_COUNT);
}

static void put_neighbours(const struct catalog *catalog, uint32_t community,
                           struct json_writer *json) {
    const struct groups *neighbours = &catalog->neighbours;
    json_open_array(json, catalog->method == COMMUNITY_BIPARTITE ? "partners" : "neighbours");
    for (uint32_t at = neighbours->starts[community]; at < neighbours->starts[community + 1];
         at++) {
        json_open_object(json, NULL);
        json_put_uint(json, "id", catalog->ids[neighbours->members[at]]);
        json_put_uint(json, "links", catalog->weights[at]);
        json_close_object(json);
    }
    json_close_array(json);
}

/* Into the open object. */
static void put_community(const struct listing *listing, uint32_t community) {
    const struct catalog *catalog = listing->catalog;
    struct json_writer *json = &listing->call->json;
    json_put_uint(json, "id", catalog->ids[community]);
    json_put_uint(json, "size", groups_size(&catalog->members, community));
    if (catalog->method == COMMUNITY_BIPARTITE) {
        json_put_string(json, "side", side_names[catalog_side(catalog, community)]);
    }
    put_highlights(listing, community);
    put_neighbours(catalog, community, json);
}

static void open_reply(const struct listing *listing) {
    struct call *call = listing->call;
    json_open_object(&call->json, NULL);
    json_put_string(&call->json, "store", store_id(call->app->store));
    json_put_string(&call->json, "method", community_method_names[listing->method]);
}

static enum status list_communities(const struct listing *listing, struct error *err) {
    struct call *call = listing->call;
    const struct catalog *catalog = listing->catalog;
    unsigned side = SIDE_COUNT;
    TRY(call_choice(call, "side", side_names, &side, err));
    if (side != SIDE_COUNT && listing->method != COMMUNITY_BIPARTITE) {
        return error_set(err, STATUS_INVALID, "side applies only to bipartite communities");
    }
    open_reply(listing);
    communities_put_summary(catalog, listing->snapshot, &call->json);
    json_open_array(&call->json, "items");
    uint32_t count = catalog ? catalog->count : 0;
    uint64_t at = listing->start;
    for (uint32_t shown = 0; at < count; at++) {
        if (side != SIDE_COUNT && catalog_side(catalog, (uint32_t)at) != side) continue;
        if (shown++ == listing->k) break;
        json_open_object(&call->json, NULL);
        put_community(listing, (uint32_t)at);
        json_close_object(&call->json);
    }
    json_close_array(&call->json);
    page_put_next(call, at < count, at);
    json_close_object(&call->json);
    return STATUS_OK;
}

static enum status find_community(const struct listing *listing, uint32_t *out, struct error *err) {
    struct text segment = call_segment(listing->call, "id");
    uint64_t id = 0;
    bool may_exist = listing->catalog && text_to_u64(segment, &id);
    *out = may_exist ? catalog_find(listing->catalog, id) : NO_ID;
    if (*out != NO_ID) return STATUS_OK;
    listing->call->error_code = "unknown_community";
    return error_set(err, STATUS_NOT_FOUND, "there is no %s community %s",
                     community_method_names[listing->method], text_quote(segment).string);
}

static enum status list_members(const struct listing *listing, struct error *err) {
    struct call *call = listing->call;
    uint32_t community = 0;
    TRY(find_community(listing, &community, err));
    open_reply(listing);
    json_put_uint(&call->json, "seq", communities_seq(listing->catalog, listing->snapshot));
    put_community(listing, community);
    json_open_array(&call->json, "items");
    bool topics = catalog_side(listing->catalog, community) == SIDE_TOPICS;
    struct id_span members = groups_members(&listing->catalog->members, community);
    uint64_t at = listing->start;
    for (uint32_t shown = 0; at < members.count; at++) {
        if (!is_shown(listing, members.ids[at])) continue;
        if (shown++ == listing->k) break;
        json_open_object(&call->json, NULL);
        json_put_text(&call->json, topics ? "topic" : "account",
                      node_name(listing, members.ids[at]));
        json_close_object(&call->json);
    }
    json_close_array(&call->json);
    page_put_next(call, at < members.count, at);
    json_close_object(&call->json);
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
                          enum status (*list)(const struct listing *listing, struct error *err),
                          struct error *err) {
    struct listing listing = {.call = call};
    TRY(find_method(call, &listing.method, err));
    TRY(call_k(call, &listing.k, err));
    TRY(page_start(call, &listing.start, err));
    const struct communities *communities = communities_acquire(call->app);
    /* The call's own snapshot may be older than the result, and lack some of its names. */
    listing.snapshot = graph_acquire(call->app->graph);
    listing.catalog = communities_catalog(communities, listing.method);
    enum status st = list(&listing, err);
    snapshot_release(listing.snapshot);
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
     .parameters = ROUTE_PARAMETERS("k", "after", "side"),
     .handle = handle_communities},
    {.method = "GET",
     .path = "/v1/communities/{method}/{id}",
     .parameters = ROUTE_PARAMETERS("k", "after"),
     .handle = handle_members},
    {0},
};
