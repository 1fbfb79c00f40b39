/* Asks the daemon and shows its answer: as a table, or with --json as the reply itself.
 *
 *     static enum status run_similar(struct client *client, struct error *err) {
 *         static const struct view_column columns[] = {
 *             {.heading = "ACCOUNT", .key = "account"},
 *             {.heading = "SCORE", .key = "score", .align = ALIGN_RIGHT}, {0}};
 *         const struct similar_options *options = client->options;
 *         struct url url = url_of_account(client->args.items[0], "/similar");
 *         url_parameter(&url, "by", options->by);
 *         return view_list(client, &url, &options->page, columns, err);
 *     }
 */
#pragma once

#include "tools/client/api.h"
#include "tools/client/command.h"
#include "tools/client/table.h"

struct view_column {
    const char *heading; /* NULL ends the list. */
    const char *key; /* A member of the item; "a.b" for a nested one; NULL for the item itself. */
    enum align align;
    void (*format)(struct buffer *cell, struct json_value value); /* NULL is view_format(). */
};

struct view_page {
    uint32_t k; /* 0 leaves it to the daemon. */
    const char *after;
    bool all;
    void (*remark)(struct json_value reply); /* Optional; called below the first page's table. */
};

/* Fills a struct view_page: -k, --after and --all. */
extern const struct command_option view_page_options[];

/* Returns `st`, and counts it as wrong usage if the daemon answered 400. For requests that are made
 * from options alone. */
enum status view_blame_options(struct client *client, enum status st);

/* These three free `url`. */

/* GETs a list and prints its items, following its cursor with --all. */
enum status view_list(struct client *client, struct url *url, const struct view_page *page,
                      const struct view_column *columns, struct error *err);

/* GETs, or POSTs with no body. With --json it prints the reply; otherwise it calls `show`. */
enum status view_reply(struct client *client, const char *method, struct url *url,
                       void (*show)(struct json_value reply), struct error *err);

/* GETs and parses, for a command that does more with the reply. With --json it also prints it, so
 * the caller prints only without. *out lasts until the next request. */
enum status view_fetch(struct client *client, struct url *url, struct json_value *out,
                       struct error *err);

/* Prints an array of objects as a table. */
void view_print_items(struct json_value items, const struct view_column *columns);

/* Prints a reply on a line of its own. */
void view_print_json(struct text reply);

/* Any value on one line: integers as 1,234, other numbers to 4 digits, null as "-", arrays joined
 * with commas, and objects as their names and values. */
void view_format(struct buffer *cell, struct json_value value);
/* Adds a value so formatted to a table. */
void view_cell(struct table *table, struct json_value value);

/* Follows a path such as "rank.seq". */
struct json_value view_find(struct json_value value, const char *path);
/* The number at that path, or 0. */
uint64_t view_count(struct json_value value, const char *path);
double view_number(struct json_value value, const char *path);
bool view_is_true(struct json_value value, const char *path);
