#include "tools/client/view.h"

enum { TOPICS_SHOWN = 8 };

static void add_topics(struct table *table, struct json_value topics) {
    struct buffer cell = {0};
    size_t shown = 0;
    for (struct json_cursor item = json_walk(topics); shown < TOPICS_SHOWN && json_next(&item);
         shown++) {
        buffer_printf(&cell, "%s%s %.0f%%", shown ? ", " : "",
                      json_text(json_get(item.value, "topic")).data,
                      100 * view_number(item.value, "share"));
    }
    if (json_length(topics) > shown)
        buffer_printf(&cell, " and %zu more", json_length(topics) - shown);
    table_text(table, shown ? buffer_text(&cell) : text_of("-"));
    buffer_free(&cell);
}

/* Ids are for typing into other commands, so they get no thousands separators. */
static void add_communities(struct table *table, struct json_value communities) {
    struct buffer cell = {0};
    for (struct json_cursor item = json_walk(communities); json_next(&item);) {
        uint64_t id = 0;
        if (!json_to_u64(item.value, &id)) continue;
        buffer_printf(&cell, "%s%.*s ", cell.length ? ", " : "", TEXT_ARG(item.key));
        buffer_add_decimal(&cell, id);
    }
    table_text(table, cell.length ? buffer_text(&cell) : text_of("-"));
    buffer_free(&cell);
}

static void add_attributes(struct table *table, struct json_value attributes) {
    struct buffer cell = {0};
    for (struct json_cursor item = json_walk(attributes); json_next(&item);) {
        buffer_printf(&cell, "%s%s", cell.length ? ", " : "", json_text(item.value).data);
    }
    table_text(table, cell.length ? buffer_text(&cell) : text_of("-"));
    buffer_free(&cell);
}

static void show_account(struct json_value account) {
    struct table table = {0};
    table_column(&table, "", ALIGN_LEFT);
    table_column(&table, "", ALIGN_LEFT);
    for (struct json_cursor member = json_walk(account); json_next(&member);) {
        if (text_is(member.key, "seq")) continue;
        table_text(&table, member.key);
        if (text_is(member.key, "topics")) {
            add_topics(&table, member.value);
        } else if (text_is(member.key, "attributes")) {
            add_attributes(&table, member.value);
        } else if (text_is(member.key, "communities")) {
            add_communities(&table, member.value);
        } else {
            view_cell(&table, member.value);
        }
    }
    table_print(&table, stdout);
    table_free(&table);
}

static enum status run_account(struct client *client, struct error *err) {
    struct url url = url_of_account(client->args.items[0], "");
    return view_reply(client, "GET", &url, show_account, err);
}

const struct command account_command = {
    .name = "account",
    .args = "ID",
    .min_args = 1,
    .max_args = 1,
    .summary = "Show an account's counts, topics, attributes, ranks and communities",
    .run = run_account,
};
