/* cairn's own format, as docs/events.md describes it. */
#include <math.h>

#include "connectors/formats/decoding.h"
#include "connectors/tables/columns.h"
#include "core/event/names.h"

enum field {
    TYPE,
    USER,
    TARGET,
    TS,
    TOPICS,
    TOPIC,
    COUNT,
    ROW_KEY,
    POSTS,
    WEIGHTS,
    IF_KNOWN,
    BY_ROW,
    ROW_SCHEMA,
    ROW_IS_NEW,
    VERSION,
    PREFIX,
    KEEP_TOPICS,
    SET,
    CLEAR,
    REASON,
    UNTIL,
    KIND,
    TARGETS,
    SURFACE,
    RESTORE,
    WEIGHT,
    SHOWN,
    ACCEPTED,
    FIRST_SEEN,
    LAST_FOLLOW,
    LAST_GAINED,
    MADE,
    GAINED,
    FIELD_COUNT
};

enum {
    EVERY_TYPE = EVENT_BIT(TYPE_COUNT) - 1,
    HIDING = EVENT_BIT(HIDE) | EVENT_BIT(UNHIDE),
};

/* Each field, and the types that read it. Any other key is ignored. */
static const struct {
    const char *name;
    unsigned types;
} field_table[FIELD_COUNT] = {
    [TYPE] = {"type", EVERY_TYPE},
    [USER] = {"user", EVERY_TYPE},
    [TARGET] = {"target", EVERY_TYPE},
    [TS] = {"ts", EVERY_TYPE},
    [TOPICS] = {"topics", EVENT_BIT(FOLLOW) | EVENT_BIT(POST)},
    [TOPIC] = {"topic", EVENT_BIT(POST)},
    [COUNT] = {"count", EVENT_BIT(POST)},
    [ROW_KEY] = {"row_key", KEYED_TYPES},
    [POSTS] = {"posts", EVENT_BIT(PROFILE)},
    [WEIGHTS] = {"weights", EVENT_BIT(PROFILE)},
    [IF_KNOWN] = {"if_known", REMOVAL_TYPES},
    [BY_ROW] = {"by_row", KEYED_TYPES},
    [ROW_SCHEMA] = {"row_schema", KEYED_TYPES},
    [ROW_IS_NEW] = {"row_is_new", KEYED_TYPES},
    [VERSION] = {"version", KEYED_TYPES},
    [PREFIX] = {"prefix", REMOVAL_TYPES},
    [KEEP_TOPICS] = {"keep_topics", EVENT_BIT(FOLLOW)},
    [SET] = {"set", EVENT_BIT(ATTRIBUTES)},
    [CLEAR] = {"clear", EVENT_BIT(ATTRIBUTES)},
    [REASON] = {"reason", HIDING},
    [UNTIL] = {"until", EVENT_BIT(HIDE)},
    [KIND] = {"kind", EVENT_BIT(INTERACT)},
    [TARGETS] = {"targets", EVENT_BIT(SHOWN)},
    [SURFACE] = {"surface", EVENT_BIT(SHOWN) | EVENT_BIT(FEEDBACK)},
    [RESTORE] = {"restore",
                 EVENT_BIT(FOLLOW) | EVENT_BIT(UNFOLLOW) | EVENT_BIT(INTERACT) | EVENT_BIT(SHOWN)},
    [WEIGHT] = {"weight", EVENT_BIT(INTERACT) | EVENT_BIT(SHOWN)},
    [SHOWN] = {"shown", EVENT_BIT(FEEDBACK)},
    [ACCEPTED] = {"accepted", EVENT_BIT(SHOWN) | EVENT_BIT(FEEDBACK)},
    [FIRST_SEEN] = {"first_seen", EVENT_BIT(ACTIVITY)},
    [LAST_FOLLOW] = {"last_follow", EVENT_BIT(ACTIVITY)},
    [LAST_GAINED] = {"last_gained", EVENT_BIT(ACTIVITY)},
    [MADE] = {"made", EVENT_BIT(ACTIVITY)},
    [GAINED] = {"gained", EVENT_BIT(ACTIVITY)},
};

/* Far above any real weight, and far enough below overflow for sums of squares. */
static const double MAX_WEIGHT = 1e30;

