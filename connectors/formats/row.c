#include "connectors/formats/row.h"

#include "connectors/formats/columns.h"

enum { MAX_COLUMNS = 256 }; /* Later ones are found only by a configured name. */

/* The values that cairn uses. */
struct row {
    struct json_value key, user, target, topics, count, time, active, type;
    bool one_topic;
    bool soft_deleted;
    bool names_follows;
    bool names_blocks;
    bool names_accounts;
};

static bool is_given(const char *name) {
    return name && name[0];
}

static const char *table_name(const struct event_parser_options *options,
                              enum debezium_table table) {
    static const char *const defaults[] = {"follows", "blocks", "posts", "accounts"};
    return is_given(options->tables[table].table) ? options->tables[table].table : defaults[table];
}

bool row_table_by_name(const struct event_parser_options *options, struct text name,
                       enum debezium_table *out) {
    const char *dot = name.length ? memrchr(name.data, '.', name.length) : NULL;
    if (dot) name = (struct text){dot + 1, (size_t)(name.data + name.length - dot - 1)};
    for (enum debezium_table table = 0; table < DEBEZIUM_TABLE_COUNT; table++) {
        if (text_is_any_case(name, table_name(options, table))) {
            *out = table;
            return true;
        }
    }
    return false;
}

bool row_flag_is_set(struct json_value value) {
    bool flag = false;
    double number = 0;
    if (json_to_bool(value, &flag)) return flag;
    if (json_to_double(value, &number)) return number != 0;
    struct text text = json_text(value);
    return text.length && !text_is_any_case(text, "false") && !text_is_any_case(text, "f") &&
           !text_is_any_case(text, "n") && !text_is(text, "0");
}

/* A configured name overrides what the usual names found. */
static struct json_value named(struct json_value object, const char *name,
                               struct json_value otherwise) {
    if (!is_given(name)) return otherwise;
    for (struct json_cursor column = json_walk(object); json_next(&column);) {
        if (text_is_any_case(column.key, name)) return column.value;
    }
    return (struct json_value){0};
}

static struct column_map find_usual(struct json_value object,
                                    struct json_value usual[COLUMN_ROLE_COUNT]) {
    struct text names[MAX_COLUMNS];
    struct json_value values[MAX_COLUMNS];
    size_t count = 0;
    for (struct json_cursor column = json_walk(object); json_next(&column);) {
        names[count] = column.key;
        values[count] = column.value;
        if (++count == MAX_COLUMNS) break;
    }
    struct column_map map = columns_find(count ? names : NULL, count);
    for (size_t role = 0; role < COLUMN_ROLE_COUNT; role++) {
        bool found = map.index[role] >= 0 && (size_t)map.index[role] < count;
        usual[role] = found ? values[map.index[role]] : (struct json_value){0};
    }
    return map;
}

static struct row read_row(const struct debezium_names *names, struct json_value object) {
    const struct json_value absent = {0};
    struct json_value usual[COLUMN_ROLE_COUNT];
    struct column_map map = find_usual(object, usual);
    bool has_list = map.index[COLUMN_TOPICS] != COLUMN_ABSENT;
    return (struct row){
        .key = named(object, names->key, usual[COLUMN_ROW_KEY]),
        .user = named(object, names->user, usual[COLUMN_USER]),
        .target = named(object, names->target, usual[COLUMN_TARGET]),
        .topics = named(object, names->topics, usual[has_list ? COLUMN_TOPICS : COLUMN_TOPIC]),
        .count = usual[COLUMN_COUNT],
        .time = named(object, names->time, usual[COLUMN_TIME]),
        .active = named(object, names->active, absent),
        .type = usual[COLUMN_TYPE],
        .one_topic = !has_list && !is_given(names->topics),
        .soft_deleted = row_flag_is_set(named(object, names->deleted, absent)),
        .names_follows = map.names_follows,
        .names_blocks = map.names_blocks,
        .names_accounts = map.names_accounts,
    };
}

static bool has_column(struct json_value value) {
    return json_kind(value) != JSON_ABSENT;
}

/* As in {"action":"unfollow","follower_id":1,"followee_id":2}, which is no row of follows. */
static bool names_another_event(const struct row *row, enum debezium_table table) {
    enum event_type own = table == DEBEZIUM_FOLLOWS ? EVENT_FOLLOW : EVENT_BLOCK;
    enum event_type said;
    return column_to_event_type(json_text(row->type), &said) && said != own && said != EVENT_CREATE;
}

