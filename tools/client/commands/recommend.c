#include <inttypes.h>

#include "connectors/files/window.h"
#include "connectors/formats/api_limits.h"
#include "core/base/json_writer.h"
#include "core/event/names.h"
#include "core/recommend/method.h"
#include "core/tr/tr.h"
#include "tools/client/filter_options.h"
#include "tools/client/terminal.h"
#include "tools/client/view.h"

/* Small enough that a long job shows results as it goes, and shares the daemon's slow lane. */
enum { ACCOUNTS_PER_REQUEST = 200 };

struct recommend_options {
    struct view_page page;
    struct filter_options filter;
    struct string_list topics;
    struct string_list like;
    bool visitor;
    const char *method;
    const char *on_topic;
    uint32_t depth;
    bool explain;
    const char *batch;
};

static void add_reason(struct buffer *cell, const char *words) {
    buffer_printf(cell, "%s%s", cell->length > 0 ? "; " : "", words);
}

/* "followed by ann", "... ann and bo", "... ann and 3 others". */
static void format_followed_by(struct buffer *cell, struct json_value why) {
    uint64_t count = view_count(why, "followed_by_count");
    struct json_cursor name = json_walk(json_get(why, "followed_by"));
    if (!json_next(&name)) return;
    add_reason(cell, "followed by ");
    buffer_add_text(cell, json_text(name.value));
    if (count == 2 && json_next(&name)) {
        buffer_printf(cell, " and %.*s", TEXT_ARG(json_text(name.value)));
    } else if (count > 1) {
        buffer_printf(cell, " and %s%s others", view_is_true(why, "estimated") ? "about " : "",
                      human_count(count - 1).string);
    }
}

static void format_why(struct buffer *cell, struct json_value why) {
    if (view_is_true(why, "follows_you")) add_reason(cell, "follows you");
    if (view_is_true(why, "you_interact")) add_reason(cell, "you interact with them");
    format_followed_by(cell, why);
    if (view_is_true(why, "trending")) add_reason(cell, "trending");
    uint64_t shared = view_count(why, "shared_follows");
    uint64_t followers = view_count(why, "followers");
    if (cell->length == 0 && shared > 0) {
        buffer_printf(cell, "follows %s that you follow", human_count(shared).string);
    } else if (cell->length == 0) {
        buffer_printf(cell, "%s follower%s", human_count(followers).string,
                      followers == 1 ? "" : "s");
    }
    if (json_length(json_get(why, "topics")) > 0) {
        buffer_add_string(cell, "; on ");
        view_format(cell, json_get(why, "topics"));
    }
}

static void add_parameters(const struct client *client, struct url *url) {
    const struct recommend_options *options = client->options;
    url_parameter(url, "method", options->method);
    url_parameter(url, "on_topic", options->on_topic);
    url_parameters(url, "topic", options->topics);
    url_parameters(url, "like", options->like);
    url_filter(url, &options->filter);
    if (options->depth) url_number(url, "depth", options->depth);
    if (options->explain || !client->json) url_parameter(url, "explain", "true");
}

static void remark_if_off_topic(struct json_value reply) {
    if (view_is_true(reply, "on_topic")) return;
    if (!text_is(json_text(json_get(reply, "method")), "best")) return;
    fflush(stdout);
    fputs("cairn: nobody to recommend on that topic, so this list is not kept to it\n", stderr);
}

static enum status recommend_one(struct client *client, struct error *err) {
    static const struct view_column columns[] = {
        {.heading = "ACCOUNT", .key = "account"},
        {.heading = "SCORE", .key = "score", .align = ALIGN_RIGHT},
        {.heading = "WHY", .key = "why", .format = format_why},
        {0}};
    const struct recommend_options *options = client->options;
    struct url url = client->args.count == 0
                         ? url_of("/v1/recommendations")
                         : url_of_account(client->args.items[0], "/recommendations");
    add_parameters(client, &url);
    struct view_page page = options->page;
    if (options->topics.count > 0 && !options->on_topic) page.remark = remark_if_off_topic;
    return view_list(client, &url, &page, columns, err);
}

struct account_batch {
    struct client *client;
    struct url url;
    uint32_t limit;
    struct buffer body;
    struct json_writer json;
    uint32_t count;
    struct table table;
    uint64_t unknown;
};

