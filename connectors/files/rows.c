#include "connectors/files/rows.h"

#include <ctype.h>

#include "connectors/files/dates.h"
#include "connectors/files/lists.h"
#include "connectors/files/values.h"
#include "connectors/tables/cells.h"
#include "connectors/tables/topics.h"
#include "connectors/text/slice.h"
#include "core/base/csv.h"
#include "core/event/names.h"

struct file_row {
    const struct layout *layout;
    const struct record *record;
    struct event_batch *batch;
    struct text accounts[2]; /* The user and the target: a cell, an item of a list, or --user. */
};

static inline struct text cell_of(const struct file_row *row, enum column_role role) {
    if (role <= COLUMN_TARGET) return row->accounts[role];
    return record_field(row->record, (size_t)row->layout->columns[role]);
}

static inline bool has_value(const struct file_row *row, enum column_role role) {
    return layout_has(row->layout, role) && !cell_is_missing(cell_of(row, role));
}

struct meaning {
    enum event_type type;
    bool mutual;
};

static enum status parse_type(struct text cell, struct meaning *meaning, struct error *err) {
    /* Gephi's two kinds of edge. */
    bool undirected = text_is_any_case(cell, "undirected");
    meaning->mutual |= undirected;
    if (undirected || text_is_any_case(cell, "directed")) return STATUS_OK;
    if (column_to_event_type(cell, &meaning->type) && meaning->type != EVENT_PROFILE)
        return STATUS_OK;
    return error_set(err, STATUS_INVALID,
                     "type %s is not an event type (--type-column none would take every row for a "
                     "plain one)",
                     text_quote(cell).string);
}

/* In a log of changes to rows, "create" and "delete" speak of the row, and not of its account. */
static enum status read_meaning(const struct file_row *row, struct meaning *meaning,
                                struct error *err) {
    enum file_content content = row->layout->content;
    enum event_type usual = content == CONTENT_TOPICS   ? EVENT_POST
                            : content == CONTENT_BLOCKS ? EVENT_BLOCK
                                                        : EVENT_FOLLOW;
    *meaning = (struct meaning){usual, .mutual = content == CONTENT_FRIENDSHIPS};
    if (!layout_has(row->layout, COLUMN_TYPE)) return STATUS_OK;
    if (row->layout->type_is_optional && !has_value(row, COLUMN_TYPE)) return STATUS_OK;
    TRY(parse_type(cell_of(row, COLUMN_TYPE), meaning, err));
    if (event_type_has_target(meaning->type) || meaning->type == EVENT_POST) return STATUS_OK;
    if (!has_value(row, COLUMN_TARGET) && !has_value(row, COLUMN_TOPIC) &&
        !has_value(row, COLUMN_TOPICS)) {
        return STATUS_OK;
    }
    if (meaning->type == EVENT_CREATE) {
        meaning->type = usual;
        return STATUS_OK;
    }
    return error_set(err, STATUS_INVALID,
                     "type %s acts on the whole account, but the row has a target or a topic; to "
                     "remove a follow, write unfollow",
                     text_quote(cell_of(row, COLUMN_TYPE)).string);
}

/* Faults that the first rows did not show. */
static enum status check_id(const struct layout *layout, enum column_role role, struct text id,
                            const char *field, struct error *err) {
    TRY(cell_check_intact(id, field, err));
    if (layout->numeric_users && role == COLUMN_USER &&
        (text_is_any_case(id, "total") || text_is_any_case(id, "grand total"))) {
        return error_set(err, STATUS_INVALID, "this is a row of totals");
    }
    if (layout->numeric_users && !layout->is_export && cell_spells_nothing(id)) {
        return error_set(
            err, STATUS_INVALID,
            "%s %s marks a missing value among numbers (--verbatim-ids takes it as it stands)",
            field, text_quote(id).string);
    }
    if (!layout->numeric_targets && !layout->list_separators) return STATUS_OK;
    bool is_list = text_has_any_of(id, layout->numeric_targets ? ",;| [{" : "\\[]{}\"");
    if (!is_list || (layout->list_separators && role != layout->list_role)) return STATUS_OK;
    return error_set(err, STATUS_INVALID,
                     "%s %s is not one plain id (--verbatim-ids takes it as it stands)", field,
                     text_quote(id).string);
}

static inline enum status read_id(const struct file_row *row, enum column_role role,
                                  struct event_text *out, struct error *err) {
    const char *field = role == COLUMN_USER ? "user" : "target";
    struct text id = cell_of(row, role);
    if (!cell_is_digits(id) || id.length > EVENT_MAX_ID_BYTES) {
        const struct layout *layout = row->layout;
        int column = layout->columns[role];
        bool is_exact = layout->is_export &&
                        (layout->is_json || (column < 2 && (row->record->quoted >> column & 1)));
        bool verbatim = layout->options->verbatim_ids || column == COLUMN_OWNER;
        if (!verbatim && !is_exact) TRY(check_id(layout, role, id, field, err));
        if (!verbatim && !layout->is_json && id.length > 0 && id.data[0] == '\'')
            id = csv_without_guard(id);
        TRY(account_id_check(id, field, err));
    }
    *out = event_batch_keep(row->batch, id);
    return STATUS_OK;
}

