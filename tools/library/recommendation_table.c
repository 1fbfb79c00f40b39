/* Each account's list is the first page that a daemon would give it. Accounts are taken in rounds:
 * all threads compute a round's lists, and then one writes them in order. */
#include <time.h>

#include "connectors/formats/api_limits.h"
#include "connectors/text/slice.h"
#include "core/recommend/explain.h"
#include "core/recommend/method.h"
#include "core/tr/tr.h"
#include "tools/library/tables.h"

enum { ROUND_ITEMS = 1 << 16 };

struct list_plan {
    unsigned method;
    uint32_t k;
    uint32_t depth;
    bool explain;
    bool visitor;
    enum on_topic on_topic;
    struct text topics[TOPIC_QUERY_MAX_GIVEN];
    size_t topic_count;
    node_id like[QUERY_MAX_LIKE];
    uint32_t like_count;
    int64_t now_ms;
};

static enum status read_topics(const struct table_request *request, struct list_plan *plan,
                               struct error *err) {
    for (struct text topic; options_get(request->options, "topic", plan->topic_count, &topic);) {
        if (plan->topic_count == TOPIC_QUERY_MAX_GIVEN) {
            return error_set(err, STATUS_INVALID, "too many topics: the limit is %d",
                             TOPIC_QUERY_MAX_GIVEN);
        }
        plan->topics[plan->topic_count++] = topic;
    }
    if (!options_have(request->options, "on_topic")) return STATUS_OK;
    bool on_topic = false;
    TRY(options_bool(request->options, "on_topic", &on_topic, err));
    plan->on_topic = on_topic ? ON_TOPIC_YES : ON_TOPIC_NO;
    return STATUS_OK;
}

static enum status read_like(const struct table_request *request, struct list_plan *plan,
                             struct error *err) {
    struct text name = {0};
    size_t known = 0;
    for (size_t i = 0; options_get(request->options, "like", i, &name); i++) {
        if (i == QUERY_MAX_LIKE) {
            return error_set(err, STATUS_INVALID, "too many accounts in like: the limit is %d",
                             QUERY_MAX_LIKE);
        }
        node_id node = snapshot_find_account(request->snapshot, name);
        if (node != NO_ID) plan->like[known++] = node;
    }
    plan->like_count = (uint32_t)sort_unique_u32(plan->like, known);
    if (name.data == NULL || known > 0) return STATUS_OK;
    return error_set(err, STATUS_NOT_FOUND, "like: there is no account %s",
                     text_quote(name).string);
}

static enum status read_plan(const struct table_request *request, struct list_plan *plan,
                             struct error *err) {
    const char *const *options = request->options;
    uint32_t now = (uint32_t)time(NULL);
    *plan = (struct list_plan){.method = METHOD_BEST, .k = API_DEFAULT_K};
    TRY(options_choice(options, "method", method_names, &plan->method, err));
    TRY(options_u32(options, "k", 1, API_MAX_K, &plan->k, err));
    TRY(options_u32(options, "depth", 1, TR_MAX_DEPTH, &plan->depth, err));
    TRY(options_u32(options, "now", 0, UINT32_MAX, &now, err));
    TRY(options_bool(options, "explain", &plan->explain, err));
    TRY(options_bool(options, "visitor", &plan->visitor, err));
    plan->now_ms = INT64_C(1000) * now;
    const char *method = method_names[plan->method];
    if (plan->depth && method_is_slow(plan->method)) {
        return error_set(err, STATUS_INVALID,
                         "depth does not apply to %s, which runs to convergence", method);
    }
    if (plan->method != METHOD_BEST && (plan->visitor || options_have(options, "like"))) {
        return error_set(err, STATUS_INVALID, "%s applies only to method best, not to %s",
                         plan->visitor ? "visitor" : "like", method);
    }
    if (plan->visitor && request->accounts) {
        return error_set(err, STATUS_INVALID, "a visitor has no account");
    }
    TRY(read_topics(request, plan, err));
    return read_like(request, plan, err);
}

/* The conditions of the settings recommend.*. */
static enum status add_default_conditions(struct table_request *request, struct error *err) {
    const struct filter_defaults *defaults = &request->image->settings.filter;
    bool wanted = true;
    TRY(options_bool(request->options, "defaults", &wanted, err));
    if (!wanted) return STATUS_OK;
    for (struct text lines = buffer_text(&defaults->require); lines.length > 0;) {
        filter_require_any(&request->filter, text_take_until(&lines, '\n'));
    }
    filter_exclude(&request->filter, buffer_text(&defaults->exclude));
    if (defaults->active_within_seconds > 0) {
        filter_active_within(&request->filter, defaults->active_within_seconds);
    }
    return STATUS_OK;
}

