#include "connectors/tables/row_change.h"

#include <ctype.h>

#include "connectors/tables/cells.h"
#include "connectors/tables/columns.h"
#include "connectors/tables/topics.h"
#include "core/event/names.h"

struct row_translation {
    const struct row_change *change;
    const struct table_mapping *mapping;
    struct event_batch *batch;
    size_t first_event;
};

static const struct {
    enum event_type add;
    enum event_type remove;
} edge_types[TABLE_EVENT_COUNT] = {
    [TABLE_FOLLOW] = {EVENT_FOLLOW, EVENT_UNFOLLOW},
    [TABLE_FRIENDSHIP] = {EVENT_FOLLOW, EVENT_UNFOLLOW},
    [TABLE_BLOCK] = {EVENT_BLOCK, EVENT_UNBLOCK},
    [TABLE_HIDE] = {EVENT_HIDE, EVENT_UNHIDE},
};

static bool has_column(const struct table_row *row, size_t field) {
    return row && row->binding->columns[field] != COLUMN_ABSENT;
}

static bool has_id(const struct table_row *row, size_t field) {
    return row && row->cells[field].length > 0;
}

static bool has_key(const struct row_translation *in, const struct table_row *row) {
    for (size_t field = FIELD_KEY + 1; field < FIELD_USER && in->mapping->columns[field]; field++) {
        if (!has_id(row, field)) return false;
    }
    return has_id(row, FIELD_KEY);
}

/* Where the database logs only the key of an old row, its other columns come as null, "" or 0. */
static bool is_filler(const struct row_translation *in, const struct table_row *row, size_t field) {
    if (!has_id(row, field)) return true;
    if (row != in->change->before || !text_is(row->cells[field], "0")) return false;
    for (size_t key = FIELD_KEY; key < FIELD_USER; key++) {
        if (row->binding->columns[key] == row->binding->columns[field]) return false;
    }
    return has_column(row, FIELD_KEY);
}

static bool names_edge(const struct row_translation *in, const struct table_row *row) {
    return !is_filler(in, row, FIELD_USER) && !is_filler(in, row, FIELD_TARGET) &&
           !text_equal(row->cells[FIELD_USER], row->cells[FIELD_TARGET]);
}

static bool is_deleted(const struct table_row *row) {
    return cell_is_set(row->cells[FIELD_DELETED]);
}

static enum status test_rule(const struct table_rule *rule, const struct table_row *row,
                             bool *holds, struct error *err) {
    *holds = true;
    return rule->condition ? condition_test(rule->condition, &row->cells[rule->field], holds, err)
                           : STATUS_OK;
}

static enum status is_present(const struct row_translation *in, const struct table_row *row,
                              bool *present, struct error *err) {
    *present = false;
    return is_deleted(row) ? STATUS_OK : test_rule(&in->mapping->where, row, present, err);
}

static void count_keyless_delete(const struct row_translation *in) {
    if (in->change->op == ROW_DELETE) {
        feed_counts_add(in->change->counts, FEED_KEYLESS_DELETES, text_of(""));
    }
}

static struct event *add_event(const struct row_translation *in, enum event_type type) {
    struct event *event = event_batch_add(in->batch, type);
    event->continues = in->batch->count - 1 > in->first_event;
    event->time_ms = in->change->arrival_ms == INT64_MAX ? 0 : in->change->arrival_ms;
    return event;
}

static enum status check_fit(const struct table_row *row, size_t field, struct error *err) {
    if (row->unfit[field] == NULL) return STATUS_OK;
    return error_set(err, STATUS_INVALID, "the %s column must be a string or an integer, not %s",
                     table_field_name((enum table_field)field), row->unfit[field]);
}

static enum status keep_id(const struct row_translation *in, const struct table_row *row,
                           size_t field, struct event_text *out, struct error *err) {
    TRY(check_fit(row, field, err));
    TRY(account_id_check(row->cells[field],
                         field == FIELD_USER ? "the user column" : "the target column", err));
    *out = event_batch_keep(in->batch, row->cells[field]);
    return STATUS_OK;
}

static struct event_text text_since(const struct buffer *text, size_t start) {
    return (struct event_text){(uint32_t)start, (uint32_t)(text->length - start)};
}

/* What tells the row from others with the same key: its schema, its partition, or both. A dump of a
 * partition need not name the schema public. */
static struct event_text keep_schema(const struct row_translation *in) {
    struct buffer *text = &in->batch->text;
    struct table_name name = in->change->name;
    if (name.schema.length == 0) name.schema = in->mapping->schema;
    bool is_partition = name.table.length > in->mapping->table.length;
    size_t start = text->length;
    if (!is_partition || !text_is(name.schema, "public")) buffer_add_text(text, name.schema);
    if (is_partition && text->length > start) buffer_add_char(text, '.');
    if (is_partition) buffer_add_text(text, name.table);
    for (size_t i = start; i < text->length; i++) {
        text->data[i] = (char)tolower((unsigned char)text->data[i]);
    }
    return text_since(text, start);
}

