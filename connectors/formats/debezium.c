/* Debezium's change events: envelopes, flattened rows and tombstones, each with or without the JSON
 * converter's schema wrapper. This finds the table and the kind of change, and connectors/tables
 * makes the events. */
#include <assert.h>
#include <ctype.h>
#include <stdio.h>

#include "connectors/formats/decoding.h"
#include "connectors/tables/cells.h"
#include "connectors/tables/columns.h"
#include "core/base/json_writer.h"

/* Bits of a partition's rows_seen, which is stored. The lowest four are the default tables. */
enum {
    SEEN_SECTION = 1 << 4, /* Another mapped table. The bits from HASH_SHIFT up say which. */
    SEEN_SEVERAL_SECTIONS = 1 << 5,
    SEEN_OTHER_TABLE = 1 << 8,
    SEEN_DELETES = 1 << 9,    /* Deletes come as messages of their own, ahead of the tombstones. */
    SEEN_STRAY_ROW = 1 << 10, /* A keyed row was rejected, as its table could not be told. */
    HASH_SHIFT = 11,
};

static void remember(const struct decoding *in, uint32_t bits) {
    uint32_t *rows_seen = in->message->rows_seen;
    if (rows_seen == NULL) return;
    if ((*rows_seen & bits & SEEN_SECTION) && *rows_seen >> HASH_SHIFT != bits >> HASH_SHIFT) {
        bits = SEEN_SEVERAL_SECTIONS;
    }
    *rows_seen |= bits;
}

/* The rows_seen of a partition that has carried this table alone. It depends only on the name, and
 * so outlasts a change to the configuration. */
static uint32_t rows_seen_of(const struct table_mapping *mapping) {
    assert(mapping);
    if (mapping->event <= TABLE_ACCOUNT &&
        (mapping->is_shorthand ||
         text_is_any_case(mapping->table, table_default_name(mapping->event)))) {
        return 1U << mapping->event;
    }
    uint32_t hash = 2166136261U; /* FNV-1a */
    for (const char *at = mapping->name; *at; at++) {
        hash = (hash ^ (uint32_t)tolower((unsigned char)*at)) * 16777619U;
    }
    return hash >> HASH_SHIFT << HASH_SHIFT | SEEN_SECTION;
}

static inline bool has(struct json_value object, const char *key) {
    return json_kind(json_get(object, key)) != JSON_ABSENT;
}

/* The first of the two members that holds any text. */
static inline struct text either(struct json_value object, const char *first, const char *second) {
    struct text text = json_text(json_get(object, first));
    return text.length ? text : json_text(json_get(object, second));
}

static bool is_wrapped(struct json_value root) {
    return has(root, "payload") && (has(root, "schema") || json_length(root) == 1);
}

static struct json_row unwrap(const struct decoding *in, struct json_value root) {
    struct json_row row = {.object = root, .raw_ids = in->options->raw_ids};
    if (is_wrapped(root)) {
        row.object = json_get(root, "payload");
        row.schema = json_get(root, "schema");
    }
    return row;
}

static bool is_envelope(struct json_value value) {
    return json_kind(json_get(value, "op")) == JSON_STRING &&
           (has(value, "before") || has(value, "after") ||
            json_kind(json_get(value, "source")) == JSON_OBJECT);
}

/* A heartbeat, a transaction marker or a schema change. */
static bool is_bookkeeping(struct json_value value) {
    struct text status = json_text(json_get(value, "status"));
    bool bounds_transaction = text_is(status, "BEGIN") || text_is(status, "END");
    if (bounds_transaction &&
        (has(value, "event_count") || has(value, "ts_ms") || json_length(value) <= 2))
        return true;
    if (has(value, "ts_ms") && json_length(value) == 1) return true;
    return has(value, "source") && (has(value, "ddl") || has(value, "tableChanges"));
}

bool debezium_has_marked(struct json_value root) {
    return has(root, "__deleted") || has(root, "__op") || has(root, "__table");
}

bool debezium_is_change(struct json_value root) {
    return debezium_has_marked(root) || is_wrapped(root) || is_envelope(root);
}

/* A topic is PREFIX.SCHEMA.TABLE, so of two parts the first is no schema. */
static struct table_name name_of_topic(struct text topic) {
    struct table_name name = table_name_split(topic.length ? topic : text_of(""));
    if (name.schema.data == topic.data) name.schema.length = 0;
    return name;
}

/* A partition whose changes are routed to its table's topic, as follows_p0's may be to that of
 * follows, counts as that table. */