static unsigned parts_needed(const struct list_plan *plan) {
    if (plan->method == METHOD_BEST) return PARTS_SUGGESTIONS;
    if (plan->explain) return PART_TR | PART_TRENDING;
    bool reads_tr = plan->method == METHOD_TR || plan->method == METHOD_TR_EXACT ||
                    plan->method == METHOD_KATZ || plan->on_topic == ON_TOPIC_YES;
    return reads_tr ? PART_TR : 0;
}

struct list_round {
    struct table_request *request;
    const struct list_plan *plan;
    struct sources sources;
    struct filter reason_filter;
    struct control list_control; /* Of one list. */

    const node_id *users;
    uint32_t *counts;            /* By user. */
    bool *on_topic;              /* By user. */
    struct scored *items;        /* k places for each user. */
    struct explanation *reasons; /* Beside those, if wanted. */

    atomic_int status; /* Of the first failure. */
    struct error *err;
};

static enum status compute_list(struct list_round *round, size_t at, struct error *err) {
    const struct list_plan *plan = round->plan;
    struct cairn_image *image = round->request->image;
    struct query query;
    TRY(query_init(&query, &round->sources, round->users[at], plan->topics, plan->topic_count,
                   err));
    query.depth = plan->depth;
    query.filter = &round->request->filter;
    query.now_ms = plan->now_ms;
    query_set_like(&query, id_list_of(plan->like, plan->like_count));
    if (plan->method == METHOD_BEST) {
        query.cooldown_seconds = image->settings.filter.unfollow_cooldown_seconds;
    }
    /* A daemon looks one past its page, and how far the methods search depends on that. */
    struct top_list top;
    top_list_init(&top, plan->k + 1, &round->sources.snapshot->accounts);
    struct method_context context = {.workspaces = &image->workspaces,
                                     .control = &round->list_control};
    enum status st = method_run(plan->method, &query, plan->on_topic, &context, &top, err);
    top_list_sort(&top);
    round->counts[at] = st == STATUS_OK ? MIN(top.count, plan->k) : 0;
    round->on_topic[at] = query.on_topic;
    for (uint32_t i = 0; i < round->counts[at]; i++) {
        round->items[at * plan->k + i] = top.items[i];
        if (!plan->explain) continue;
        round->reasons[at * plan->k + i] = explain(&query, &round->reason_filter, top.items[i].id);
    }
    top_list_free(&top);
    query_free(&query);
    return st;
}

static void compute_lists(void *context, unsigned worker, size_t begin, size_t end) {
    (void)worker;
    struct list_round *round = context;
    for (size_t at = begin; at < end && round->status == STATUS_OK; at++) {
        struct error err;
        enum status st = compute_list(round, at, &err);
        int none = STATUS_OK;
        if (st != STATUS_OK && atomic_compare_exchange_strong(&round->status, &none, st)) {
            *round->err = err;
        }
    }
}

struct list_columns {
    struct output_column *account, *position, *suggested, *score;
    struct output_column *followed_by, *followed_by_count, *shared_follows, *estimated;
    struct output_column *follows_you, *you_interact, *trending, *topics, *followers, *on_topic;
};

static struct list_columns add_columns(struct table_writer *table, const struct list_plan *plan) {
    struct list_columns columns = {0};
    if (!plan->visitor) columns.account = table_add_column(table, "account", OUTPUT_TEXT);
    columns.position = table_add_column(table, "position", OUTPUT_INT64);
    columns.suggested = table_add_column(table, "suggested", OUTPUT_TEXT);
    columns.score = table_add_column(table, "score", OUTPUT_DOUBLE);
    if (!plan->explain) return columns;
    columns.followed_by = table_add_column(table, "followed_by", OUTPUT_TEXT_LIST);
    columns.followed_by_count = table_add_column(table, "followed_by_count", OUTPUT_INT64);
    columns.shared_follows = table_add_column(table, "shared_follows", OUTPUT_INT64);
    columns.estimated = table_add_column(table, "estimated", OUTPUT_BOOL);
    columns.follows_you = table_add_column(table, "follows_you", OUTPUT_BOOL);
    columns.you_interact = table_add_column(table, "you_interact", OUTPUT_BOOL);
    columns.trending = table_add_column(table, "trending", OUTPUT_BOOL);
    columns.topics = table_add_column(table, "topics", OUTPUT_TEXT_LIST);
    columns.followers = table_add_column(table, "followers", OUTPUT_INT64);
    columns.on_topic = table_add_column(table, "on_topic", OUTPUT_BOOL);
    return columns;
}