static void show_account(struct account_batch *batch, struct json_value result) {
    struct text account = json_text(json_get(result, "account"));
    if (json_is_set(json_get(result, "error"))) {
        fprintf(stderr, "cairn: no active account %s\n", text_quote(account).string);
        batch->unknown++;
    }
    if (batch->client->json) return;
    for (struct json_cursor item = json_walk(json_get(result, "items")); json_next(&item);) {
        struct buffer why = {0};
        format_why(&why, json_get(item.value, "why"));
        table_text(&batch->table, account);
        view_cell(&batch->table, json_get(item.value, "account"));
        view_cell(&batch->table, json_get(item.value, "score"));
        table_text(&batch->table, buffer_text(&why));
        buffer_free(&why);
    }
}

static enum status batch_flush(struct account_batch *batch, struct error *err) {
    if (batch->count == 0) return STATUS_OK;
    json_close_array(&batch->json);
    json_close_object(&batch->json);
    struct text reply = {0};
    struct json_value parsed = {0};
    TRY(api_post(batch->client->api, &batch->url, buffer_text(&batch->body), &reply, err));
    TRY(api_parse(batch->client->api, reply, &parsed, err));
    for (struct json_cursor item = json_walk(json_get(parsed, "items")); json_next(&item);) {
        show_account(batch, item.value);
    }
    if (batch->client->json) {
        view_print_json(reply);
    } else {
        table_print(&batch->table, stdout);
    }
    batch->count = 0;
    return ferror(stdout) ? error_set(err, STATUS_IO, "cannot write the results") : STATUS_OK;
}

static enum status batch_add(struct account_batch *batch, struct text id, struct error *err) {
    if (batch->count++ == 0) {
        batch->body.length = 0;
        batch->json = (struct json_writer){.out = &batch->body};
        json_open_object(&batch->json, NULL);
        json_open_array(&batch->json, "accounts");
    }
    json_put_text(&batch->json, NULL, id);
    return batch->count == batch->limit ? batch_flush(batch, err) : STATUS_OK;
}

/* Ids may begin or end with spaces, so only the line's ending and a byte-order mark are removed. */
static enum status batch_add_lines(struct account_batch *batch, const char *path,
                                   struct window *window, struct error *err) {
    while (!window->ended || window_rest(window).length > 0) {
        struct line line = line_first(window_rest(window), window->ended);
        struct text id = text_without_mark(line.text);
        enum status st = STATUS_OK;
        if (!line.complete && id.length <= EVENT_MAX_ID_BYTES) {
            st = window_extend(window, err);
            if (st == STATUS_OK) continue;
        } else if (id.length > 0) {
            st = account_id_check(id, "an id", err);
        }
        if (st != STATUS_OK) return error_context(err, st, "%s:%" PRIu64, path, window->line);
        if (id.length > 0) TRY(batch_add(batch, id, err));
        window_advance(window, line.size, 1);
    }
    return STATUS_OK;
}

static enum status batch_add_file(struct account_batch *batch, const char *path,
                                  struct error *err) {
    struct byte_source *bytes = NULL;
    struct window window = {.line = 1};
    enum status st = byte_source_open(path, &bytes, err);
    if (st == STATUS_OK) st = text_source_open(bytes, NULL, &window.source, err);
    st = st == STATUS_OK ? batch_add_lines(batch, path, &window, err)
                         : error_context(err, st, "%s", path);
    buffer_free(&window.text);
    text_source_close(window.source);
    byte_source_close(bytes);
    return st;
}

static enum status batch_add_all(struct account_batch *batch, struct error *err) {
    const struct client *client = batch->client;
    const struct recommend_options *options = client->options;
    for (size_t i = 0; i < client->args.count; i++) {
        TRY(account_id_check(text_of(client->args.items[i]), "an id", err));
        TRY(batch_add(batch, text_of(client->args.items[i]), err));
    }
    if (options->batch) TRY(batch_add_file(batch, options->batch, err));
    TRY(batch_flush(batch, err));
    if (batch->unknown == 0) return STATUS_OK;
    return error_set(err, STATUS_NOT_FOUND, "%" PRIu64 " of the accounts got no list",
                     batch->unknown);
}