static enum field field_named(struct text name, bool any_case) {
    enum field field = 0;
    while (field < FIELD_COUNT && !(any_case ? text_is_any_case(name, field_table[field].name)
                                             : text_is(name, field_table[field].name))) {
        field++;
    }
    return field;
}

/* Of repeated keys, the first counts. Returns a bit for each field found. */
static uint64_t find_fields(const struct decoding *in, struct json_value root,
                            struct json_value fields[FIELD_COUNT]) {
    uint64_t found = 0;
    for (struct json_cursor member = json_walk(root); json_next(&member);) {
        enum field field = field_named(member.key, in->options->any_case);
        if (field == FIELD_COUNT || found >> field & 1) continue;
        found |= UINT64_C(1) << field;
        fields[field] = member.value;
    }
    return found;
}

static bool find_type(const struct decoding *in, struct json_value value, enum event_type *out) {
    struct text name = json_text(value);
    return in->options->any_case ? column_to_event_type(name, out) : event_type_parse(name, out);
}

static enum status refuse_type(struct json_value type, struct error *err) {
    if (!json_is_set(type)) return error_set(err, STATUS_INVALID, "type is missing");
    if (json_kind(type) != JSON_STRING) {
        return error_set(err, STATUS_INVALID, "type must be a string, not %s",
                         json_kind_name(type));
    }
    return error_set(err, STATUS_INVALID, "unknown type %s", text_quote(json_text(type)).string);
}

/* The row key, and the fields that mean something only beside one. */
static enum status read_row(struct decoding *in, const struct json_value *fields,
                            struct event *event, struct error *err) {
    if (!json_is_set(fields[ROW_KEY])) return STATUS_OK;
    struct digits storage;
    struct text key;
    TRY(field_text(fields[ROW_KEY], "row_key", &storage, &key, err));
    if (key.length == 0 || key.length > EVENT_MAX_ROW_KEY_BYTES) {
        return error_set(err, STATUS_INVALID, "row_key must be 1 to %d bytes long, not %zu",
                         EVENT_MAX_ROW_KEY_BYTES, key.length);
    }
    event->row_key = event_batch_keep(in->batch, key);
    json_to_bool(fields[BY_ROW], &event->by_row);
    json_to_bool(fields[ROW_IS_NEW], &event->row_is_new);
    json_to_u64(fields[VERSION], &event->row_version);
    json_to_bool(fields[PREFIX], &event->row_is_prefix);
    if (event->row_is_prefix && (key.data[key.length - 1] != '/' || json_is_set(fields[TARGET]))) {
        return error_set(err, STATUS_INVALID,
                         "with prefix, row_key must end in \"/\" and there is no target");
    }
    if (!json_is_set(fields[ROW_SCHEMA])) return STATUS_OK;
    return field_keep_id(in, fields[ROW_SCHEMA], "row_schema", &event->row_schema, err);
}

static enum status read_accounts(struct decoding *in, const struct json_value *fields,
                                 struct event *event, struct error *err) {
    if (event->type == EVENT_FEEDBACK) return STATUS_OK;
    if (REMOVAL_TYPES >> event->type & 1 && event->row_key.length &&
        !(json_is_set(fields[USER]) && json_is_set(fields[TARGET]))) {
        bool if_known = false;
        json_to_bool(fields[IF_KNOWN], &if_known);
        event->must_resolve = !if_known;
        return STATUS_OK;
    }
    TRY(field_keep_id(in, fields[USER], "user", &event->user, err));
    if (!event_type_has_target(event->type)) return STATUS_OK;
    return field_keep_id(in, fields[TARGET], "target", &event->target, err);
}

static enum status read_time(const struct json_value *fields, enum field field, int64_t *ms,
                             struct error *err) {
    struct json_value value = fields[field];
    if (field_to_time(value, ms)) return STATUS_OK;
    return error_set(err, STATUS_INVALID, "%s must be RFC 3339 or an epoch number, not %s",
                     field_table[field].name,
                     json_kind(value) == JSON_STRING ? text_quote(json_text(value)).string
                                                     : json_kind_name(value));
}

/* An epoch number's unit is guessed from its size, which puts a far future such as 253402300799
 * (the year 9999) in 1978. No hide ended before 2001, so such a number is in the next larger unit.
 */