static const struct table_mapping *find_by_name(const struct decoding *in, struct table_name name) {
    const struct table_mapping *mapping = table_set_find(in->tables, name);
    struct text routed = name_of_topic(in->message->topic).table;
    if (mapping || routed.length == 0 || routed.length >= name.table.length ||
        strncasecmp(name.table.data, routed.data, routed.length) != 0) {
        return mapping;
    }
    return table_set_find(in->tables, (struct table_name){name.schema, routed});
}

static bool fits_table(struct decoding *in, const struct table_mapping *mapping,
                       struct json_value row) {
    if (mapping->event == TABLE_ACCOUNT) return false; /* Any row with a key would fit. */
    const struct table_binding *binding = json_row_bind(decoding_rows(in), mapping, row);
    const struct column_map *usual = &binding->usual;
    if (binding->columns[FIELD_USER] == COLUMN_ABSENT) return false;
    if (mapping->event == TABLE_POST) {
        return (binding->columns[FIELD_TOPICS] != COLUMN_ABSENT ||
                binding->columns[FIELD_HASHTAGS_IN] != COLUMN_ABSENT) &&
               usual->index[COLUMN_TARGET] == COLUMN_ABSENT;
    }
    if (binding->columns[FIELD_TARGET] == COLUMN_ABSENT) return false;
    if (mapping->columns[FIELD_USER] || mapping->columns[FIELD_TARGET]) return true;
    if (usual->names_accounts || mapping->event > TABLE_BLOCK) return false;
    /* {"action":"unfollow","follower_id":1,"followee_id":2} is no row of follows. */
    bool follows = mapping->event == TABLE_FOLLOW;
    enum event_type said;
    if (column_to_event_type(json_text(json_row_value(row, usual->index[COLUMN_TYPE])), &said) &&
        said != (follows ? EVENT_FOLLOW : EVENT_BLOCK) && said != EVENT_CREATE) {
        return false;
    }
    return follows ? usual->names_follows : usual->names_blocks;
}

/* NULL unless the columns fit one table and no other. */
static const struct table_mapping *find_by_columns(struct decoding *in, struct json_value row) {
    const struct table_mapping *found = NULL;
    size_t matches = 0;
    for (size_t i = 0; i < in->tables->count; i++) {
        if (!fits_table(in, in->tables->items[i], row)) continue;
        found = in->tables->items[i];
        matches++;
    }
    return matches == 1 ? found : NULL;
}

static void count_row(const struct decoding *in, const struct row_change *change) {
    char label[FEED_MAX_LABEL_BYTES + 1];
    struct table_name name = change->name;
    if (change->mapping) {
        feed_counts_add(in->message->counts, FEED_ROWS, text_of(change->mapping->name));
    } else if (in->message->counts) {
        snprintf(label, sizeof label, "%.*s%s%.*s", TEXT_ARG(name.schema),
                 name.schema.length ? "." : "", TEXT_ARG(name.table));
        feed_counts_add(in->message->counts, FEED_UNMAPPED_ROWS, text_of(label));
    }
}

/* Completes change->name, and sets change->mapping unless the table is named and has none. */
static enum status find_table(struct decoding *in, struct row_change *change, struct json_value row,
                              struct error *err) {
    struct table_name *name = &change->name;
    struct table_name topic = name_of_topic(in->message->topic);
    if (name->table.length) {
        if (memchr(name->table.data, '.', name->table.length))
            *name = table_name_split(name->table);
        if (name->schema.length == 0 && text_equal(name->table, topic.table))
            name->schema = topic.schema;
        change->mapping = find_by_name(in, *name);
    } else {
        change->mapping = table_set_find(in->tables, topic);
        if (change->mapping) *name = topic;
        if (change->mapping == NULL) change->mapping = find_by_columns(in, row);
        if (change->mapping == NULL) {
            if (in->message->key.length) remember(in, SEEN_STRAY_ROW);
            return error_set(err, STATUS_INVALID,
                             "cannot tell the row's table from __table, the topic or its columns");
        }
    }
    remember(in, change->mapping ? rows_seen_of(change->mapping) : SEEN_OTHER_TABLE);
    return STATUS_OK;
}

static enum status decode_rows(struct decoding *in, struct row_change change,
                               struct json_row before, struct json_row after, struct error *err) {
    change.arrival_ms = in->message->arrival_ms;
    change.post_window_ms = in->options->post_window_ms;
    change.counts = in->message->counts;
    if (json_kind(before.object) == JSON_OBJECT) {
        TRY(json_row_read(decoding_rows(in), change.mapping, before, &change.before, err));
    }
    if (json_kind(after.object) == JSON_OBJECT) {
        TRY(json_row_read(decoding_rows(in), change.mapping, after, &change.after, err));
    }
    return row_change_to_events(&change, in->batch, err);
}