/* "TABLE/KEY". The columns of a longer key are joined by commas, with their own commas escaped. The
 * way back of a friendship has a key of its own, since a key maps to one edge. */
static enum status keep_key(const struct row_translation *in, const struct table_row *row,
                            bool is_reverse, struct event *event, struct error *err) {
    if (!has_key(in, row)) return STATUS_OK;
    struct buffer *text = &in->batch->text;
    bool is_composite = in->mapping->columns[FIELD_KEY + 1] != NULL;
    size_t start = text->length;
    buffer_add_text(text, in->mapping->table);
    buffer_add_string(text, is_reverse ? ".reverse/" : "/");
    for (size_t field = FIELD_KEY; field < FIELD_USER && has_id(row, field); field++) {
        TRY(check_fit(row, field, err));
        struct text cell = row->cells[field];
        if (field > FIELD_KEY) buffer_add_char(text, ',');
        /* A dump and a stream each write a time their own way. */
        int64_t us = 0;
        if (is_composite && cell_to_microseconds(cell, &us)) {
            buffer_printf(text, "%jd", (intmax_t)us);
            continue;
        }
        for (size_t i = 0; i < cell.length; i++) {
            if (is_composite && (cell.data[i] == ',' || cell.data[i] == '\\'))
                buffer_add_char(text, '\\');
            buffer_add_char(text, cell.data[i]);
        }
    }
    event->row_key = text_since(text, start);
    if (event->row_key.length > EVENT_MAX_ROW_KEY_BYTES) {
        return error_set(err, STATUS_INVALID, "the row key is %u bytes long; the limit is %d",
                         event->row_key.length, EVENT_MAX_ROW_KEY_BYTES);
    }
    if (!text_is_utf8(event_batch_text(in->batch, event->row_key))) {
        return error_set(err, STATUS_INVALID, "the row key is not UTF-8");
    }
    event->row_schema = keep_schema(in);
    if (event->row_schema.length > 0) {
        TRY(account_id_check(event_batch_text(in->batch, event->row_schema), "the schema", err));
    }
    event->row_is_new = in->change->op == ROW_INSERT;
    /* A back-fill must be keyed in Kafka as the deletes that follow it. */
    event->by_row = event->type != EVENT_POST && event->type != EVENT_INTERACT;
    return STATUS_OK;
}

/* 0 if it is not set. A column that only has a usual name may hold anything, so it is no fault. */
static enum status read_time(const struct row_translation *in, const struct table_row *row,
                             enum table_field field, int64_t *ms, struct error *err) {
    if (cell_to_time(row->cells[field], ms)) return STATUS_OK;
    *ms = 0;
    if (field == FIELD_TIME && (!in->mapping->columns[field] || in->mapping->is_shorthand))
        return STATUS_OK;
    return error_set(err, STATUS_INVALID, "the %s column holds %s, which is no time",
                     table_field_name(field), text_quote(row->cells[field]).string);
}

/* The row's own time, or else that of the change. A snapshot says nothing of when a follow began.
 */
static enum status set_time(const struct row_translation *in, struct event *event,
                            struct error *err) {
    const struct row_change *change = in->change;
    int64_t ms = 0;
    TRY(read_time(in, change->after, FIELD_TIME, &ms, err));
    if (ms == 0 && change->op == ROW_READ && event->type == EVENT_FOLLOW) {
        event->time_ms = 0;
    } else if (ms != 0 || change->changed_ms != 0) {
        event->time_ms = MIN(ms ? ms : change->changed_ms, change->arrival_ms);
    }
    return STATUS_OK;
}

static bool lacks_topics(const struct table_row *row) {
    return text_is(row->cells[FIELD_TOPICS], CELL_UNAVAILABLE) ||
           text_is(row->cells[FIELD_HASHTAGS_IN], CELL_UNAVAILABLE);
}

static enum status add_topics(const struct row_translation *in, const struct table_row *row,
                              struct error *err) {
    struct text topics = row->cells[FIELD_TOPICS];
    if (!cell_is_missing(topics) && !text_is(topics, CELL_UNAVAILABLE)) {
        TRY((row->binding->has_one_topic ? cell_add_topic : cell_add_topics)(in->batch, topics,
                                                                             err));
    }
    return cell_add_hashtags(in->batch, row->cells[FIELD_HASHTAGS_IN], err);
}

