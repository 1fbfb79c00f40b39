#include <inttypes.h>

#include "core/community/method.h"
#include "tools/client/filter_options.h"
#include "tools/client/terminal.h"
#include "tools/client/view.h"
#include "tools/lab/plot/community_map.h"

enum { MAP_DEFAULT_PLACES = 24, CELL_NAMES = 3 };

struct communities_options {
    enum community_method method;
    const char *side;
    const char *min_size;
    const char *svg;
    struct filter_options filter;
    struct view_page page;
};

/* The first few of an array of names, or of the ids in an array of objects. */
static void format_first(struct buffer *cell, struct json_value list) {
    size_t count = 0;
    for (struct json_cursor item = json_walk(list); count < CELL_NAMES && json_next(&item);
         count++) {
        if (count > 0) buffer_add_string(cell, ", ");
        if (json_kind(item.value) == JSON_OBJECT) {
            buffer_add_decimal(cell, view_count(item.value, "id"));
        } else {
            buffer_add_text(cell, json_text(item.value));
        }
    }
}

/* Without separators, so that it can be pasted into a command. */
static void format_id(struct buffer *cell, struct json_value value) {
    uint64_t id = 0;
    if (json_to_u64(value, &id)) buffer_add_decimal(cell, id);
}

static struct url url_of_method(const struct communities_options *options, const char *id) {
    struct url url = url_of("/v1/communities");
    url_segment(&url, community_method_names[options->method]);
    if (id) url_segment(&url, id);
    url_parameter(&url, "side", options->side);
    url_parameter(&url, "min_size", options->min_size);
    url_filter(&url, &options->filter);
    return url;
}

static enum status check_computed(struct json_value reply, struct error *err) {
    if (json_is_set(json_get(reply, "seq"))) return STATUS_OK;
    return error_set(err, STATUS_BUSY,
                     "communities are not computed yet; `cairn sync` waits for them");
}

static void describe_result(struct json_value reply, struct buffer *out) {
    uint64_t count = view_count(reply, "count");
    buffer_printf(out, "%s %s", human_count(count).string,
                  count == 1 ? "community" : "communities");
    for (struct json_cursor item = json_walk(json_get(reply, "quality")); json_next(&item);) {
        buffer_printf(out, ", %.*s ", TEXT_ARG(item.key));
        view_format(out, item.value);
    }
}

/* What a table is headed by: the reply for the same route, with one item. */
static enum status fetch_heading(struct client *client, const char *id, struct json_value *reply,
                                 struct error *err) {
    struct url url = url_of_method(client->options, id);
    url_number(&url, "k", 1);
    TRY(view_fetch(client, &url, reply, err));
    return check_computed(*reply, err);
}

static enum status list_communities(struct client *client, struct error *err) {
    const struct communities_options *options = client->options;
    struct view_column columns[] = {
        {.heading = "ID", .key = "id", .align = ALIGN_RIGHT, .format = format_id},
        {.heading = "SIZE", .key = "size", .align = ALIGN_RIGHT},
        {.heading = "TOPICS", .key = "topics", .format = format_first},
        {.heading = "LEADERS", .key = "leaders", .format = format_first},
        {.heading = options->method == COMMUNITY_BIPARTITE ? "SIDE" : NULL, .key = "side"},
        {.heading = "PARTNERS", .key = "partners", .format = format_first},
        {0}};
    if (!client->json) {
        struct json_value reply;
        TRY(fetch_heading(client, NULL, &reply, err));
        struct buffer heading = {0};
        describe_result(reply, &heading);
        printf("%s: %s\n", community_method_names[options->method], buffer_string(&heading));
        buffer_free(&heading);
    }
    struct url url = url_of_method(options, NULL);
    return view_list(client, &url, &options->page, columns, err);
}

static void format_links(struct buffer *cell, struct json_value list) {
    for (struct json_cursor item = json_walk(list); json_next(&item);) {
        buffer_printf(cell, "%s%" PRIu64 " (%s)", cell->length ? ", " : "",
                      view_count(item.value, "id"),
                      human_count(view_count(item.value, "links")).string);
    }
}

