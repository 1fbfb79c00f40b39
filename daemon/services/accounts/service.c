/* Reading the graph itself: accounts, their lists, and exports. */
#include "daemon/app/service.h"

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

#define EXPORT_ROUTE(what)                                                                         \
    {                                                                                              \
        .method = "GET", .path = "/v1/export/" #what, .parameters = ROUTE_PARAMETERS("format"),    \
        .access = ACCESS_WRITE, .lane = LANE_STREAM, .handle = handle_export_##what                \
    }

static const struct route routes[] = {
    {.method = "GET", .path = "/v1/accounts/{id}", .handle = handle_account},
    {.method = "GET",
     .path = "/v1/accounts/{id}/followers",
     .parameters = ROUTE_PARAMETERS("k", "after"),
     .handle = handle_followers},
    {.method = "GET",
     .path = "/v1/accounts/{id}/following",
     .parameters = ROUTE_PARAMETERS("k", "after"),
     .handle = handle_following},
    EXPORT_ROUTE(follows),
    EXPORT_ROUTE(accounts),
    EXPORT_ROUTE(topics),
    EXPORT_ROUTE(events),
    {0},
};

const struct service accounts_service = {.routes = routes};