static enum status read_until(const struct json_value *fields, int64_t *ms, struct error *err) {
    TRY(read_time(fields, UNTIL, ms, err));
    double number = 0;
    if (json_to_double(fields[UNTIL], &number) && number >= 1e11 && *ms < 1000000000000)
        *ms = MIN(*ms * 1000, 253402300799999);
    if (*ms < 0) *ms = 1; /* Long past, since 0 means never. */
    return STATUS_OK;
}

/* Null, absent and empty all mean none. */
static enum status read_tag(struct decoding *in, const struct json_value *fields, enum field field,
                            struct event *event, struct error *err) {
    struct json_value value = fields[field];
    if (!json_is_set(value) || (json_kind(value) == JSON_STRING && json_text(value).length == 0)) {
        return STATUS_OK;
    }
    return field_keep_id(in, value, field_table[field].name, &event->tag, err);
}

/* Adds an array of attributes or of account ids to the last event. */
static enum status read_items(struct decoding *in, const struct json_value *fields,
                              enum field field, struct error *err) {
    const char *name = field_table[field].name;
    struct json_value list = fields[field];
    bool accounts = field == TARGETS;
    if (!json_is_set(list)) {
        return accounts ? error_set(err, STATUS_INVALID, "%s is missing", name) : STATUS_OK;
    }
    if (json_kind(list) != JSON_ARRAY) {
        return error_set(err, STATUS_INVALID, "%s must be an array, not %s", name,
                         json_kind_name(list));
    }
    size_t limit = accounts ? EVENT_MAX_TARGETS : EVENT_MAX_ATTRIBUTES;
    const char *noun = accounts ? "a target" : "an attribute";
    if (json_length(list) > limit) {
        return error_set(err, STATUS_TOO_LARGE, "%s has %zu items; the limit is %zu", name,
                         json_length(list), limit);
    }
    for (struct json_cursor item = json_walk(list); json_next(&item);) {
        struct digits storage;
        struct text text;
        TRY(field_text(item.value, noun, &storage, &text, err));
        TRY(accounts ? account_id_check(text, noun, err) : attribute_check(text, noun, err));
        event_batch_add_item(in->batch, text);
    }
    return STATUS_OK;
}

static enum status read_value(struct decoding *in, struct json_value value, enum field field,
                              struct error *err) {
    double number = 0;
    if (!json_to_double(value, &number) || number < 0 || number > EVENT_MAX_VALUE) {
        return error_set(err, STATUS_INVALID, "%s must be a number from 0 to %g",
                         field_table[field].name, EVENT_MAX_VALUE);
    }
    event_batch_add_value(in->batch, fabs(number));
    return STATUS_OK;
}

static enum status read_post(struct decoding *in, const struct json_value *fields,
                             struct event *event, struct error *err) {
    TRY(field_count(fields[COUNT], "count", &event->count, err));
    TRY(field_add_topics(in, fields[TOPICS], "topics", err));
    if (!json_is_set(fields[TOPIC])) return STATUS_OK;
    struct text topic;
    if (!json_to_text(fields[TOPIC], &topic)) {
        return error_set(err, STATUS_INVALID, "topic must be a string, not %s",
                         json_kind_name(fields[TOPIC]));
    }
    return event_batch_add_topic(in->batch, topic, 0, err);
}

static enum status read_profile(struct decoding *in, const struct json_value *fields,
                                struct event *event, struct error *err) {
    if (!json_to_u64(fields[POSTS], &event->count)) {
        return error_set(err, STATUS_INVALID, "posts must be a whole number, 0 or more");
    }
    if (json_kind(fields[WEIGHTS]) != JSON_OBJECT) {
        return error_set(err, STATUS_INVALID, "weights must be an object, but is %s",
                         json_kind_name(fields[WEIGHTS]));
    }
    for (struct json_cursor member = json_walk(fields[WEIGHTS]); json_next(&member);) {
        double weight = 0;
        if (!json_to_double(member.value, &weight) || weight < 0 || weight > MAX_WEIGHT) {
            return error_set(err, STATUS_INVALID, "the weight of %s must be a number from 0 to %g",
                             text_quote(member.key).string, MAX_WEIGHT);
        }
        /* A -0 would not survive being written and read again. */
        TRY(event_batch_add_topic(in->batch, member.key, fabs(weight), err));
    }
    return STATUS_OK;
}

