#include "daemon/services/accounts/export.h"

#include "connectors/formats/json.h"
#include "connectors/text/slice.h"
#include "core/base/csv.h"
#include "daemon/services/accounts/describe.h"

enum format { FORMAT_JSON_LINES, FORMAT_CSV };

/* A CSV column is a member of the row's JSON object, so that the two formats cannot disagree. */
struct column_source {
    const char *parent; /* NULL for a member of the row itself. */
    const char *name;
};

struct export_table {
    struct call *call;
    const struct column_source *columns; /* Ends with a row of zeros. */
    struct json_parser *parser;          /* NULL for JSON Lines. */
    struct buffer text;
    struct json_writer row;
    struct csv_writer csv;
};

static enum status table_open(struct export_table *table, struct call *call,
                              const struct column_source *columns, struct error *err) {
    unsigned format = FORMAT_JSON_LINES;
    TRY(call_choice(call, "format", (const char *const[]){"jsonl", "csv", NULL}, &format, err));
    *table = (struct export_table){
        .call = call, .columns = columns, .row = call->json, .csv = {.out = call->json.out}};
    call->content_type = format == FORMAT_CSV ? "text/csv; charset=utf-8" : JSON_LINES_TYPE;
    if (format == FORMAT_JSON_LINES) return STATUS_OK;
    table->parser = json_parser_create();
    table->row.out = &table->text;
    /* Without a byte-order mark, Excel reads UTF-8 as the local code page. */
    buffer_add_string(table->csv.out, BYTE_ORDER_MARK);
    for (; columns->name; columns++) {
        buffer_printf(table->csv.out, "%s%s", columns->name, columns[1].name ? "," : "");
    }
    csv_end_row(&table->csv);
    return STATUS_OK;
}

static void table_close(struct export_table *table) {
    json_parser_destroy(table->parser);
    buffer_free(&table->text);
}

static void put_cell(struct csv_writer *csv, struct json_value value) {
    uint64_t integer = 0;
    double real = 0;
    if (json_to_u64(value, &integer)) {
        csv_put_uint(csv, integer);
    } else if (json_to_double(value, &real)) {
        csv_put_double(csv, real);
    } else if (json_kind(value) == JSON_ARRAY) {
        struct buffer names = {0};
        for (struct json_cursor item = json_walk(value); json_next(&item);) {
            if (names.length) buffer_add_char(&names, '|');
            buffer_add_text(&names, json_text(json_get(item.value, "topic")));
        }
        csv_put_text(csv, buffer_text(&names));
        buffer_free(&names);
    } else {
        csv_put_text(csv, json_text(value));
    }
}

static struct json_writer *table_begin_row(struct export_table *table) {
    json_open_object(&table->row, NULL);
    return &table->row;
}

static enum status table_end_row(struct export_table *table, struct error *err) {
    json_close_object(&table->row);
    json_end_line(&table->row);
    if (table->parser) {
        struct json_value row;
        TRY(json_parse(table->parser, buffer_text(&table->text), &row, err));
        for (const struct column_source *column = table->columns; column->name; column++) {
            put_cell(&table->csv,
                     json_get(column->parent ? json_get(row, column->parent) : row, column->name));
        }
        csv_end_row(&table->csv);
        table->text.length = 0;
    }
    return call_flush(table->call, err);
}

static enum status put_follows(struct export_table *table, struct error *err) {
    const struct snapshot *snapshot = table->call->snapshot;
    for (node_id user = 0; user < snapshot->node_count; user++) {
        ID_LIST_FOREACH(target, snapshot_following(snapshot, user)) {
            struct json_writer *row = table_begin_row(table);
            json_put_text(row, "user", snapshot_name(snapshot, user));
            json_put_text(row, "target", snapshot_name(snapshot, target));
            TRY(table_end_row(table, err));
        }
    }
    return STATUS_OK;
}

static enum status put_accounts(struct export_table *table, struct error *err) {
    const struct snapshot *snapshot = table->call->snapshot;
    struct describer describer = describer_open(table->call->app, snapshot);
    enum status st = STATUS_OK;
    for (node_id node = 0; st == STATUS_OK && node < snapshot->node_count; node++) {
        if (!snapshot_is_active(snapshot, node)) continue;
        describe_account(&describer, node, table_begin_row(table));
        st = table_end_row(table, err);
    }
    describer_close(&describer);
    return st;
}

/* Only topics that some active account has in its profile. */
static enum status put_topics(struct export_table *table, struct error *err) {
    const struct snapshot *snapshot = table->call->snapshot;
    uint32_t *accounts = mem_zeroed(snapshot->topics.count, sizeof *accounts);
    for (node_id node = 0; node < snapshot->node_count; node++) {
        struct topic_set topics = profile_topics(snapshot_profile(snapshot, node));
        for (uint32_t i = 0; i < topics.count; i++) accounts[topics.ids[i]]++;
    }
    struct describer describer = describer_open(table->call->app, snapshot);
    enum status st = STATUS_OK;
    for (topic_id topic = 0; st == STATUS_OK && topic < snapshot->topics.count; topic++) {
        if (accounts[topic] == 0) continue;
        describe_topic(&describer, topic, accounts[topic], table_begin_row(table));
        st = table_end_row(table, err);
    }
    describer_close(&describer);
    free(accounts);
    return st;
}

static enum status export_table(struct call *call, const struct column_source *columns,
                                enum status (*put_rows)(struct export_table *table,
                                                        struct error *err),
                                struct error *err) {
    struct export_table table;
    TRY(table_open(&table, call, columns, err));
    enum status st = put_rows(&table, err);
    table_close(&table);
    return st;
}

enum status handle_export_follows(struct call *call, struct error *err) {
    static const struct column_source columns[] = {{NULL, "user"}, {NULL, "target"}, {0}};
    return export_table(call, columns, put_follows, err);
}

enum status handle_export_accounts(struct call *call, struct error *err) {
    static const struct column_source columns[] = {
        {NULL, "account"},        {NULL, "followers"},
        {NULL, "following"},      {NULL, "posts"},
        {NULL, "pagerank"},       {"communities", "louvain"},
        {"communities", "totem"}, {"communities", "bipartite"},
        {NULL, "topics"},         {0},
    };
    return export_table(call, columns, put_accounts, err);
}

enum status handle_export_topics(struct call *call, struct error *err) {
    static const struct column_source columns[] = {
        {NULL, "topic"}, {NULL, "accounts"}, {NULL, "community"}, {0}};
    return export_table(call, columns, put_topics, err);
}