static void print_details(struct json_value community) {
    static const struct view_column rows[] = {
        {.key = "id", .format = format_id},         {.key = "side", .format = view_format},
        {.key = "size", .format = view_format},     {.key = "topics", .format = view_format},
        {.key = "leaders", .format = view_format},  {.key = "neighbours", .format = format_links},
        {.key = "partners", .format = format_links}};
    struct table table = {0};
    table_column(&table, "", ALIGN_LEFT);
    table_column(&table, "", ALIGN_LEFT);
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct json_value value = json_get(community, rows[i].key);
        if (!json_is_set(value)) continue;
        struct buffer cell = {0};
        rows[i].format(&cell, value);
        table_text(&table, text_of(rows[i].key));
        table_text(&table, cell.length ? buffer_text(&cell) : text_of("-"));
        buffer_free(&cell);
    }
    table_print(&table, stdout);
    table_free(&table);
    putchar('\n');
}

static enum status list_members(struct client *client, const char *id, struct error *err) {
    const struct communities_options *options = client->options;
    struct view_column columns[] = {{.heading = "ACCOUNT", .key = "account"}, {0}};
    if (!client->json) {
        struct json_value reply;
        TRY(fetch_heading(client, id, &reply, err));
        print_details(reply);
        if (text_is(json_text(json_get(reply, "side")), "topics")) {
            columns[0] = (struct view_column){.heading = "TOPIC", .key = "topic"};
        }
    }
    struct url url = url_of_method(options, id);
    return view_list(client, &url, &options->page, columns, err);
}

/* A map, and the text that it borrows. */
struct drawing {
    struct community_map map;
    uint64_t ids[MAP_MAX_PLACES];
    struct buffer texts[MAP_MAX_PLACES][MAP_LINES + 1];
};

static void add_place(struct drawing *drawing, struct json_value item) {
    size_t index = drawing->map.count++;
    struct buffer *texts = drawing->texts[index];
    struct json_value topics = json_get(item, "topics");
    struct text side = json_text(json_get(item, "side"));
    uint64_t size = view_count(item, "size");
    drawing->ids[index] = view_count(item, "id");
    format_first(&texts[0], json_length(topics) ? topics : json_get(item, "leaders"));
    buffer_printf(&texts[1], "#%" PRIu64 ": %s %s%s", drawing->ids[index], human_count(size).string,
                  text_is(side, "topics") ? "topic" : "account", size == 1 ? "" : "s");
    buffer_add_string(&texts[2], "Topics: ");
    view_format(&texts[2], topics);
    buffer_add_string(&texts[2], ". Leaders: ");
    view_format(&texts[2], json_get(item, "leaders"));
    drawing->map.places[index] =
        (struct map_place){.lines = {buffer_text(&texts[0]), buffer_text(&texts[1])},
                           .tooltip = buffer_text(&texts[2]),
                           .size = (double)MAX(size, 1),
                           .color = svg_color(side.length ? text_is(side, "topics") : index)};
}

/* Only each community's strongest few, or the map would be a tangle. */
static void add_links(struct drawing *drawing, size_t from, struct json_value item) {
    struct json_value partners = json_get(item, "partners");
    struct json_value links = json_is_set(partners) ? partners : json_get(item, "neighbours");
    size_t drawn = 0;
    for (struct json_cursor link = json_walk(links); drawn < CELL_NAMES && json_next(&link);) {
        for (size_t to = 0; to < drawing->map.count; to++) {
            if (drawing->ids[to] != view_count(link.value, "id")) continue;
            drawing->map.links[from][to] = view_number(link.value, "links");
            drawing->map.links[to][from] = drawing->map.links[from][to];
            drawn++;
        }
    }
}