/* `op` is one of "crudt", or 0 for a flattened row that does not say. */
static enum status decode_change(struct decoding *in, char op, struct table_name name,
                                 struct json_value time, struct json_row before,
                                 struct json_row after, struct error *err) {
    struct row_change change = {.name = name,
                                .op = op == 'c'   ? ROW_INSERT
                                      : op == 'r' ? ROW_READ
                                      : op == 'u' ? ROW_UPDATE
                                      : op == 'd' ? ROW_DELETE
                                                  : ROW_WRITE};
    if (op == 'd') after.object = (struct json_value){0};
    TRY(find_table(in, &change, json_is_set(after.object) ? after.object : before.object, err));
    if (op == 't') {
        if (change.mapping) feed_counts_add(in->message->counts, FEED_TRUNCATES, text_of(""));
        return STATUS_OK;
    }
    count_row(in, &change);
    if (change.mapping == NULL) return STATUS_OK;
    if (op != 'd' && json_kind(after.object) != JSON_OBJECT) {
        return error_set(err, STATUS_INVALID, "op \"%c\" has no row in after", op);
    }
    if (!field_to_time(time, &change.changed_ms) || change.changed_ms < 0) change.changed_ms = 0;
    return decode_rows(in, change, before, after, err);
}

static char op_of(struct text op) {
    return (char)(op.length == 1 && strspn(op.data, "crudt") == 1 ? op.data[0] : 0);
}

static bool is_mysql(struct text connector) {
    return text_is(connector, "mysql") || text_is(connector, "mariadb");
}

static enum status decode_envelope(struct decoding *in, struct json_row envelope,
                                   struct error *err) {
    struct text op = json_text(json_get(envelope.object, "op"));
    if (text_is(op, "m")) return STATUS_OK;
    if (!op_of(op)) return error_set(err, STATUS_INVALID, "unknown op %s", text_quote(op).string);
    struct json_value source = json_get(envelope.object, "source");
    struct json_row before = {.object = json_get(envelope.object, "before"),
                              .raw_ids = envelope.raw_ids,
                              .may_wrap = is_mysql(json_text(json_get(source, "connector")))};
    for (struct json_cursor field = json_walk(json_get(envelope.schema, "fields"));
         json_next(&field);) {
        struct text name = json_text(json_get(field.value, "field"));
        if (text_is(name, "before") || text_is(name, "after")) before.schema = field.value;
    }
    struct json_row after = before;
    after.object = json_get(envelope.object, "after");
    remember(in, SEEN_DELETES);
    /* MySQL has no schemas, and its databases play their part. */
    struct table_name name = {either(source, "schema", "db"), json_text(json_get(source, "table"))};
    return decode_change(in, op_of(op), name, json_get(source, "ts_ms"), before, after, err);
}

static enum status decode_flattened(struct decoding *in, struct json_row row, struct error *err) {
    struct json_value deleted = json_get(row.object, "__deleted");
    char op = op_of(json_text(json_get(row.object, "__op")));
    bool is_true = false;
    if (json_to_bool(deleted, &is_true) ? is_true : cell_is_set(json_text(deleted))) op = 'd';
    if (op == 'd' || json_kind(deleted) != JSON_ABSENT) remember(in, SEEN_DELETES);
    row.may_wrap = is_mysql(either(row.object, "__connector", "__source_connector"));
    struct table_name name = {either(row.object, "__schema", "__source_schema"),
                              either(row.object, "__table", "__source_table")};
    return decode_change(in, op, name, json_get(row.object, "__source_ts_ms"),
                         op == 'd' ? row : (struct json_row){0}, row, err);
}

/* A native event that has lost its type must not pass for a row because of its topic's name. */
static bool may_be_row(struct decoding *in, struct json_value value) {
    if (debezium_has_marked(value)) return true;
    if (has(value, "user") && !has(value, "id")) return false;
    return has(value, "id") || table_set_find(in->tables, name_of_topic(in->message->topic)) ||
           find_by_columns(in, value);
}

enum status debezium_decode(struct decoding *in, struct json_value root, bool guessing,
                            struct error *err) {
    struct json_row value = unwrap(in, root);
    if (json_kind(value.object) == JSON_NULL) return debezium_decode_tombstone(in, err);
    if (json_kind(value.object) != JSON_OBJECT) {
        return error_set(err, STATUS_INVALID, "payload must be an object, not %s",
                         json_kind_name(value.object));
    }
    if (is_envelope(value.object)) return decode_envelope(in, value, err);
    if (is_bookkeeping(value.object)) return STATUS_OK;
    if (guessing && !is_wrapped(root) && !may_be_row(in, value.object)) return STATUS_NOT_FOUND;
    return decode_flattened(in, value, err);
}