static enum status recommend_many(struct client *client, struct error *err) {
    const struct recommend_options *options = client->options;
    uint32_t k = options->page.k ? options->page.k : API_DEFAULT_K;
    struct account_batch batch = {.client = client,
                                  .url = url_of("/v1/recommendations"),
                                  .limit = MIN(ACCOUNTS_PER_REQUEST, API_BATCH_MAX_ITEMS / k)};
    add_parameters(client, &batch.url);
    url_number(&batch.url, "k", k);
    table_column(&batch.table, "FOR", ALIGN_LEFT);
    table_column(&batch.table, "ACCOUNT", ALIGN_LEFT);
    table_column(&batch.table, "SCORE", ALIGN_RIGHT);
    table_column(&batch.table, "WHY", ALIGN_LEFT);
    enum status st = batch_add_all(&batch, err);
    table_free(&batch.table);
    buffer_free(&batch.body);
    url_free(&batch.url);
    return st;
}

static enum status run_recommend(struct client *client, struct error *err) {
    const struct recommend_options *options = client->options;
    if (options->batch == NULL && client->args.count == 0 &&
        (options->visitor || options->topics.count > 0 || options->like.count > 0)) {
        return recommend_one(client, err);
    }
    if (options->visitor) {
        return usage_error(client, err, "a visitor has no account: leave out --visitor or the ids");
    }
    if (options->batch == NULL && client->args.count == 1) return recommend_one(client, err);
    if (options->batch == NULL && client->args.count == 0) {
        return usage_error(client, err,
                           "name an account, or a file of them with --batch, or say --visitor");
    }
    if (options->page.after || options->page.all) {
        return usage_error(client, err, "--after and --all are for one account; use -k");
    }
    return view_blame_options(client, recommend_many(client, err));
}

static const struct command_option options[] = {
    {.name = "topic",
     .type = OPTION_LIST,
     .offset = offsetof(struct recommend_options, topics),
     .value = "TOPIC",
     .help = "Recommend on this topic"},
    {.name = "like",
     .type = OPTION_LIST,
     .offset = offsetof(struct recommend_options, like),
     .value = "ID",
     .help = "Recommend accounts like this one"},
    {.name = "visitor",
     .type = OPTION_FLAG,
     .offset = offsetof(struct recommend_options, visitor),
     .help = "Recommend to someone with no account, as --topic or --like alone does"},
    {.name = "method",
     .type = OPTION_STRING,
     .offset = offsetof(struct recommend_options, method),
     .value = "METHOD",
     .choices = method_names,
     .help = "How to score (default: best)"},
    {.name = "on-topic",
     .type = OPTION_STRING,
     .offset = offsetof(struct recommend_options, on_topic),
     .value = "BOOL",
     .choices = CHOICES("true", "false"),
     .help = "Keep only accounts on the topics (default: true for best with --topic)"},
    {.name = "depth",
     .type = OPTION_U32,
     .offset = offsetof(struct recommend_options, depth),
     .min = 1,
     .max = TR_MAX_DEPTH,
     .help = "How far tr explores (default: as far as it needs)"},
    {.name = "explain",
     .type = OPTION_FLAG,
     .offset = offsetof(struct recommend_options, explain),
     .help = "Give the reasons with --json too"},
    {.name = "batch",
     .type = OPTION_STRING,
     .offset = offsetof(struct recommend_options, batch),
     .value = "FILE",
     .help = "Recommend for each account in this file, one to a line; - is standard input"},
    OPTIONS_FROM(filter_options_with_defaults, struct recommend_options, filter),
    OPTIONS_FROM(view_page_options, struct recommend_options, page),
    {0},
};

const struct command recommend_command = {
    .name = "recommend",
    .args = "ID...",
    .max_args = ARGS_UNLIMITED,
    .summary = "Suggest accounts to follow, and say why",
    .details = "Several accounts go to the daemon in batches, and --json then prints one reply to "
               "a line. An unknown account among them is reported, the others are still served, "
               "and the exit status is 1.",
    .examples = EXAMPLES("cairn recommend ann", "cairn recommend ann --topic jazz -k 5",
                         "cairn recommend ann --require lang:da,lang:sv --exclude bot",
                         "cairn recommend --visitor --topic jazz --topic chess",
                         "cairn --json recommend --batch subscribers.txt --explain"),
    .options = options,
    .options_size = sizeof(struct recommend_options),
    .run = run_recommend,
};
