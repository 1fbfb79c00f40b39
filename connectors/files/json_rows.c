#include "connectors/files/json_rows.h"

#include "connectors/columns/names.h"
#include "connectors/formats/decoding.h"
#include "connectors/text/slice.h"
#include "core/base/json_writer.h"

enum { MOST_NESTING = 2, LINKS_CHECKED = 20, MOST_COLUMNS_OF_LISTS = 4 };

static bool is_container(struct json_value value) {
    return json_kind(value) == JSON_ARRAY || json_kind(value) == JSON_OBJECT;
}

static struct json_value first_of(struct json_value container) {
    struct json_cursor first = json_walk(container);
    return json_next(&first) ? first.value : (struct json_value){0};
}

/* Returns the value's kind if the cell does not do it justice, or else JSON_ABSENT. */
static enum json_kind write_cell(struct buffer *out, struct json_value value) {
    struct digits storage;
    struct text text;
    double real = 0;
    bool flag = false;
    uint64_t whole = 0;
    if (json_to_u64(value, &whole)) {
        buffer_add_decimal(out, whole);
    } else if (field_to_text(value, &storage, &text)) {
        buffer_add_text(out, text);
    } else if (json_to_double(value, &real)) {
        buffer_printf(out, "%.16e", real); /* In which form it is refused as an id. */
    } else if (json_to_bool(value, &flag)) {
        buffer_add_string(out, flag ? "true" : "false");
        return JSON_BOOL;
    } else if (json_kind(value) == JSON_ARRAY) {
        struct json_writer json = {.out = out};
        bool plain = true;
        json_open_array(&json, NULL);
        for (struct json_cursor item = json_walk(value); json_next(&item);) {
            if (field_to_text(item.value, &storage, &text)) {
                json_put_text(&json, NULL, text);
            } else {
                plain &= json_kind(item.value) == JSON_NULL;
            }
        }
        json_close_array(&json);
        return plain ? JSON_ABSENT : JSON_ARRAY;
    }
    return json_kind(value) == JSON_OBJECT ? JSON_OBJECT : JSON_ABSENT;
}

/* The buffers may still move, so until the row is complete a field holds only its length. */
static void add_name(struct json_record *row, struct text name, char mark) {
    buffer_add_text(&row->keys, name);
    buffer_add_char(&row->keys, mark);
    row->names.fields[row->names.count++].length = name.length;
}

static void add_column(struct json_record *row, struct text name, struct json_value value) {
    size_t column = row->names.count;
    if (column == RECORD_MAX_FIELDS) return;
    size_t start = row->text.length;
    enum json_kind kind = json_kind(value);
    if (kind == JSON_STRING) buffer_add_text(&row->text, json_text(value));
    row->odd[column] = kind == JSON_STRING ? JSON_ABSENT : write_cell(&row->text, value);
    /* An empty list does not show how accounts are named, so its layout must not serve for others.
     */
    add_name(row, name, (char)(kind == JSON_ARRAY ? 1 + json_is_set(first_of(value)) : 0));
    row->cells.record.fields[column].length = row->text.length - start;
}

static void add_members(struct json_record *row, struct text prefix, struct json_value object,
                        unsigned depth) {
    for (struct json_cursor member = json_walk(object); json_next(&member);) {
        char path[128];
        struct text name = member.key;
        if (prefix.length > 0) {
            if (prefix.length + 1 + name.length > sizeof path) continue;
            memcpy(path, prefix.data, prefix.length);
            path[prefix.length] = '.';
            memcpy(path + prefix.length + 1, name.data, name.length);
            name = (struct text){path, prefix.length + 1 + name.length};
        }
        if (json_kind(member.value) == JSON_OBJECT && depth < MOST_NESTING &&
            !(name_words(member.key) & WORD_TOPIC)) {
            add_members(row, name, member.value, depth + 1);
        } else {
            add_column(row, name, member.value);
        }
    }
}

/* Instagram's export gives each entry a list of one object. It has the name, or else the entry's
 * title has. */
static void read_instagram(struct json_record *row, struct json_value entry) {
    struct json_value item = first_of(json_get(entry, "string_list_data"));
    struct json_value name = json_get(item, "value");
    if (!json_is_set(item)) return;
    row->names.count = row->keys.length = row->text.length = 0;
    add_column(row, text_of("username"), json_is_set(name) ? name : json_get(entry, "title"));
    add_column(row, text_of("followed_at"), json_get(item, "timestamp"));
}