/* Adds the event of a row's edge, or the two of a friendship. Unless `named`, it has only a key. */
static enum status add_edge_events(const struct row_translation *in, const struct table_row *row,
                                   bool removes, bool named, struct error *err) {
    const struct table_mapping *mapping = in->mapping;
    enum event_type type =
        removes ? edge_types[mapping->event].remove : edge_types[mapping->event].add;
    for (int reverse = 0; reverse <= (mapping->event == TABLE_FRIENDSHIP); reverse++) {
        struct event *event = add_event(in, type);
        TRY(keep_key(in, row, reverse, event, err));
        if (named) {
            TRY(keep_id(in, row, FIELD_USER, reverse ? &event->target : &event->user, err));
            TRY(keep_id(in, row, FIELD_TARGET, reverse ? &event->user : &event->target, err));
        }
        if (mapping->event == TABLE_HIDE) event->tag = event_batch_keep(in->batch, mapping->table);
        if (removes) {
            /* The key of a row that failed `where` was never stored. */
            event->must_resolve =
                !named && in->change->op == ROW_DELETE && !mapping->where.condition;
            continue;
        }
        TRY(set_time(in, event, err));
        if (type == EVENT_HIDE) TRY(read_time(in, row, FIELD_UNTIL, &event->until_ms, err));
        if (type != EVENT_FOLLOW) continue;
        event->keeps_label = lacks_topics(row);
        if (!event->keeps_label) TRY(add_topics(in, row, err));
    }
    return STATUS_OK;
}

/* A removal names its accounts where it can, as the row may have been loaded without its key. */
static enum status change_edge(const struct row_translation *in, struct error *err) {
    const struct table_row *before = in->change->before;
    const struct table_row *after = in->change->after;
    enum row_op op = in->change->op;
    if (after == NULL) {
        bool named = names_edge(in, before);
        if (named || has_key(in, before)) return add_edge_events(in, before, true, named, err);
        count_keyless_delete(in);
        return STATUS_OK;
    }
    if (before && names_edge(in, before) &&
        (!text_equal(before->cells[FIELD_USER], after->cells[FIELD_USER]) ||
         !text_equal(before->cells[FIELD_TARGET], after->cells[FIELD_TARGET]))) {
        TRY(add_edge_events(in, before, true, true, err));
    }
    bool present = false;
    TRY(is_present(in, after, &present, err));
    if (present) return add_edge_events(in, after, false, true, err);
    /* An ended row in a snapshot must not take the edge of a live row for the same pair. */
    bool named = op != ROW_READ && names_edge(in, after);
    if (op == ROW_INSERT || (!named && !has_key(in, after))) return STATUS_OK;
    return add_edge_events(in, after, true, named, err);
}

/* Whether an update may be the one that brings the row into `where`, as when a draft is published.
 * Without the old row, that is safe only while the store would still know the key of a repeat. */
static bool may_have_entered(const struct row_translation *in) {
    const struct row_change *change = in->change;
    const struct table_row *before = change->before;
    struct error ignored;
    bool was_present = true;
    int64_t ms = 0;
    if (in->mapping->where.condition == NULL || lacks_topics(change->after)) return false;
    if (before && !is_filler(in, before, FIELD_USER) &&
        table_binding_check(in->mapping, before->binding, &ignored) == STATUS_OK &&
        is_present(in, before, &was_present, &ignored) == STATUS_OK) {
        return !was_present;
    }
    return has_key(in, change->after) && cell_to_time(change->after->cells[FIELD_TIME], &ms) &&
           ms > change->arrival_ms - change->post_window_ms;
}

/* A post or an interaction counts once, and cannot be taken back. */
static enum status change_activity(const struct row_translation *in, struct error *err) {
    const struct table_row *row = in->change->after;
    bool present = false;
    if (row) TRY(is_present(in, row, &present, err));
    if (!present || (in->change->op == ROW_UPDATE && !may_have_entered(in))) return STATUS_OK;
    bool is_post = in->mapping->event == TABLE_POST;
    struct event *event = add_event(in, is_post ? EVENT_POST : EVENT_INTERACT);
    TRY(keep_key(in, row, false, event, err));
    TRY(keep_id(in, row, FIELD_USER, &event->user, err));
    TRY(set_time(in, event, err));
    if (!is_post) {
        struct text kind = row->cells[FIELD_KIND];
        if (!cell_is_null(kind)) {
            TRY(account_id_check(kind, "the kind column", err));
            event->tag = event_batch_keep(in->batch, kind);
        }
        return keep_id(in, row, FIELD_TARGET, &event->target, err);
    }
    if (!cell_is_null(row->cells[FIELD_POST_COUNT])) {
        TRY(cell_to_count(row->cells[FIELD_POST_COUNT], &event->count, err));
    }
    return add_topics(in, row, err);
}

/* Adds "NAME:VALUE", with a space for each byte that an attribute cannot hold. A value that is
 * still unfit sets nothing: rejecting the row would also lose, say, its suspension. */