/* A key says nothing of its table, so that comes from the topic or the key's columns, or is the one
 * table whose rows the partition has carried. A wrong guess would remove an edge that stands: a
 * table of follow requests has the same columns as one of follows, and every table has an id 7. */
static const struct table_mapping *find_tombstone_table(struct decoding *in, struct json_value key,
                                                        uint32_t rows_seen,
                                                        struct table_name *name) {
    struct text routed_from = json_text(json_get(key, "__dbz__physicalTableIdentifier"));
    *name = name_of_topic(routed_from.length ? routed_from : in->message->topic);
    const struct table_mapping *mapping = find_by_name(in, *name);
    if (mapping || routed_from.length) return mapping;
    *name = table_name_split(text_of(""));
    uint32_t tables = rows_seen & ~(uint32_t)(SEEN_DELETES | SEEN_STRAY_ROW);
    if (tables == SEEN_OTHER_TABLE) return NULL;
    if ((rows_seen & SEEN_OTHER_TABLE) && (rows_seen & SEEN_DELETES)) return NULL;
    mapping = find_by_columns(in, key);
    if (mapping || (rows_seen & SEEN_STRAY_ROW)) return mapping;
    size_t matches = 0;
    for (size_t i = 0; i < in->tables->count; i++) {
        if (rows_seen_of(in->tables->items[i]) != tables) continue;
        mapping = in->tables->items[i];
        matches++;
    }
    return matches == 1 ? mapping : NULL;
}

/* Rewrites a key that is no JSON object as one: a single column's value, or the string converter's
 * "Struct{id=7}". Leaves the object absent if the key cannot be read. */
static enum status parse_bare_key(struct decoding *in, const struct table_mapping *mapping,
                                  struct json_row *key, struct error *err) {
    struct text value = in->message->key;
    struct digits storage;
    field_to_text(key->object, &storage, &value);
    *key = (struct json_row){.raw_ids = key->raw_ids};
    bool is_struct = text_starts_with(value, "Struct{") && value.data[value.length - 1] == '}';
    struct buffer name = {0};
    struct buffer text = {0};
    struct json_writer json = {.out = &text};
    json_open_object(&json, NULL);
    if (is_struct)
        value = text_after((struct text){value.data, value.length - 1}, strlen("Struct{"));
    if (is_struct && memchr(value.data, ',', value.length)) {
        while (value.length > 0) {
            name.length = 0;
            buffer_add_text(&name, text_take_until(&value, '='));
            json_put_text(&json, buffer_string(&name), text_take_until(&value, ','));
        }
    } else {
        if (is_struct) text_take_until(&value, '=');
        json_put_text(&json, mapping->columns[FIELD_KEY] ? mapping->columns[FIELD_KEY] : "id",
                      value);
    }
    json_close_object(&json);
    enum status st = json_parse(in->json, buffer_text(&text), &key->object, err);
    buffer_free(&name);
    buffer_free(&text);
    return st == STATUS_NO_MEMORY ? st : STATUS_OK;
}

enum status debezium_decode_tombstone(struct decoding *in, struct error *err) {
    struct text text = in->message->key;
    if (text.length == 0 || text.length > EVENT_MAX_BYTES) return STATUS_OK;
    uint32_t rows_seen = in->message->rows_seen ? *in->message->rows_seen : 0;
    struct json_value parsed = {0};
    if (json_parse(in->json, text, &parsed, err) == STATUS_NO_MEMORY) return STATUS_NO_MEMORY;
    struct json_row key = unwrap(in, parsed);
    bool bare = json_kind(key.object) != JSON_OBJECT;
    /* Native events have bare keys too, and their empty values mean nothing. */
    bool has_rows = (rows_seen & ~(uint32_t)SEEN_STRAY_ROW) != 0;
    if (bare && !has_rows && in->options->format != EVENT_FORMAT_DEBEZIUM) return STATUS_OK;
    struct row_change change = {.op = rows_seen & SEEN_DELETES ? ROW_DELETE_AGAIN : ROW_DELETE};
    change.mapping = find_tombstone_table(in, key.object, rows_seen, &change.name);
    if (change.mapping == NULL) {
        if (change.op == ROW_DELETE && rows_seen != SEEN_OTHER_TABLE) {
            feed_counts_add(in->message->counts, FEED_KEYLESS_DELETES, text_of(""));
        }
        return STATUS_OK;
    }
    if (bare) TRY(parse_bare_key(in, change.mapping, &key, err));
    if (change.op == ROW_DELETE) count_row(in, &change);
    return decode_rows(in, change, key, (struct json_row){0}, err);
}