static enum status save_map(const struct communities_options *options, struct json_value reply,
                            struct error *err) {
    struct drawing *drawing = mem_zeroed(1, sizeof *drawing);
    struct community_map *map = &drawing->map;
    struct json_value items = json_get(reply, "items");
    for (struct json_cursor item = json_walk(items);
         map->count < MAP_MAX_PLACES && json_next(&item);) {
        add_place(drawing, item.value);
    }
    struct json_cursor item = json_walk(items);
    for (size_t i = 0; i < map->count && json_next(&item); i++) add_links(drawing, i, item.value);
    struct buffer title = {0};
    struct buffer subtitle = {0};
    buffer_printf(&title, "The largest %s communities", community_method_names[options->method]);
    buffer_printf(&subtitle, "%zu of ", map->count);
    describe_result(reply, &subtitle);
    buffer_add_string(&subtitle, ". Area shows size, and lines the strongest links.");
    map->title = buffer_string(&title);
    map->subtitle = buffer_string(&subtitle);
    enum status st = community_map_save(map, options->svg, err);
    for (size_t i = 0; i < map->count; i++) {
        for (size_t text = 0; text <= MAP_LINES; text++) buffer_free(&drawing->texts[i][text]);
    }
    buffer_free(&title);
    buffer_free(&subtitle);
    free(drawing);
    return st;
}

static enum status draw_map(struct client *client, struct error *err) {
    const struct communities_options *options = client->options;
    if (client->args.count > 0 || options->page.all || options->page.after ||
        options->page.k > MAP_MAX_PLACES) {
        return usage_error(client, err,
                           "--svg maps the largest communities, with -k up to %d; it takes no ID, "
                           "--all or --after",
                           MAP_MAX_PLACES);
    }
    struct url url = url_of_method(options, NULL);
    url_number(&url, "k", options->page.k ? options->page.k : MAP_DEFAULT_PLACES);
    struct json_value reply;
    TRY(view_fetch(client, &url, &reply, err));
    TRY(check_computed(reply, err));
    return save_map(options, reply, err);
}

static enum status run_communities(struct client *client, struct error *err) {
    const struct communities_options *options = client->options;
    if (options->side && (options->method != COMMUNITY_BIPARTITE || client->args.count > 0)) {
        return usage_error(client, err, "--side needs --method bipartite, and no ID");
    }
    const struct filter_options *filter = &options->filter;
    bool filtered = filter->require.count || filter->exclude.count || filter->without.count ||
                    filter->active_within;
    if (filtered && client->args.count == 0) {
        return usage_error(client, err,
                           "a filter applies to the members of a community, so it needs an ID");
    }
    if (options->min_size && client->args.count > 0) {
        return usage_error(client, err,
                           "--min-size applies to the list of communities, so it takes no ID");
    }
    if (options->svg) return draw_map(client, err);
    if (client->args.count > 0) return list_members(client, client->args.items[0], err);
    return list_communities(client, err);
}

static const struct command_option communities_flags[] = {
    {.name = "method",
     .type = OPTION_CHOICE,
     .offset = offsetof(struct communities_options, method),
     .value = "METHOD",
     .fallback = "louvain",
     .choices = community_method_names,
     .help = "By follows, by follows and interests, or by interests alone"},
    {.name = "side",
     .type = OPTION_STRING,
     .offset = offsetof(struct communities_options, side),
     .value = "SIDE",
     .choices = CHOICES("accounts", "topics"),
     .help = "List only one side's bipartite communities"},
    {.name = "min-size",
     .type = OPTION_STRING,
     .offset = offsetof(struct communities_options, min_size),
     .value = "N",
     .help = "List only communities of at least this many members"},
    {.name = "svg",
     .type = OPTION_STRING,
     .offset = offsetof(struct communities_options, svg),
     .value = "FILE",
     .help = "Draw a map of the largest communities and the links between them"},
    OPTIONS_FROM(filter_options, struct communities_options, filter),
    OPTIONS_FROM(view_page_options, struct communities_options, page),
    {0},
};

const struct command communities_command = {
    .name = "communities",
    .args = "[ID]",
    .max_args = 1,
    .summary = "List communities, largest first, or the members of one",
    .examples = EXAMPLES("cairn communities", "cairn communities --method totem 12 --all",
                         "cairn communities --svg map.svg -k 30"),
    .options = communities_flags,
    .options_size = sizeof(struct communities_options),
    .run = run_communities,
};