static void add_attribute_value(struct event_batch *batch, const char *name, struct text value) {
    char bytes[EVENT_MAX_TAG_BYTES];
    size_t length = strlen(name);
    if (length + 1 + value.length > sizeof bytes) return;
    memcpy(bytes, name, length + 1);
    bytes[length++] = ':';
    /* A dump writes an array as {a,b}, and a stream as ["a","b"]. */
    bool is_array = value.length > 0 && byte_is_one_of(value.data[0], "[{") &&
                    byte_is_one_of(value.data[value.length - 1], "]}");
    for (size_t i = 0; i < value.length; i++) {
        char c = value.data[i];
        if (is_array && byte_is_one_of(c, "[]{}\"")) continue;
        bytes[length++] = (char)(c == ',' || iscntrl((unsigned char)c) ? ' ' : c);
    }
    if (bytes[length - 1] == ':' && is_array) return;
    struct text attribute = {bytes, length};
    struct error ignored;
    if (attribute_check(attribute, "", &ignored) == STATUS_OK)
        event_batch_add_item(batch, attribute);
}

static enum status add_attributes(const struct row_translation *in, struct event_text user,
                                  struct error *err) {
    const struct table_row *row = in->change->after;
    struct event *event = add_event(in, EVENT_ATTRIBUTES);
    event->user = user;
    /* The event lists what it clears, and then what it sets. */
    for (int setting = 0; setting <= 1; setting++) {
        event->count = event->item_count;
        for (size_t i = 0; i < in->mapping->attribute_count; i++) {
            const struct table_rule *rule = &in->mapping->attributes[i];
            struct text value = row->cells[rule->field];
            bool holds = false;
            if (rule->condition) {
                TRY(test_rule(rule, row, &holds, err));
                if (holds == setting) event_batch_add_item(in->batch, text_of(rule->name));
            } else if (!text_is(value, CELL_UNAVAILABLE) && !(setting && cell_is_null(value))) {
                add_attribute_value(in->batch, rule->name, setting ? value : text_of("*"));
            }
        }
    }
    return STATUS_OK;
}

/* Any text counts as set, so a column of states such as "active" would erase every account. The
 * debezium.* keys have always taken any text. */
static enum status check_erasure(const struct row_translation *in, struct text cell,
                                 struct error *err) {
    if (in->mapping->is_shorthand || cell_is_bool(cell) || text_has_any_of(cell, "0123456789"))
        return STATUS_OK;
    return error_set(
        err, STATUS_INVALID,
        "the deleted column holds %s, which is no flag, number or time; test a state with where",
        text_quote(cell).string);
}

static enum status change_account(const struct row_translation *in, struct error *err) {
    const struct row_change *change = in->change;
    const struct table_row *row = change->after ? change->after : change->before;
    if (change->after == NULL && is_filler(in, row, FIELD_USER)) {
        count_keyless_delete(in);
        return STATUS_OK;
    }
    struct event_text user;
    TRY(keep_id(in, row, FIELD_USER, &user, err));
    if (change->after == NULL || is_deleted(row)) {
        if (change->after) TRY(check_erasure(in, row->cells[FIELD_DELETED], err));
        add_event(in, EVENT_DELETE)->user = user;
        return STATUS_OK;
    }
    /* Only a create undoes a deletion, so an update of an erased account's row changes nothing. */
    if (change->op == ROW_READ || change->op == ROW_INSERT)
        add_event(in, EVENT_CREATE)->user = user;
    bool has_flag = !cell_is_missing(row->cells[FIELD_ACTIVE]);
    if (has_flag || in->mapping->where.condition) {
        bool active = false;
        TRY(test_rule(&in->mapping->where, row, &active, err));
        active &= !has_flag || cell_is_set(row->cells[FIELD_ACTIVE]);
        add_event(in, active ? EVENT_REACTIVATE : EVENT_DEACTIVATE)->user = user;
    }
    /* Even without attributes, this makes an account that was never seen exist. */
    bool needed = in->mapping->attribute_count > 0 || in->batch->count == in->first_event;
    return needed ? add_attributes(in, user, err) : STATUS_OK;
}

enum status row_change_to_events(const struct row_change *change, struct event_batch *batch,
                                 struct error *err) {
    const struct table_mapping *mapping = change->mapping;
    struct event_mark mark = event_batch_mark(batch);
    const struct row_translation in = {change, mapping, batch, mark.count};
    enum status st =
        change->after ? table_binding_check(mapping, change->after->binding, err) : STATUS_OK;
    if (st == STATUS_OK) {
        switch (mapping->event) {
        case TABLE_ACCOUNT: st = change_account(&in, err); break;
        case TABLE_POST:
        case TABLE_INTERACT: st = change_activity(&in, err); break;
        default: st = change_edge(&in, err);
        }
    }
    if (st == STATUS_OK) return st;
    event_batch_rewind(batch, mark);
    return error_context(err, st, "table %s", mapping->name);
}