static bool fits_table(const struct debezium_names *names, enum debezium_table table,
                       struct json_value object) {
    struct row row = read_row(names, object);
    if (!has_column(row.user)) return false;
    if (table == DEBEZIUM_POSTS) return has_column(row.topics) && !has_column(row.target);
    if (!has_column(row.target)) return false;
    if (is_given(names->user) || is_given(names->target)) return true;
    if (row.names_accounts || names_another_event(&row, table)) return false;
    return table == DEBEZIUM_FOLLOWS ? row.names_follows : row.names_blocks;
}

/* Never accounts: any row with a key would fit them. */
bool row_table_by_columns(const struct event_parser_options *options, struct json_value row,
                          enum debezium_table *out) {
    unsigned fitting = 0;
    for (enum debezium_table table = 0; table < DEBEZIUM_ACCOUNTS; table++) {
        if (!fits_table(&options->tables[table], table, row)) continue;
        *out = table;
        fitting++;
    }
    return fitting == 1;
}

static bool same_id(struct json_value a, struct json_value b) {
    struct digits storage[2];
    struct text first;
    struct text second;
    return field_to_text(a, &storage[0], &first) && field_to_text(b, &storage[1], &second) &&
           text_equal(first, second);
}

static bool is_id(struct json_value value) {
    return json_kind(value) == JSON_INTEGER || json_text(value).length > 0;
}

/* Where the database logs only the key of an old row, its other columns come as null, "" or 0. */
static bool names_edge(const struct row *row) {
    return is_id(row->user) && is_id(row->target) && !same_id(row->user, row->target);
}

static enum status keep_key(struct decoding *in, const struct row_change *change,
                            const struct row *row, struct event *event, struct error *err) {
    struct digits storage;
    struct text key = {0};
    if (json_is_set(row->key)) TRY(field_text(row->key, "the key column", &storage, &key, err));
    if (key.length == 0) return STATUS_OK;
    struct text table = text_of(table_name(in->options, change->table));
    return row_key_keep(in->batch, table, key, &event->row_key, err);
}

static enum status keep_edge(struct decoding *in, const struct row *row, struct event *event,
                             struct error *err) {
    TRY(field_keep_id(in, row->user, "the user column", &event->user, err));
    return field_keep_id(in, row->target, "the target column", &event->target, err);
}

/* An array, or a list in one string: "a,b", an SQL array "{a,b}", or a JSON column's text. */
static enum status add_topics(struct decoding *in, const struct row *row, struct error *err) {
    for (struct json_cursor item = json_walk(row->topics); json_next(&item);) {
        TRY(event_batch_add_topic(in->batch, json_text(item.value), 0, err));
    }
    struct digits storage;
    struct text list;
    if (!field_to_text(row->topics, &storage, &list)) return STATUS_OK;
    if (text_is(list, "__debezium_unavailable_value")) return STATUS_OK;
    if (row->one_topic) return event_batch_add_topic(in->batch, list, 0, err);
    for (size_t start = 0, end = 0; start < list.length; start = ++end) {
        while (end < list.length && !strchr(",;|{}[]\"", list.data[end])) end++;
        if (end == start) continue;
        TRY(event_batch_add_topic(in->batch, (struct text){list.data + start, end - start}, 0,
                                  err));
    }
    return STATUS_OK;
}

/* A smaller time is a DATE column's count of days, or the 0 of a snapshot. */
static bool is_instant(struct json_value value, int64_t *ms) {
    enum { FIRST_WEEK_MS = 7 * 86400 * 1000 };
    return field_to_time(value, ms) && *ms >= FIRST_WEEK_MS;
}

static void read_time(const struct decoding *in, const struct row_change *change,
                      const struct row *row, struct event *event) {
    int64_t ms = 0;
    if (is_instant(row->time, &ms) || is_instant(change->time, &ms)) {
        decoding_set_time(in, event, ms);
    }
}