static enum status read_activity(struct decoding *in, const struct json_value *fields,
                                 struct error *err) {
    for (enum field field = FIRST_SEEN; field <= LAST_GAINED; field++) {
        int64_t ms = 0;
        if (json_is_set(fields[field])) TRY(read_time(fields, field, &ms, err));
        event_batch_add_value(in->batch, seconds_from_ms(MIN(ms, in->message->arrival_ms)));
    }
    for (enum field field = MADE; field <= GAINED; field++) {
        size_t count = field == MADE ? ACTIVITY_GAINED - ACTIVITY_MADE
                                     : ACTIVITY_VALUE_COUNT - ACTIVITY_GAINED;
        if (json_kind(fields[field]) != JSON_ARRAY || json_length(fields[field]) != count) {
            return error_set(err, STATUS_INVALID, "%s must be an array of %zu numbers",
                             field_table[field].name, count);
        }
        for (struct json_cursor item = json_walk(fields[field]); json_next(&item);) {
            TRY(read_value(in, item.value, field, err));
        }
    }
    return STATUS_OK;
}

bool event_reads_key(struct text type_name, struct text key) {
    enum field field = field_named(key, true);
    if (field == FIELD_COUNT) return false;
    enum event_type type;
    if (field_table[field].types == EVERY_TYPE) return true;
    return column_to_event_type(type_name, &type) && field_table[field].types >> type & 1;
}

bool native_recognises(const struct decoding *in, struct json_value root) {
    struct json_value fields[FIELD_COUNT] = {0};
    find_fields(in, root, fields);
    if (json_kind(fields[TYPE]) == JSON_ABSENT) return false;
    if (json_kind(fields[USER]) != JSON_ABSENT) return true;
    enum event_type type;
    if (!find_type(in, fields[TYPE], &type)) return false;
    /* A row may have a column "type" too, and it may well say "post" or "activity". */
    return (type != EVENT_POST && type <= EVENT_PROFILE) || !json_is_set(json_get(root, "id"));
}

enum status native_decode(struct decoding *in, struct json_value root, struct error *err) {
    struct json_value fields[FIELD_COUNT] = {0};
    uint64_t found = find_fields(in, root, fields);
    enum event_type type;
    if (!find_type(in, fields[TYPE], &type)) return refuse_type(fields[TYPE], err);
    for (; found; found &= found - 1) {
        int field = __builtin_ctzll(found);
        if (!(field_table[field].types >> type & 1)) fields[field] = (struct json_value){0};
    }
    struct event *event = decoding_add(in, type);
    TRY(read_row(in, fields, event, err));
    TRY(read_accounts(in, fields, event, err));
    if (json_is_set(fields[TS])) {
        int64_t ms = 0;
        TRY(read_time(fields, TS, &ms, err));
        decoding_set_time(in, event, ms);
    }
    json_to_bool(fields[RESTORE], &event->restores);
    switch (type) {
    case EVENT_FOLLOW:
        json_to_bool(fields[KEEP_TOPICS], &event->keeps_label);
        return field_add_topics(in, fields[TOPICS], "topics", err);
    case EVENT_POST: return read_post(in, fields, event, err);
    case EVENT_PROFILE: return read_profile(in, fields, event, err);
    case EVENT_ATTRIBUTES:
        TRY(read_items(in, fields, CLEAR, err));
        event->count = event->item_count;
        return read_items(in, fields, SET, err);
    case EVENT_HIDE:
    case EVENT_UNHIDE:
        if (json_is_set(fields[UNTIL])) TRY(read_until(fields, &event->until_ms, err));
        return read_tag(in, fields, REASON, event, err);
    case EVENT_INTERACT:
        if (event->restores) TRY(read_value(in, fields[WEIGHT], WEIGHT, err));
        return read_tag(in, fields, KIND, event, err);
    case EVENT_SHOWN:
        if (event->restores) {
            bool accepted = false;
            json_to_bool(fields[ACCEPTED], &accepted);
            TRY(read_value(in, fields[WEIGHT], WEIGHT, err));
            event_batch_add_value(in->batch, accepted);
        }
        TRY(read_items(in, fields, TARGETS, err));
        return read_tag(in, fields, SURFACE, event, err);
    case EVENT_ACTIVITY: return read_activity(in, fields, err);
    case EVENT_FEEDBACK:
        TRY(read_value(in, fields[SHOWN], SHOWN, err));
        TRY(read_value(in, fields[ACCEPTED], ACCEPTED, err));
        return read_tag(in, fields, SURFACE, event, err);
    default: return STATUS_OK;
    }
}
