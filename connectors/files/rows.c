#include "connectors/files/rows.h"

#include "connectors/files/cells.h"
#include "connectors/files/dates.h"
#include "core/event/names.h"

struct row {
    const struct layout *layout;
    const struct record *record;
    struct event_batch *batch;
};

static struct text cell_of(const struct row *row, enum column_role role) {
    return record_field(row->record, (size_t)row->layout->columns[role]);
}

static inline bool has_value(const struct row *row, enum column_role role) {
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
                     "type %s is not an event type (--type-column none ignores the column)",
                     text_quote(cell).string);
}

/* In a log of changes to rows, "create" and "delete" speak of the row, and not of its account. */
static enum status read_meaning(const struct row *row, struct meaning *meaning, struct error *err) {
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

static enum status read_id(const struct row *row, enum column_role role, struct event_text *out,
                           struct error *err) {
    const char *field = role == COLUMN_USER ? "user" : "target";
    struct text id = cell_of(row, role);
    if (!cell_is_digits(id) || id.length > EVENT_MAX_ID_BYTES) {
        if (!row->layout->options->verbatim_ids) {
            TRY(cell_check_intact(id, field, err));
            if (!row->layout->is_json) id = cell_unguard(id);
        }
        TRY(account_id_check(id, field, err));
    }
    *out = event_batch_keep(row->batch, id);
    return STATUS_OK;
}

struct row_key {
    struct text table;
    struct text key;
};

static struct row_key key_of(const struct row *row, enum event_type type) {
    struct text cell = cell_of(row, COLUMN_ROW_KEY);
    const char *slash = row->layout->has_whole_keys ? memchr(cell.data, '/', cell.length) : NULL;
    if (slash == NULL) return (struct row_key){layout_table(row->layout, type), cell};
    struct text table = {cell.data, (size_t)(slash - cell.data)};
    return (struct row_key){table, text_after(cell, table.length + 1)};
}

static enum status read_key(const struct row *row, struct event *event, struct error *err) {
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
    struct row_key parts = key_of(row, event->type);
    return row_key_keep(row->batch, parts.table, parts.key, &event->row_key, err);
}

static enum status read_accounts(const struct row *row, struct event *event, struct error *err) {
    bool removal = event->type == EVENT_UNFOLLOW || event->type == EVENT_UNBLOCK;
    if (removal && event->row_key.length && !has_value(row, COLUMN_USER) &&
        !has_value(row, COLUMN_TARGET)) {
        return STATUS_OK;
    }
    TRY(read_id(row, COLUMN_USER, &event->user, err));
    if (!event_type_has_target(event->type)) return STATUS_OK;
    return read_id(row, COLUMN_TARGET, &event->target, err);
}

static enum status read_topics(const struct row *row, struct event *event, struct error *err) {
    if (event->type != EVENT_POST && event->type != EVENT_FOLLOW) return STATUS_OK;
    if (has_value(row, COLUMN_TOPIC)) {
        TRY(cell_add_topic(row->batch, cell_of(row, COLUMN_TOPIC), err));
    } else if (event->type == EVENT_POST && !layout_has(row->layout, COLUMN_TOPICS) &&
               !layout_has(row->layout, COLUMN_TYPE) && !row->layout->has_row_ids) {
        /* In a table of posts one may lack a topic, but in a list of pairs that is a fault. */
        return error_set(err, STATUS_INVALID, "topic is missing");
    }
    if (!has_value(row, COLUMN_TOPICS)) return STATUS_OK;
    return cell_add_topics(row->batch, cell_of(row, COLUMN_TOPICS), err);
}

static enum status read_count(const struct row *row, struct event *event, struct error *err) {
    if (event->type != EVENT_POST || cell_of(row, COLUMN_COUNT).length == 0) return STATUS_OK;
    TRY(cell_to_count(cell_of(row, COLUMN_COUNT), &event->count, err));
    if (event->count >= 1 && event->count <= UINT32_MAX) return STATUS_OK;
    return error_set(err, STATUS_INVALID, "count must be from 1 to %u", UINT32_MAX);
}

/* A spreadsheet counts days from 1900, so its dates of 1954 to 2119 read as 1 January 1970. */
static bool is_day_number(int64_t ms) {
    return ms >= 20000 * 1000 && ms < 80000 * 1000;
}

static enum status read_time(const struct row *row, struct event *event, struct error *err) {
    if (!has_value(row, COLUMN_TIME)) return STATUS_OK;
    struct text cell = cell_of(row, COLUMN_TIME);
    enum date_reading reading = date_parse(cell, row->layout->date_order, &event->time_ms);
    if (reading != DATE_READ) return date_error(cell, reading, err);
    if (event->type != EVENT_POST || !is_day_number(event->time_ms)) return STATUS_OK;
    return error_set(err, STATUS_INVALID,
                     "time %s looks like a spreadsheet's count of days; format the column as dates",
                     text_quote(cell).string);
}

/* Where the column cannot be null, the first or the last date of all stands for "never". */
static bool says_yes(struct text cell) {
    static const char *const noes[] = {"false", "f",   "no", "n",   "none",
                                       "null",  "nil", "na", "nat", "infinity"};
    static const char *const nevers[] = {"0000-", "0001-", "1970-01-01", "9999-"};
    if (text_find_any_case(cell, noes, COUNT_OF(noes)) < COUNT_OF(noes)) return false;
    for (size_t i = 0; i < COUNT_OF(nevers); i++) {
        if (text_starts_with(cell, nevers[i])) return false;
    }
    double number = 0;
    return text_to_double(cell, &number) ? number > 0 : !cell_is_missing(cell);
}

/* Rows that have the right cells and yet are no data. */
static enum status check_sense(const struct row *row, const struct event *event,
                               struct error *err) {
    const struct layout *layout = row->layout;
    struct text sign = record_field(row->record, (size_t)layout->sign_column);
    if (event->type == EVENT_FOLLOW && sign.length > 1 && sign.data[0] == '-') {
        return error_set(err, STATUS_INVALID,
                         "column %d is %s, which may mean distrust or a removal (to ignore it, "
                         "give --user-column and --target-column)",
                         layout->sign_column + 1, text_quote(sign).string);
    }
    struct text deleted = record_field(row->record, (size_t)layout->deleted_column);
    bool adds_edge = event->type == EVENT_FOLLOW || event->type == EVENT_BLOCK;
    if (adds_edge && deleted.length > 0 && says_yes(deleted)) {
        return error_set(err, STATUS_INVALID,
                         "column %d is %s, which marks the row as deleted (to load such rows, "
                         "give --user-column and --target-column)",
                         layout->deleted_column + 1, text_quote(deleted).string);
    }
    struct text user = cell_of(row, COLUMN_USER);
    if (layout->numeric_users && user.length > 0 && user.data[0] > '9' &&
        !layout->options->verbatim_ids &&
        (text_is_any_case(user, "total") || text_is_any_case(user, "grand total"))) {
        return error_set(err, STATUS_INVALID, "this is a row of totals");
    }
    return STATUS_OK;
}

/* The way back has a key of its own, since a key maps to one edge. */
static enum status add_reverse(const struct row *row, struct error *err) {
    struct event_batch *batch = row->batch;
    struct event reverse = batch->events[batch->count - 1];
    reverse.user = reverse.target;
    reverse.target = batch->events[batch->count - 1].user;
    if (reverse.row_key.length) {
        struct row_key parts = key_of(row, reverse.type);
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

static enum status add_events(const struct row *row, struct error *err) {
    struct meaning meaning;
    TRY(read_meaning(row, &meaning, err));
    struct event *event = event_batch_add(row->batch, meaning.type);
    TRY(check_sense(row, event, err));
    TRY(read_key(row, event, err));
    TRY(read_accounts(row, event, err));
    TRY(read_topics(row, event, err));
    TRY(read_count(row, event, err));
    TRY(read_time(row, event, err));
    bool two_ways =
        meaning.mutual && (event->type == EVENT_FOLLOW || event->type == EVENT_UNFOLLOW);
    return two_ways ? add_reverse(row, err) : STATUS_OK;
}

enum status row_to_events(const struct layout *layout, const struct record *row,
                          struct event_batch *batch, struct error *err) {
    struct event_mark mark = event_batch_mark(batch);
    enum status st = add_events(&(struct row){layout, row, batch}, err);
    if (st != STATUS_OK) event_batch_rewind(batch, mark);
    return st;
}