void json_record_read(struct json_record *row, struct text key, struct json_value value) {
    row->names.count = row->keys.length = row->text.length = 0;
    enum json_kind kind = json_kind(value);
    if (kind == JSON_OBJECT) {
        add_members(row, text_of(""), value, 0);
        for (size_t column = 0; column < row->names.count; column++) {
            if (row->odd[column] == JSON_ARRAY) read_instagram(row, value);
        }
    } else if (key.length > 0) {
        add_column(row, text_of("targets"), value);
    } else if (json_length(value) == 2 && !is_container(first_of(value))) {
        struct json_cursor pair = json_walk(value);
        for (size_t i = 0; json_next(&pair); i++) {
            add_column(row, text_of(i ? "target" : "user"), pair.value);
        }
    } else if (!is_container(value)) {
        add_column(row, text_of("account"), value);
    }
    if (key.length > 0 && row->names.count < RECORD_MAX_FIELDS) {
        row->odd[row->names.count] = JSON_ABSENT;
        row->cells.record.fields[row->names.count].length = key.length;
        buffer_add_text(&row->text, key);
        add_name(row, text_of("user"), '\0');
    }
    row->is_export = row->keys.length == sizeof "user" + sizeof "target" && key.length == 0 &&
                     json_kind(json_get(value, "user")) == JSON_STRING &&
                     json_kind(json_get(value, "target")) == JSON_STRING;
    if (row->is_export) buffer_add_char(&row->keys, '\3');

    struct record *cells = &row->cells.record;
    const char *name = buffer_text(&row->keys).data;
    const char *cell = buffer_text(&row->text).data;
    cells->count = cells->filled = row->names.filled = row->names.count;
    for (size_t column = 0; column < cells->count; column++) {
        row->names.fields[column].data = name;
        cells->fields[column].data = cell;
        name += row->names.fields[column].length + 1;
        cell += cells->fields[column].length;
    }
}

void json_record_free(struct json_record *row) {
    buffer_free(&row->keys);
    buffer_free(&row->text);
}

static bool same_id(struct json_value a, struct json_value b) {
    struct digits storage[2];
    struct text first;
    struct text second;
    return field_to_text(a, &storage[0], &first) && field_to_text(b, &storage[1], &second) &&
           text_equal(first, second);
}

static bool has_node(struct json_value nodes, struct json_value id) {
    for (struct json_cursor node = json_walk(nodes); json_next(&node);) {
        if (same_id(node.value, id) || same_id(json_get(node.value, "id"), id)) return true;
    }
    return false;
}

/* D3 also lets a link give the places of its nodes in their array, which are no ids. */
static enum status check_links(struct json_value nodes, struct json_value links,
                               struct error *err) {
    struct json_cursor link = json_walk(links);
    for (size_t i = 0; i < LINKS_CHECKED && json_next(&link); i++) {
        for (size_t end = 0; end < 2; end++) {
            struct json_value id = json_get(link.value, end ? "target" : "source");
            if (json_kind(id) != JSON_INTEGER || has_node(nodes, id)) continue;
            return error_set(err, STATUS_INVALID,
                             "this is a node-link graph whose links do not give the ids of its "
                             "nodes; save its edges as CSV");
        }
    }
    return STATUS_OK;
}

/* Every member is a list of ids, or every one an object, and the keys are not names of columns. */
static bool is_map_from_accounts(struct json_value root) {
    size_t lists = 0;
    size_t objects = 0;
    size_t names = 0;
    size_t members = json_length(root);
    for (struct json_cursor member = json_walk(root); json_next(&member);) {
        enum json_kind kind = json_kind(member.value);
        lists += kind == JSON_NULL || (kind == JSON_ARRAY && !is_container(first_of(member.value)));
        objects += kind == JSON_OBJECT;
        if (members > MOST_COLUMNS_OF_LISTS) continue;
        unsigned words = name_words(member.key);
        names += !(words & (WORD_UNKNOWN | WORD_NUMBER | WORD_FIRST | WORD_SECOND | WORD_LABEL));
    }
    return (lists == members || (objects == members && members > 1)) && names == 0;
}

enum status json_rows_find(struct json_value root, unsigned wanted, struct json_rows *out,
                           struct error *err) {
    *out = (struct json_rows){.container = root, .key = text_of("")};
    if (json_length(root) > 0 && is_map_from_accounts(root)) return STATUS_OK;

    const unsigned relation = WORD_FOLLOW | WORD_FOLLOWER | WORD_FOLLOWEE | WORD_FOLLOWING;
    size_t found = 0;
    int best = 0;
    for (struct json_cursor member = json_walk(root); json_next(&member);) {
        if (!is_container(member.value)) continue;
        unsigned words = name_words(member.key);
        if (words_are(words, WORD_TOPIC, 0)) continue;
        bool is_edges = text_is(member.key, "links") || text_is(member.key, "edges");
        int score =
            1 + (json_kind(member.value) == JSON_ARRAY) +
            2 * (is_edges || words_are(words, relation, WORD_PLURAL | WORD_STATE | WORD_ID)) +
            4 * !!(words & wanted);
        if (score < best) continue;
        found = score == best ? found + 1 : 1;
        best = score;
        *out = (struct json_rows){.container = member.value, .key = member.key};
    }
    if (found > 1) {
        return error_set(
            err, STATUS_INVALID,
            "this JSON document has several lists, %s among them; pipe in the one that "
            "holds the follows%s",
            text_quote(out->key).string,
            wanted ? "" : ", or choose one with --as follows or --as followers");
    }
    if (found == 0) return error_set(err, STATUS_NOT_FOUND, "this JSON document has no list");
    if (json_kind(out->container) == JSON_OBJECT) {
        struct text key = out->key;
        TRY(json_rows_find(out->container, wanted, out, err));
        if (out->key.length == 0) out->key = key;
        return STATUS_OK;
    }
    bool directed = true;
    json_to_bool(json_get(root, "directed"), &directed);
    out->undirected = !directed;
    struct json_value nodes = json_get(root, "nodes");
    return json_length(nodes) > 0 ? check_links(nodes, out->container, err) : STATUS_OK;
}
