/* Reading the graph itself: accounts, their lists, and exports. */
#include "daemon/app/service.h"

#include <float.h>

#include "daemon/http/page.h"
#include "daemon/services/accounts/describe.h"
#include "daemon/services/accounts/export.h"

static enum status handle_account(struct call *call, struct error *err) {
    node_id node = NO_ID;
    TRY(call_account(call, &node, err));
    struct describer describer = describer_open(call->app, call->snapshot);
    json_open_object(&call->json, NULL);
    describe_account(&describer, node, &call->json);
    json_put_uint(&call->json, "seq", call->snapshot->seq);
    json_close_object(&call->json);
    describer_close(&describer);
    return STATUS_OK;
}

/* In the order the store first saw the accounts. The cursor is a place in that order, so paging
 * neither skips nor repeats a member while the list changes. */
static enum status put_list(struct call *call, enum column_name relation, struct error *err) {
    uint32_t k = API_DEFAULT_K;
    uint64_t start = 0;
    node_id node = NO_ID;
    TRY(call_k(call, &k, err));
    TRY(page_start(call, &start, err));
    TRY(call_account(call, &node, err));
    struct id_list list = snapshot_list(call->snapshot, relation, node);
    struct id_cursor cursor = id_list_seek(list, (node_id)MIN(start, NO_ID));
    struct json_writer *json = &call->json;
    json_open_object(json, NULL);
    json_put_uint(json, "seq", call->snapshot->seq);
    json_put_uint(json, "count", list.count);
    json_open_array(json, "items");
    node_id member = 0;
    for (; k > 0 && id_cursor_next(&cursor, &member); k--) {
        json_open_object(json, NULL);
        json_put_text(json, "account", snapshot_name(call->snapshot, member));
        json_close_object(json);
    }
    json_close_array(json);
    bool more = id_cursor_next(&cursor, &member);
    page_put_next(call, more, member);
    json_close_object(json);
    return STATUS_OK;
}

static enum status handle_followers(struct call *call, struct error *err) {
    return put_list(call, COLUMN_FOLLOWERS, err);
}

static enum status handle_following(struct call *call, struct error *err) {
    return put_list(call, COLUMN_FOLLOWING, err);
}

/* Active accounts whose id starts with a prefix: an exact match, then the most followed. Names lie
 * in memory in order of id, so reading them all is one sequential pass and needs no index. */
static enum status handle_find_accounts(struct call *call, struct error *err) {
    enum { NAMES_PER_CANCEL_CHECK = 1 << 16 };
    const struct snapshot *snapshot = call->snapshot;
    uint32_t k = API_DEFAULT_K;
    struct text prefix = text_of("");
    TRY(call_k(call, &k, err));
    TRY(call_text(call, "prefix", &prefix, err));
    struct top_list top;
    top_list_init(&top, k, &snapshot->accounts);
    for (node_id node = 0; node < snapshot->node_count; node++) {
        if (node % NAMES_PER_CANCEL_CHECK == 0 && control_cancelled(&call->control)) break;
        struct text name = snapshot_name(snapshot, node);
        if (name.length < prefix.length || (prefix.length && name.data[0] != prefix.data[0]) ||
            memcmp(name.data, prefix.data, prefix.length) != 0 ||
            !snapshot_is_active(snapshot, node))
            continue;
        top_list_offer(&top, node,
                       name.length == prefix.length
                           ? DBL_MAX
                           : 1.0 + snapshot_followers(snapshot, node).count);
    }
    top_list_sort(&top);
    struct json_writer *json = &call->json;
    json_open_object(json, NULL);
    json_put_uint(json, "seq", snapshot->seq);
    json_open_array(json, "items");
    for (uint32_t i = 0; i < top.count; i++) {
        json_open_object(json, NULL);
        json_put_text(json, "account", snapshot_name(snapshot, top.items[i].id));
        json_put_uint(json, "followers", snapshot_followers(snapshot, top.items[i].id).count);
        json_close_object(json);
    }
    json_close_array(json);
    json_close_object(json);
    top_list_free(&top);
    return control_status(&call->control, err);
}

#define EXPORT_ROUTE(what, ...)                                                                    \
    {.method = "GET",                                                                              \
     .path = "/v1/export/" #what,                                                                  \
     .parameters = ROUTE_PARAMETERS(__VA_ARGS__),                                                  \
     .access = ACCESS_WRITE,                                                                       \
     .lane = LANE_STREAM,                                                                          \
     .handle = handle_export_##what}

static const struct route routes[] = {
    {.method = "GET",
     .path = "/v1/accounts",
     .parameters = ROUTE_PARAMETERS("prefix", "k"),
     .lane = LANE_SLOW,
     .handle = handle_find_accounts},
    {.method = "GET", .path = "/v1/accounts/{id}", .handle = handle_account},
    {.method = "GET",
     .path = "/v1/accounts/{id}/followers",
     .parameters = ROUTE_PARAMETERS("k", "after"),
     .handle = handle_followers},
    {.method = "GET",
     .path = "/v1/accounts/{id}/following",
     .parameters = ROUTE_PARAMETERS("k", "after"),
     .handle = handle_following},
    EXPORT_ROUTE(follows, "format"),
    EXPORT_ROUTE(accounts, "format"),
    EXPORT_ROUTE(topics, "format"),
    EXPORT_ROUTE(events, "format", "account"),
    {0},
};

const struct service accounts_service = {.routes = routes};