struct file_row_key {
    struct text table;
    struct text key;
};

static struct file_row_key key_of(const struct file_row *row, enum event_type type) {
    struct text cell = cell_of(row, COLUMN_ROW_KEY);
    const char *slash = row->layout->has_whole_keys ? memchr(cell.data, '/', cell.length) : NULL;
    if (slash == NULL) return (struct file_row_key){layout_table(row->layout, type), cell};
    struct text table = {cell.data, (size_t)(slash - cell.data)};
    return (struct file_row_key){table, text_after(cell, table.length + 1)};
}

/* In small letters, as a change stream keeps it. */
static struct event_text keep_schema(const struct file_row *row) {
    struct text schema = row->layout->options->schema;
    if (schema.length == 0) return (struct event_text){0};
    struct event_text kept = event_batch_keep(row->batch, schema);
    char *at = row->batch->text.data + kept.offset;
    for (size_t i = 0; i < kept.length; i++) at[i] = (char)tolower((unsigned char)at[i]);
    return kept;
}

static enum status read_key(const struct file_row *row, struct event *event, struct error *err) {
    bool keyed = event->type == EVENT_POST ||
                 (event_type_has_target(event->type) && event->type != EVENT_DISMISS);
    if (!keyed || !has_value(row, COLUMN_ROW_KEY)) return STATUS_OK;
    struct text key = cell_of(row, COLUMN_ROW_KEY);
    if (!row->layout->options->verbatim_ids) TRY(cell_check_intact(key, "key", err));
    if (!text_is_utf8(key)) {
        return error_set(err, STATUS_INVALID, "key %s is not UTF-8", text_quote(key).string);
    }
    /* A back-fill must be keyed in Kafka as the change stream that follows it. */
    event->by_row = event->type != EVENT_POST && !row->layout->has_whole_keys;
    event->row_schema = keep_schema(row);
    struct file_row_key parts = key_of(row, event->type);
    return row_key_keep(row->batch, parts.table, parts.key, &event->row_key, err);
}

static enum status read_accounts(const struct file_row *row, struct event *event,
                                 struct error *err) {
    bool removal = event->type == EVENT_UNFOLLOW || event->type == EVENT_UNBLOCK;
    if (removal && event->row_key.length && !has_value(row, COLUMN_USER) &&
        !has_value(row, COLUMN_TARGET)) {
        return STATUS_OK;
    }
    TRY(read_id(row, COLUMN_USER, &event->user, err));
    if (!event_type_has_target(event->type)) return STATUS_OK;
    return read_id(row, COLUMN_TARGET, &event->target, err);
}

static enum status read_topics(const struct file_row *row, struct event *event, struct error *err) {
    if (event->type != EVENT_POST && event->type != EVENT_FOLLOW) return STATUS_OK;
    if (has_value(row, COLUMN_TOPIC)) {
        TRY(cell_add_topic(row->batch, csv_without_guard(cell_of(row, COLUMN_TOPIC)), err));
    } else if (event->type == EVENT_POST && !layout_has(row->layout, COLUMN_TOPICS) &&
               !layout_has(row->layout, COLUMN_TYPE) && !row->layout->has_row_ids) {
        /* In a table of posts one may lack a topic, but in a list of pairs that is a fault. */
        return error_set(err, STATUS_INVALID, "topic is missing");
    }
    if (!has_value(row, COLUMN_TOPICS)) return STATUS_OK;
    return cell_add_topics(row->batch, csv_without_guard(cell_of(row, COLUMN_TOPICS)), err);
}

static enum status read_count(const struct file_row *row, struct event *event, struct error *err) {
    if (event->type != EVENT_POST || cell_of(row, COLUMN_COUNT).length == 0) return STATUS_OK;
    return cell_to_count(cell_of(row, COLUMN_COUNT), &event->count, err);
}

static enum status read_time(const struct file_row *row, struct event *event, struct error *err) {
    if (!has_value(row, COLUMN_TIME)) return STATUS_OK;
    struct text cell = cell_of(row, COLUMN_TIME);
    enum date_reading reading = date_parse(cell, row->layout->date_order, &event->time_ms);
    if (reading != DATE_READ) return date_error(cell, reading, err);
    if (event->type != EVENT_POST || !cell_is_day_number(cell)) return STATUS_OK;
    return error_set(err, STATUS_INVALID,
                     "time %s looks like a spreadsheet's count of days; format the column as dates",
                     text_quote(cell).string);
}

/* The way back has a key of its own, since a key maps to one edge. */
static enum status add_reverse(const struct file_row *row, struct error *err) {
    struct event_batch *batch = row->batch;
    struct event reverse = batch->events[batch->count - 1];
    reverse.user = reverse.target;
    reverse.target = batch->events[batch->count - 1].user;
    if (reverse.row_key.length) {
        struct file_row_key parts = key_of(row, reverse.type);
        struct buffer table = {0};
        buffer_add_text(&table, parts.table);
        buffer_add_string(&table, ".reverse");
        enum status st = row_key_keep(batch, buffer_text(&table), parts.key, &reverse.row_key, err);
        buffer_free(&table);
        TRY(st);
    }
    *event_batch_add(batch, reverse.type) = reverse;
    return STATUS_OK;
}

