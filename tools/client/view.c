#include "tools/client/view.h"

#include <math.h>
#include <unistd.h>

#include "connectors/formats/api_limits.h"
#include "tools/client/terminal.h"

const struct command_option view_page_options[] = {
    {.letter = 'k',
     .type = OPTION_U32,
     .offset = offsetof(struct view_page, k),
     .min = 1,
     .max = API_MAX_K,
     .help = "How many to list (default: 10)"},
    {.name = "after",
     .type = OPTION_STRING,
     .offset = offsetof(struct view_page, after),
     .value = "CURSOR",
     .help = "Go on from where an earlier page ended"},
    {.name = "all",
     .type = OPTION_FLAG,
     .offset = offsetof(struct view_page, all),
     .help = "List every page; with --json, one reply to a line"},
    {0},
};

struct json_value view_find(struct json_value value, const char *path) {
    while (path && *path) {
        char key[64];
        size_t length = strcspn(path, ".");
        snprintf(key, sizeof key, "%.*s", (int)length, path);
        value = json_get(value, key);
        path += length + (path[length] == '.');
    }
    return value;
}

uint64_t view_count(struct json_value value, const char *path) {
    uint64_t count = 0;
    json_to_u64(view_find(value, path), &count);
    return count;
}

double view_number(struct json_value value, const char *path) {
    double number = 0;
    json_to_double(view_find(value, path), &number);
    return number;
}

bool view_is_true(struct json_value value, const char *path) {
    bool truth = false;
    json_to_bool(view_find(value, path), &truth);
    return truth;
}

static void format_members(struct buffer *cell, struct json_value container) {
    const char *separator = "";
    for (struct json_cursor item = json_walk(container); json_next(&item); separator = ", ") {
        buffer_add_string(cell, separator);
        if (item.key.length) buffer_printf(cell, "%.*s ", TEXT_ARG(item.key));
        bool nested = json_length(item.value) > 1;
        if (nested) buffer_add_char(cell, '(');
        view_format(cell, item.value);
        if (nested) buffer_add_char(cell, ')');
    }
}

void view_format(struct buffer *cell, struct json_value value) {
    uint64_t count = 0;
    double number = 0;
    bool truth = false;
    if (json_to_u64(value, &count)) {
        buffer_add_string(cell, human_count(count).string);
    } else if (json_to_double(value, &number)) {
        buffer_printf(cell, fabs(number) >= 1000 && fabs(number) < 1e15 ? "%.0f" : "%#.4g", number);
    } else if (json_to_bool(value, &truth)) {
        buffer_add_string(cell, truth ? "yes" : "no");
    } else if (json_kind(value) == JSON_STRING) {
        buffer_add_text(cell, json_text(value));
    } else if (json_length(value) > 0) {
        format_members(cell, value);
    } else {
        buffer_add_char(cell, '-');
    }
}

static void add_cell(struct table *table, struct json_value value,
                     void (*format)(struct buffer *, struct json_value)) {
    struct buffer cell = {0};
    format(&cell, value);
    table_text(table, buffer_text(&cell));
    buffer_free(&cell);
}

void view_cell(struct table *table, struct json_value value) {
    add_cell(table, value, view_format);
}

static void print_rows(struct table *table, struct json_value items,
                       const struct view_column *columns) {
    if (table->column_count == 0) {
        for (const struct view_column *at = columns; at->heading; at++)
            table_column(table, at->heading, at->align);
    }
    for (struct json_cursor item = json_walk(items); json_next(&item);) {
        for (const struct view_column *at = columns; at->heading; at++) {
            add_cell(table, view_find(item.value, at->key), at->format ? at->format : view_format);
        }
    }
    table_print(table, stdout);
}

void view_print_items(struct json_value items, const struct view_column *columns) {
    struct table table = {0};
    print_rows(&table, items, columns);
    table_free(&table);
}

void view_print_json(struct text reply) {
    reply = text_trim(reply);
    fwrite(reply.data, 1, reply.length, stdout);
    putchar('\n');
}

enum status view_blame_options(struct client *client, enum status st) {
    if (st != STATUS_OK && api_http_status(client->api) == 400) client->misused = true;
    return st;
}

static enum status ask(struct client *client, const char *method, struct url *url,
                       struct json_value *out, struct error *err) {
    struct text reply = {0};
    enum status st = api_send(client->api, method, url, text_of(""), err);
    url_free(url);
    if (st == STATUS_OK) st = api_receive(client->api, &reply, err);
    if (st == STATUS_OK) st = api_parse(client->api, reply, out, err);
    if (st == STATUS_OK && client->json) view_print_json(reply);
    return st;
}

enum status view_fetch(struct client *client, struct url *url, struct json_value *out,
                       struct error *err) {
    return ask(client, "GET", url, out, err);
}

enum status view_reply(struct client *client, const char *method, struct url *url,
                       void (*show)(struct json_value reply), struct error *err) {
    struct json_value reply = {0};
    TRY(ask(client, method, url, &reply, err));
    if (!client->json) show(reply);
    return STATUS_OK;
}

static struct url page_url(const struct url *list, const struct view_page *page,
                           const char *after) {
    struct url url = {.has_query = list->has_query};
    buffer_add_text(&url.text, buffer_text(&list->text));
    if (page->k || page->all) url_number(&url, "k", page->k ? page->k : API_MAX_K);
    url_parameter(&url, "after", after);
    return url;
}

/* The cursor as it is sent back, or NULL after the last page. */
static const char *next_cursor(struct json_value reply, struct buffer *storage) {
    storage->length = 0;
    buffer_add_text(storage, json_text(json_get(reply, "next")));
    return storage->length ? buffer_string(storage) : NULL;
}

enum status view_list(struct client *client, struct url *url, const struct view_page *page,
                      const struct view_column *columns, struct error *err) {
    struct table table = {0};
    struct buffer cursor = {0};
    const char *after = page->after;
    enum status st = STATUS_OK;
    do {
        struct url request = page_url(url, page, after);
        struct json_value reply = {0};
        st = view_fetch(client, &request, &reply, err);
        if (st == STATUS_OK && !client->json) {
            print_rows(&table, json_get(reply, "items"), columns);
            if (page->remark && after == page->after) page->remark(reply);
        }
        after = next_cursor(reply, &cursor);
    } while (after && page->all && !ferror(stdout));

    if (after && !page->all && !client->json && isatty(STDOUT_FILENO)) {
        fputs("... and more; -k N lists N of them\n", stderr);
    }
    table_free(&table);
    buffer_free(&cursor);
    url_free(url);
    return view_blame_options(client, st);
}