static void output_names(struct output_column *column, const struct dictionary *names,
                         const uint32_t *ids, uint32_t count) {
    for (uint32_t i = 0; i < count; i++) output_item(column, dictionary_name(names, ids[i]));
    output_end_list(column);
}

static void output_list(const struct list_columns *to, const struct list_round *round, size_t at) {
    const struct snapshot *snapshot = round->sources.snapshot;
    for (uint32_t i = 0; i < round->counts[at]; i++) {
        struct scored item = round->items[at * round->plan->k + i];
        if (to->account) output_text(to->account, snapshot_name(snapshot, round->users[at]));
        output_int64(to->position, i + 1);
        output_text(to->suggested, snapshot_name(snapshot, item.id));
        output_double(to->score, item.score);
        if (!round->plan->explain) continue;
        const struct explanation *why = &round->reasons[at * round->plan->k + i];
        output_names(to->followed_by, &snapshot->accounts, why->followed_by.named,
                     why->followed_by.named_count);
        output_int64(to->followed_by_count, why->followed_by.count);
        output_int64(to->shared_follows, why->shared_follows.count);
        output_bool(to->estimated, why->followed_by.estimated || why->shared_follows.estimated);
        output_bool(to->follows_you, why->follows_user);
        output_bool(to->you_interact, why->interacts);
        output_bool(to->trending, why->trending);
        output_names(to->topics, &snapshot->topics, why->topics, why->topic_count);
        output_int64(to->followers, snapshot_followers(snapshot, item.id).count);
        output_bool(to->on_topic, round->on_topic[at]);
    }
}

enum status table_of_recommendations(struct table_request *request, struct error *err) {
    const struct library_settings *settings = &request->image->settings;
    struct list_plan plan;
    struct chosen_accounts chosen = {.nodes = &(node_id){NO_ID}, .count = 1};
    TRY(read_plan(request, &plan, err));
    TRY(request_filter(request, err));
    TRY(add_default_conditions(request, err));
    if (!plan.visitor) TRY(request_accounts(request, &chosen, err));
    TRY(request_results(request, parts_needed(&plan), err));
    if (request->results.tr == NULL) {
        request->results.tr = tr_model_create(&settings->landmarks->tr, settings->taxonomy);
    }

    size_t per_round = MIN(chosen.count, MAX(ROUND_ITEMS / plan.k, CONTROL_MAX_THREADS));
    struct scratch *memory = &request->memory;
    struct list_round round = {
        .request = request,
        .plan = &plan,
        .sources = results_as_sources(&request->results, request->snapshot),
        .reason_filter = {.snapshot = request->snapshot},
        .list_control = {request->control->cancel,
                         chosen.count == 1 ? request->control->threads : 1},
        .counts = SCRATCH_NEW(memory, uint32_t, per_round),
        .on_topic = SCRATCH_NEW(memory, bool, per_round),
        .items = SCRATCH_NEW(memory, struct scored, per_round * plan.k),
        .reasons = SCRATCH_NEW(memory, struct explanation, plan.explain ? per_round * plan.k : 0),
        .err = err};
    TRY(scratch_status(memory, err));
    filter_exclude(&round.reason_filter, buffer_text(&settings->filter.exclude));

    struct list_columns columns = add_columns(&request->table, &plan);
    enum status st = STATUS_OK;
    for (size_t first = 0; first < chosen.count && st == STATUS_OK; first += per_round) {
        size_t count = MIN(per_round, chosen.count - first);
        round.users = chosen.nodes + first;
        parallel_for(request->control, count, 1, compute_lists, &round);
        st = round.status;
        if (st == STATUS_OK) st = control_status(request->control, err);
        for (size_t at = 0; at < count && st == STATUS_OK; at++) output_list(&columns, &round, at);
    }
    filter_free(&round.reason_filter);
    return st;
}