static enum status add_pair(const struct file_row *row, struct meaning meaning, struct error *err) {
    struct event *event = event_batch_add(row->batch, meaning.type);
    TRY(read_key(row, event, err));
    TRY(read_accounts(row, event, err));
    TRY(read_topics(row, event, err));
    TRY(read_count(row, event, err));
    TRY(read_time(row, event, err));
    bool two_ways =
        meaning.mutual && (event->type == EVENT_FOLLOW || event->type == EVENT_UNFOLLOW);
    return two_ways ? add_reverse(row, err) : STATUS_OK;
}

/* One pair for each account in the cell, which takes the role. */
static enum status add_list(struct file_row row, struct meaning meaning, enum column_role role,
                            struct text cell, struct error *err) {
    bool is_none = text_is(cell, "None") || text_is(cell, "null");
    if (cell_is_missing(cell) || (is_none && !row.layout->options->verbatim_ids)) return STATUS_OK;
    for (struct list_cursor list = list_of(cell, row.layout->list_separators); list_next(&list);) {
        row.accounts[role] = list.item;
        TRY(add_pair(&row, meaning, err));
    }
    return STATUS_OK;
}

static enum status refuse_state(const struct layout *layout, const struct record *record,
                                size_t column, const char *what, struct error *err) {
    return error_set(err, STATUS_INVALID,
                     "%s is %s, which %s; give --where CONDITION to say which rows to load, or "
                     "--where true for all",
                     layout_column_label(layout, column).string,
                     text_quote(record_field(record, column)).string, what);
}

static const char in_doubt[] = "may mean that the row is not in force";

static enum status add_events(struct file_row *row, struct error *err) {
    const struct layout *layout = row->layout;
    if (layout->where) {
        struct text cells[CONDITION_MAX_COLUMNS];
        bool holds = false;
        for (size_t i = 0; i < condition_column_count(layout->where); i++) {
            cells[i] = record_field(row->record, layout->where_columns[i]);
        }
        TRY(condition_test(layout->where, cells, &holds, err));
        if (!holds) return STATUS_OK;
    }
    struct meaning meaning;
    TRY(read_meaning(row, &meaning, err));
    if (layout->states.count > 0 && (meaning.type == EVENT_FOLLOW || meaning.type == EVENT_BLOCK)) {
        size_t column = 0;
        enum row_state state = states_judge(&layout->states, row->record, &column);
        if (state == ROW_LEFT_OUT) return STATUS_OK;
        if (state == ROW_IN_DOUBT) return refuse_state(layout, row->record, column, in_doubt, err);
    }
    struct text sign = record_field(row->record, (size_t)layout->sign_column);
    if (meaning.type == EVENT_FOLLOW && sign.length > 1 && sign.data[0] == '-') {
        return error_set(err, STATUS_INVALID,
                         "column %d is %s, which may mean distrust or a removal (to ignore it, "
                         "give --user-column and --target-column)",
                         layout->sign_column + 1, text_quote(sign).string);
    }
    if (!layout->list_separators || !event_type_has_target(meaning.type))
        return add_pair(row, meaning, err);
    TRY(add_list(*row, meaning, layout->list_role, row->accounts[layout->list_role], err));
    row->accounts[COLUMN_TARGET] = row->accounts[COLUMN_USER];
    return add_list(*row, meaning, COLUMN_USER,
                    record_field(row->record, (size_t)layout->followers_column), err);
}

enum status row_to_events(const struct layout *layout, const struct record *record,
                          struct event_batch *batch, struct error *err) {
    struct file_row row = {.layout = layout, .record = record, .batch = batch};
    for (enum column_role role = COLUMN_USER; role <= COLUMN_TARGET; role++) {
        int column = layout->columns[role];
        row.accounts[role] = column == COLUMN_OWNER ? text_of(layout->options->user)
                                                    : record_field(record, (size_t)column);
    }
    struct event_mark mark = event_batch_mark(batch);
    enum status st = add_events(&row, err);
    if (st != STATUS_OK) event_batch_rewind(batch, mark);
    return st;
}

enum status rows_check_states(const struct layout *layout, const struct body *body, uint64_t *line,
                              struct error *err) {
    size_t left_out = 0;
    size_t column = 0;
    for (size_t i = 0; i < body->count; i++) {
        const struct record *record = &body->rows[i]->record;
        enum row_state state = states_judge(&layout->states, record, &column);
        left_out += state == ROW_LEFT_OUT;
        if (state != ROW_IN_DOUBT && left_out < body->count) continue;
        *line = body->rows[i]->line;
        return refuse_state(
            layout, record, column,
            state == ROW_IN_DOUBT ? in_doubt : "would leave this row out, like all before it", err);
    }
    return STATUS_OK;
}
