/* cairn's own format. */
#include <math.h>

#include "connectors/formats/columns.h"
#include "connectors/formats/decoding.h"

enum field {
    TYPE,
    USER,
    TARGET,
    TOPICS,
    TOPIC,
    TS,
    COUNT,
    ROW_KEY,
    POSTS,
    WEIGHTS,
    IF_KNOWN,
    BY_ROW,
    FIELD_COUNT
};

static const char *const field_names[FIELD_COUNT] = {"type",  "user",    "target",   "topics",
                                                     "topic", "ts",      "count",    "row_key",
                                                     "posts", "weights", "if_known", "by_row"};

/* Far above any real weight, and far enough below overflow for sums of squares. */
static const double max_weight = 1e30;

static bool name_is(const struct decoding *in, struct text name, const char *wanted) {
    return in->options->any_case ? text_is_any_case(name, wanted) : text_is(name, wanted);
}

/* Of repeated keys, the first counts. */
static void find_fields(const struct decoding *in, struct json_value root,
                        struct json_value fields[FIELD_COUNT]) {
    bool found[FIELD_COUNT] = {0};
    for (struct json_cursor member = json_walk(root); json_next(&member);) {
        size_t field = 0;
        while (field < FIELD_COUNT && !name_is(in, member.key, field_names[field])) field++;
        if (field == FIELD_COUNT || found[field]) continue;
        found[field] = true;
        fields[field] = member.value;
    }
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

static bool is_removal(enum event_type type) {
    return type == EVENT_UNFOLLOW || type == EVENT_UNBLOCK;
}

static enum status read_row_key(struct decoding *in, struct json_value value, struct event *event,
                                struct error *err) {
    bool takes_key = event->type == EVENT_FOLLOW || event->type == EVENT_BLOCK ||
                     event->type == EVENT_POST || is_removal(event->type);
    if (!takes_key || !json_is_set(value)) return STATUS_OK;
    struct digits storage;
    struct text key;
    TRY(field_text(value, "row_key", &storage, &key, err));
    if (key.length == 0 || key.length > EVENT_MAX_ROW_KEY_BYTES) {
        return error_set(err, STATUS_INVALID, "row_key must be 1 to %d bytes long, not %zu",
                         EVENT_MAX_ROW_KEY_BYTES, key.length);
    }
    event->row_key = event_batch_keep(in->batch, key);
    return STATUS_OK;
}

static enum status read_accounts(struct decoding *in, const struct json_value *fields,
                                 struct event *event, struct error *err) {
    if (is_removal(event->type) && event->row_key.length &&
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

static enum status read_time(const struct decoding *in, struct json_value value,
                             struct event *event, struct error *err) {
    if (!json_is_set(value)) return STATUS_OK;
    int64_t ms = 0;
    if (!field_to_time(value, &ms)) {
        return error_set(err, STATUS_INVALID, "ts must be RFC 3339 or an epoch number, not %s",
                         json_kind(value) == JSON_STRING ? text_quote(json_text(value)).string
                                                         : json_kind_name(value));
    }
    decoding_set_time(in, event, ms);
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
        if (!json_to_double(member.value, &weight) || weight < 0 || weight > max_weight) {
            return error_set(err, STATUS_INVALID, "the weight of %s must be a number from 0 to %g",
                             text_quote(member.key).string, max_weight);
        }
        /* A -0 would not survive being written and read again. */
        TRY(event_batch_add_topic(in->batch, member.key, fabs(weight), err));
    }
    return STATUS_OK;
}

bool event_reads_key(struct text type, struct text key) {
    size_t field = text_find_any_case(key, field_names, FIELD_COUNT);
    bool is_post = text_is_any_case(type, event_type_name(EVENT_POST));
    if (field == TOPIC || field == COUNT) return is_post;
    if (field == TOPICS) return is_post || text_is_any_case(type, event_type_name(EVENT_FOLLOW));
    return field < FIELD_COUNT;
}

bool native_recognises(const struct decoding *in, struct json_value root) {
    struct json_value fields[FIELD_COUNT] = {0};
    find_fields(in, root, fields);
    if (json_kind(fields[TYPE]) == JSON_ABSENT) return false;
    if (json_kind(fields[USER]) != JSON_ABSENT) return true;
    /* A row may have a column "type" too, and in a table of posts it may well say "post". */
    enum event_type type;
    return find_type(in, fields[TYPE], &type) &&
           (type != EVENT_POST || !json_is_set(json_get(root, "id")));
}

enum status native_decode(struct decoding *in, struct json_value root, struct error *err) {
    struct json_value fields[FIELD_COUNT] = {0};
    find_fields(in, root, fields);
    enum event_type type;
    if (!find_type(in, fields[TYPE], &type)) return refuse_type(fields[TYPE], err);
    struct event *event = decoding_add(in, type);
    TRY(read_row_key(in, fields[ROW_KEY], event, err));
    if (event->row_key.length) json_to_bool(fields[BY_ROW], &event->by_row);
    TRY(read_accounts(in, fields, event, err));
    TRY(read_time(in, fields[TS], event, err));
    if (type == EVENT_FOLLOW) return field_add_topics(in, fields[TOPICS], "topics", err);
    if (type == EVENT_POST) return read_post(in, fields, event, err);
    return type == EVENT_PROFILE ? read_profile(in, fields, event, err) : STATUS_OK;
}