static enum status remove_edge(struct decoding *in, const struct row_change *change,
                               const struct row *row, struct error *err) {
    bool named_edge = names_edge(row);
    if (!named_edge && !is_id(row->key)) {
        if (!change->is_echo) decoding_count_keyless(in);
        return STATUS_OK;
    }
    struct event *event =
        decoding_add(in, change->table == DEBEZIUM_FOLLOWS ? EVENT_UNFOLLOW : EVENT_UNBLOCK);
    event->must_resolve = !named_edge && !change->is_echo;
    TRY(keep_key(in, change, row, event, err));
    return named_edge ? keep_edge(in, row, event, err) : STATUS_OK;
}

static enum status change_edge(struct decoding *in, const struct row_change *change,
                               const struct row *before, const struct row *after,
                               struct error *err) {
    if (!json_is_set(change->after)) return remove_edge(in, change, before, err);
    if (after->soft_deleted) return remove_edge(in, change, after, err);
    /* The key would move the edge by itself, but the old row may have been loaded without one. */
    bool moved = !same_id(before->user, after->user) || !same_id(before->target, after->target);
    if (moved && names_edge(before)) TRY(remove_edge(in, change, before, err));
    bool follows = change->table == DEBEZIUM_FOLLOWS;
    struct event *event = decoding_add(in, follows ? EVENT_FOLLOW : EVENT_BLOCK);
    TRY(keep_key(in, change, after, event, err));
    TRY(keep_edge(in, after, event, err));
    read_time(in, change, after, event);
    return follows ? add_topics(in, after, err) : STATUS_OK;
}

/* A post counts once, when it is written. */
static enum status change_post(struct decoding *in, const struct row_change *change,
                               const struct row *after, struct error *err) {
    if (!json_is_set(change->after) || change->is_update || after->soft_deleted) return STATUS_OK;
    struct event *event = decoding_add(in, EVENT_POST);
    TRY(keep_key(in, change, after, event, err));
    TRY(field_keep_id(in, after->user, "the user column", &event->user, err));
    TRY(field_count(after->count, "the count column", &event->count, err));
    read_time(in, change, after, event);
    return add_topics(in, after, err);
}

/* An account's id is its row's key, unless another column is named for it. */
static struct json_value account_id(const struct debezium_names *names, const struct row *row) {
    return is_given(names->user) || !has_column(row->key) ? row->user : row->key;
}

static enum status delete_account(struct decoding *in, const struct row_change *change,
                                  const struct row *row, struct error *err) {
    const struct debezium_names *names = &in->options->tables[DEBEZIUM_ACCOUNTS];
    struct json_value id = account_id(names, row);
    /* Where only the old row's key is logged, a column of ids that is not the key comes as 0. */
    int64_t number = 0;
    bool is_filler = !json_is_set(change->after) && json_to_i64(id, &number) && number == 0 &&
                     has_column(row->key) && !same_id(id, row->key);
    if (!is_id(id) || is_filler) {
        if (!change->is_echo) decoding_count_keyless(in);
        return STATUS_OK;
    }
    return field_keep_id(in, id, "the account's id", &decoding_add(in, EVENT_DELETE)->user, err);
}

static enum status change_account(struct decoding *in, const struct row_change *change,
                                  const struct row *before, const struct row *after,
                                  struct error *err) {
    if (!json_is_set(change->after)) return delete_account(in, change, before, err);
    if (after->soft_deleted) return delete_account(in, change, after, err);
    struct json_value id = account_id(&in->options->tables[DEBEZIUM_ACCOUNTS], after);
    struct event_text user;
    TRY(field_keep_id(in, id, "the account's id", &user, err));
    decoding_add(in, EVENT_CREATE)->user = user;
    if (json_is_set(after->active)) {
        bool active = row_flag_is_set(after->active);
        decoding_add(in, active ? EVENT_REACTIVATE : EVENT_DEACTIVATE)->user = user;
    }
    return STATUS_OK;
}

enum status row_decode(struct decoding *in, const struct row_change *change, struct error *err) {
    const struct debezium_names *names = &in->options->tables[change->table];
    struct row before = read_row(names, change->before);
    struct row after = read_row(names, change->after);
    enum status st = STATUS_OK;
    switch (change->table) {
    case DEBEZIUM_POSTS: st = change_post(in, change, &after, err); break;
    case DEBEZIUM_ACCOUNTS: st = change_account(in, change, &before, &after, err); break;
    default: st = change_edge(in, change, &before, &after, err);
    }
    if (st == STATUS_OK) return st;
    return error_context(err, st, "table %s", table_name(in->options, change->table));
}
