/* Debezium's change events: envelopes, flattened rows and tombstones, each with or without the JSON
 * converter's schema wrapper. This finds the table and the kind of change; row.c does the rest. */
#include "connectors/formats/row.h"
#include "core/base/json_writer.h"

/* Bits of a partition's history, which is stored. The low ones are the tables seen. */
enum {
    SEEN_OTHER_TABLE = 1 << 8,
    SEEN_TABLES = (SEEN_OTHER_TABLE << 1) - 1,
    SEEN_DELETES = 1 << 9,    /* Deletes come as messages of their own, ahead of the tombstones. */
    SEEN_STRAY_ROW = 1 << 10, /* A keyed row was rejected, as its table could not be told. */
};

static void remember(const struct decoding *in, uint32_t bits) {
    if (in->message->history) *in->message->history |= bits;
}

static bool has(struct json_value object, const char *key) {
    return json_kind(json_get(object, key)) != JSON_ABSENT;
}

static bool is_wrapped(struct json_value root) {
    return has(root, "payload") && (has(root, "schema") || json_length(root) == 1);
}

static struct json_value unwrap(struct json_value root) {
    return is_wrapped(root) ? json_get(root, "payload") : root;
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

/* STATUS_NOT_FOUND is for a table that is named, but is none of ours. */
static enum status find_table(const struct decoding *in, struct text name, struct json_value row,
                              enum debezium_table *out, struct error *err) {
    if (name.length) {
        bool ours = row_table_by_name(in->options, name, out);
        remember(in, ours ? 1U << *out : SEEN_OTHER_TABLE);
        return ours ? STATUS_OK : STATUS_NOT_FOUND;
    }
    if (!row_table_by_name(in->options, in->message->topic, out) &&
        !row_table_by_columns(in->options, row, out)) {
        if (in->message->key.length) remember(in, SEEN_STRAY_ROW);
        return error_set(err, STATUS_INVALID,
                         "cannot tell the row's table from __table, the topic or its columns");
    }
    remember(in, 1U << *out);
    return STATUS_OK;
}

static enum status decode_envelope(struct decoding *in, struct json_value envelope,
                                   struct error *err) {
    struct text op = json_text(json_get(envelope, "op"));
    if (text_is(op, "m")) return STATUS_OK;
    if (op.length != 1 || strspn(op.data, "crudt") != 1) {
        return error_set(err, STATUS_INVALID, "unknown op %s", text_quote(op).string);
    }
    struct json_value source = json_get(envelope, "source");
    struct row_change change = {.before = json_get(envelope, "before"),
                                .is_update = text_is(op, "u"),
                                .time = json_get(source, "ts_ms")};
    if (!text_is(op, "d")) change.after = json_get(envelope, "after");
    struct json_value row = json_is_set(change.after) ? change.after : change.before;
    remember(in, SEEN_DELETES);
    enum status st = find_table(in, json_text(json_get(source, "table")), row, &change.table, err);
    if (st != STATUS_OK) return st == STATUS_NOT_FOUND ? STATUS_OK : st;
    if (text_is(op, "t")) {
        in->losses->truncates++;
        feed_counts_add(in->message->counts, FEED_TRUNCATES, text_of(""));
        return STATUS_OK;
    }
    if (!text_is(op, "d") && json_kind(change.after) != JSON_OBJECT) {
        return error_set(err, STATUS_INVALID, "op \"%c\" has no row in after", op.data[0]);
    }
    return row_decode(in, &change, err);
}

static enum status decode_flattened(struct decoding *in, struct json_value row, struct error *err) {
    struct text op = json_text(json_get(row, "__op"));
    struct text table = json_text(json_get(row, "__table"));
    if (table.length == 0) table = json_text(json_get(row, "__source_table"));
    struct row_change change = {.is_update = text_is(op, "u"),
                                .time = json_get(row, "__source_ts_ms")};
    bool deleted = row_flag_is_set(json_get(row, "__deleted")) || text_is(op, "d");
    *(deleted ? &change.before : &change.after) = row;
    if (deleted || has(row, "__deleted")) remember(in, SEEN_DELETES);
    enum status st = find_table(in, table, row, &change.table, err);
    if (st != STATUS_OK) return st == STATUS_NOT_FOUND ? STATUS_OK : st;
    if (!text_is(op, "t")) return row_decode(in, &change, err);
    in->losses->truncates++;
    feed_counts_add(in->message->counts, FEED_TRUNCATES, text_of(""));
    return STATUS_OK;
}

/* A native event that has lost its type must not pass for a row because of its topic's name. */
static bool may_be_row(const struct decoding *in, struct json_value value) {
    if (debezium_has_marked(value)) return true;
    if (has(value, "user") && !has(value, "id")) return false;
    enum debezium_table table;
    return has(value, "id") || row_table_by_name(in->options, in->message->topic, &table) ||
           row_table_by_columns(in->options, value, &table);
}

enum status debezium_decode(struct decoding *in, struct json_value root, bool guessing,
                            struct error *err) {
    struct json_value value = unwrap(root);
    if (json_kind(value) == JSON_NULL) return debezium_decode_tombstone(in, err);
    if (json_kind(value) != JSON_OBJECT) {
        return error_set(err, STATUS_INVALID, "payload must be an object, not %s",
                         json_kind_name(value));
    }
    if (is_envelope(value)) return decode_envelope(in, value, err);
    if (is_bookkeeping(value)) return STATUS_OK;
    if (guessing && !is_wrapped(root) && !may_be_row(in, value)) return STATUS_NOT_FOUND;
    return decode_flattened(in, value, err);
}

/* A key says nothing of its table, so that comes from the topic or the key's columns, or is the one
 * table whose rows the partition has carried. A wrong guess would remove an edge that stands: a
 * table of follow requests has the same columns as one of follows, and every table has an id 7. */
static bool find_tombstone_table(const struct decoding *in, struct json_value key, uint32_t history,
                                 enum debezium_table *out) {
    struct text routed_from = json_text(json_get(key, "__dbz__physicalTableIdentifier"));
    if (routed_from.length) return row_table_by_name(in->options, routed_from, out);
    if (row_table_by_name(in->options, in->message->topic, out)) return true;
    if ((history & SEEN_TABLES) == SEEN_OTHER_TABLE) return false;
    if ((history & SEEN_OTHER_TABLE) && (history & SEEN_DELETES)) return false;
    if (row_table_by_columns(in->options, key, out)) return true;
    if (history & SEEN_STRAY_ROW) return false;
    for (*out = 0; *out < DEBEZIUM_TABLE_COUNT; ++*out) {
        if ((history & SEEN_TABLES) == 1U << *out) return true;
    }
    return false;
}

/* Keys that are not JSON objects: a single column's value, or the string converter's
 * "Struct{id=7}". Rewritten as {"KEY_COLUMN":"VALUE"}, they read like any other. */
static bool parse_bare_key(struct decoding *in, struct json_value parsed,
                           struct row_change *change) {
    static const char prefix[] = "Struct{";
    struct text key = in->message->key;
    if (json_kind(parsed) == JSON_STRING) key = json_text(parsed);
    struct digits storage;
    if (json_kind(parsed) == JSON_INTEGER) field_to_text(parsed, &storage, &key);
    if (key.length > sizeof prefix && memcmp(key.data, prefix, sizeof prefix - 1) == 0) {
        const char *equals = memchr(key.data, '=', key.length - 1);
        if (!equals || memchr(key.data, ',', key.length)) return false;
        key = (struct text){equals + 1, (size_t)(key.data + key.length - equals - 2)};
    }
    const char *column = in->options->tables[change->table].key;
    struct buffer text = {0};
    struct json_writer json = {.out = &text};
    json_open_object(&json, NULL);
    json_put_text(&json, column && column[0] ? column : "id", key);
    json_close_object(&json);
    struct error unused;
    enum status st = json_parse(in->json, buffer_text(&text), &change->before, &unused);
    buffer_free(&text);
    return st == STATUS_OK;
}

enum status debezium_decode_tombstone(struct decoding *in, struct error *err) {
    struct text key = in->message->key;
    if (key.length == 0 || key.length > EVENT_MAX_BYTES) return STATUS_OK;
    uint32_t history = in->message->history ? *in->message->history : 0;
    struct json_value parsed = {0};
    struct error unused;
    if (json_parse(in->json, key, &parsed, &unused) == STATUS_OK) parsed = unwrap(parsed);
    bool bare = json_kind(parsed) != JSON_OBJECT;
    /* Native events have bare keys too, and their empty values mean nothing. */
    bool has_rows = (history & ~(uint32_t)SEEN_STRAY_ROW) != 0;
    if (bare && !has_rows && in->options->format != EVENT_FORMAT_DEBEZIUM) return STATUS_OK;
    struct row_change change = {.before = parsed, .is_echo = history & SEEN_DELETES};
    if (!find_tombstone_table(in, parsed, history, &change.table) ||
        (bare && !parse_bare_key(in, parsed, &change))) {
        if (!change.is_echo && history != SEEN_OTHER_TABLE) decoding_count_keyless(in);
        return STATUS_OK;
    }
    return row_decode(in, &change, err);
}
