#include "connectors/tables/mapping.h"

#include <assert.h>

#include "connectors/tables/columns.h"
#include "core/base/edit_distance.h"
#include "core/event/names.h"

#define ATTRIBUTE_PREFIX "attribute."
#define VALUE_PREFIX "attribute_value."

static const char *const event_names[TABLE_EVENT_COUNT] = {
    "follow", "block", "post", "account", "friendship", "hide", "interact"};
static const char *const default_names[TABLE_DEFAULT_COUNT] = {"follows", "blocks", "posts",
                                                               "accounts"};

enum {
    FOR_FOLLOWS = 1 << TABLE_FOLLOW | 1 << TABLE_FRIENDSHIP,
    FOR_ALL = (1 << TABLE_EVENT_COUNT) - 1,
    FOR_PAIRS = FOR_ALL & ~(1 << TABLE_POST | 1 << TABLE_ACCOUNT),
};

static const struct {
    const char *key;
    unsigned events; /* Those that have a use for it. */
} fields[FIELD_FIRST_OPERAND] = {
    [FIELD_KEY] = {"key", FOR_ALL},
    [FIELD_USER] = {"user", FOR_ALL},
    [FIELD_TARGET] = {"target", FOR_PAIRS},
    [FIELD_TOPICS] = {"topics", FOR_FOLLOWS | 1 << TABLE_POST},
    [FIELD_HASHTAGS_IN] = {"hashtags_in", FOR_FOLLOWS | 1 << TABLE_POST},
    [FIELD_TIME] = {"time", FOR_ALL & ~(1 << TABLE_ACCOUNT)},
    [FIELD_UNTIL] = {"until", 1 << TABLE_HIDE},
    [FIELD_KIND] = {"kind", 1 << TABLE_INTERACT},
    [FIELD_DELETED] = {"deleted", FOR_ALL},
    [FIELD_ACTIVE] = {"active", 1 << TABLE_ACCOUNT},
    [FIELD_POST_COUNT] = {"count", 1 << TABLE_POST},
};

const char *table_event_name(enum table_event event) {
    return event_names[event];
}

const char *table_default_name(enum table_event event) {
    return default_names[event];
}

const char *table_field_name(enum table_field field) {
    return fields[field < FIELD_USER ? FIELD_KEY : field].key;
}

static char *copy_of(struct text text) {
    return memcpy(mem_zeroed(text.length + 1, 1), text.data, text.length);
}

static bool has_any_of(struct text text, const char *bytes) {
    for (size_t i = 0; i < text.length; i++) {
        if ((unsigned char)text.data[i] < ' ' || strchr(bytes, text.data[i])) return true;
    }
    return false;
}

static bool starts_in_any_case(struct text text, struct text prefix) {
    return text.length >= prefix.length &&
           (prefix.length == 0 || strncasecmp(text.data, prefix.data, prefix.length) == 0);
}

static bool same_in_any_case(struct text a, struct text b) {
    return a.length == b.length && starts_in_any_case(a, b);
}

struct table_name table_name_split(struct text name) {
    struct table_name parts = {text_of(""), text_of("")};
    while (name.length > 0) {
        parts.schema = parts.table;
        parts.table = text_take_until(&name, '.');
    }
    return parts;
}

static bool matches_table(const struct table_mapping *mapping, struct text table) {
    return mapping->is_prefix ? starts_in_any_case(table, mapping->table)
                              : same_in_any_case(table, mapping->table);
}

const struct table_mapping *table_set_find(const struct table_set *set, struct table_name name) {
    const struct table_mapping *best = NULL;
    size_t best_rank = 0;
    bool tied = false;
    for (size_t i = 0; i < set->count; i++) {
        const struct table_mapping *mapping = set->items[i];
        bool same_schema = same_in_any_case(mapping->schema, name.schema);
        if (!same_schema && mapping->schema.length && name.schema.length) continue;
        if (!matches_table(mapping, name.table)) continue;
        size_t rank = 4 * mapping->table.length + 2 * (size_t)!mapping->is_prefix + same_schema;
        if (rank < best_rank) continue;
        tied = rank == best_rank;
        best = mapping;
        best_rank = rank;
    }
    return tied ? NULL : best;
}

static enum status add_mapping(struct table_set *set, struct text name, struct table_mapping **out,
                               struct error *err) {
    bool is_prefix = name.length > 0 && name.data[name.length - 1] == '*';
    struct text stem = {name.data, name.length - is_prefix};
    struct table_name parts = table_name_split(stem);
    if (parts.table.length == 0 || name.length > TABLE_MAX_NAME_BYTES || !text_is_utf8(name) ||
        parts.schema.length + (parts.schema.length > 0) + parts.table.length != stem.length ||
        has_any_of(stem, "*,;|/\"'`%?") || text_trim(parts.table).length != parts.table.length) {
        return error_set(err, STATUS_INVALID,
                         "%s can match no table: name one, as TABLE or SCHEMA.TABLE without "
                         "quotes, or end the name with * for partitions",
                         text_quote(name).string);
    }
    struct table_mapping *mapping = mem_zeroed(1, sizeof *mapping);
    mapping->name = copy_of(name);
    parts = table_name_split((struct text){mapping->name, stem.length});
    mapping->schema = parts.schema;
    mapping->table = parts.table;
    mapping->is_prefix = is_prefix;
    mapping->event =
        (enum table_event)text_find_any_case(parts.table, default_names, TABLE_DEFAULT_COUNT);
    if (mapping->event >= (enum table_event)TABLE_DEFAULT_COUNT) mapping->event = TABLE_EVENT_COUNT;
    mapping->field_count = FIELD_FIRST_OPERAND;
    set->items = mem_resize(set->items, set->count + 1, sizeof(struct table_mapping *));
    *out = set->items[set->count++] = mapping;
    return STATUS_OK;
}

enum status table_set_section(struct table_set *set, struct text name, struct table_mapping **out,
                              struct error *err) {
    for (size_t i = 0; i < set->count; i++) {
        *out = set->items[i];
        if (text_is_any_case(name, (*out)->name)) return STATUS_OK;
    }
    return add_mapping(set, name, out, err);
}

enum status table_set_shorthand(struct table_set *set, enum table_event event, struct text name,
                                struct table_mapping **out, struct error *err) {
    *out = NULL;
    for (size_t i = 0; i < set->count; i++) {
        if (!matches_table(set->items[i], name)) continue;
        if (!set->items[i]->is_shorthand) return STATUS_OK;
        return error_set(err, STATUS_INVALID, "two tables are named %s", text_quote(name).string);
    }
    if (memchr(name.data, '.', name.length)) {
        return error_set(err, STATUS_INVALID, "name the table %s without its schema",
                         text_quote(name).string);
    }
    TRY(add_mapping(set, name, out, err));
    (*out)->is_shorthand = true;
    (*out)->event = event;
    return STATUS_OK;
}

/* A column's name, without the quotes that SQL may need around it. */
static enum status set_column(struct table_mapping *mapping, size_t field, struct text name,
                              struct error *err) {
    name = text_trim(name);
    bool quoted = name.length > 2 && (name.data[0] == '"' || name.data[0] == '`') &&
                  name.data[name.length - 1] == name.data[0];
    if (quoted) name = (struct text){name.data + 1, name.length - 2};
    if (name.length == 0 || has_any_of(name, ",;|()=<>*\"'`")) {
        return error_set(err, STATUS_INVALID, "%s is not the name of one column",
                         text_quote(name).string);
    }
    bool is_none = !quoted && field < FIELD_FIRST_OPERAND && text_is_any_case(name, "none");
    free(mapping->columns[field]);
    mapping->columns[field] = copy_of(is_none ? text_of("") : name);
    return STATUS_OK;
}

static enum status set_key(struct table_mapping *mapping, struct text list, struct error *err) {
    if (list.data[0] == '(' && list.data[list.length - 1] == ')') {
        list = (struct text){list.data + 1, list.length - 2};
    }
    size_t count = 0;
    do {
        if (count == TABLE_MAX_KEY_COLUMNS) {
            return error_set(err, STATUS_INVALID, "a key has at most %d columns",
                             TABLE_MAX_KEY_COLUMNS);
        }
        TRY(set_column(mapping, FIELD_KEY + count++, text_take_until(&list, ','), err));
    } while (list.length > 0);
    return STATUS_OK;
}

static enum status set_rule(struct table_mapping *mapping, struct table_rule *rule,
                            bool is_condition, struct text value, struct error *err) {
    if (is_condition) TRY(condition_parse(value, &rule->condition, err));
    size_t count = is_condition ? condition_column_count(rule->condition) : 1;
    if (mapping->field_count + count > TABLE_MAX_FIELDS) {
        return error_set(err, STATUS_INVALID, "a table's rules may read %d columns in all",
                         TABLE_MAX_FIELDS - FIELD_FIRST_OPERAND);
    }
    rule->field = mapping->field_count;
    mapping->field_count += count;
    if (!is_condition) return set_column(mapping, rule->field, value, err);
    for (size_t i = 0; i < count; i++) {
        mapping->columns[rule->field + i] = mem_copy_string(condition_column(rule->condition, i));
    }
    return STATUS_OK;
}

static enum status add_attribute(struct table_mapping *mapping, struct text name, bool is_condition,
                                 struct text value, struct error *err) {
    if (name.length == 0 || name.length > TABLE_MAX_NAME_BYTES || has_any_of(name, ",*") ||
        account_id_check(name, "the attribute", err) != STATUS_OK) {
        return error_set(err, STATUS_INVALID,
                         "an attribute's name is 1 to %d bytes of text, without a comma or a *",
                         TABLE_MAX_NAME_BYTES);
    }
    mapping->attributes =
        mem_resize(mapping->attributes, mapping->attribute_count + 1, sizeof *mapping->attributes);
    struct table_rule *rule = &mapping->attributes[mapping->attribute_count++];
    *rule = (struct table_rule){.name = copy_of(name)};
    return set_rule(mapping, rule, is_condition, value, err);
}

static enum status refuse_key(struct text key, struct error *err) {
    const char *nearest = "event";
    const char *const others[] = {"where", ATTRIBUTE_PREFIX "NAME", VALUE_PREFIX "NAME"};
    for (size_t i = 0; i < COUNT_OF(others) + COUNT_OF(fields); i++) {
        const char *known = i < COUNT_OF(others) ? others[i] : fields[i - COUNT_OF(others)].key;
        if (known && edit_distance(key, text_of(known)) < edit_distance(key, text_of(nearest))) {
            nearest = known;
        }
    }
    return error_set(err, STATUS_INVALID, "unknown key; the nearest known key is %s", nearest);
}

enum status table_mapping_set(struct table_mapping *mapping, const char *key, const char *value,
                              struct error *err) {
    struct text name = text_of(key);
    struct text text = text_trim(text_of(value));
    size_t field = 0;
    while (field < COUNT_OF(fields) &&
           !(fields[field].key && text_is_any_case(name, fields[field].key))) {
        field++;
    }
    bool is_attribute = starts_in_any_case(name, text_of(ATTRIBUTE_PREFIX));
    bool is_value = starts_in_any_case(name, text_of(VALUE_PREFIX));
    bool is_event = text_is_any_case(name, "event");
    bool is_where = text_is_any_case(name, "where");
    if (field == COUNT_OF(fields) && !is_attribute && !is_value && !is_event && !is_where) {
        return refuse_key(name, err);
    }
    if (text.length == 0) return STATUS_OK;
    for (size_t i = 0; i < mapping->setting_count; i++) {
        if (text_is_any_case(name, mapping->settings[i].key)) {
            return error_set(err, STATUS_INVALID, "it is set twice");
        }
    }
    mapping->settings =
        mem_resize(mapping->settings, mapping->setting_count + 1, sizeof *mapping->settings);
    mapping->settings[mapping->setting_count++] =
        (struct table_setting){copy_of(name), copy_of(text)};

    if (is_attribute || is_value) {
        name = text_after(name, strlen(is_value ? VALUE_PREFIX : ATTRIBUTE_PREFIX));
        return add_attribute(mapping, name, is_attribute, text, err);
    }
    if (is_where) return set_rule(mapping, &mapping->where, true, text, err);
    if (field == FIELD_KEY) return set_key(mapping, text, err);
    if (!is_event) return set_column(mapping, field, text, err);
    mapping->event = (enum table_event)text_find_any_case(text, event_names, TABLE_EVENT_COUNT);
    if (mapping->event < TABLE_EVENT_COUNT) return STATUS_OK;
    return error_set(err, STATUS_INVALID,
                     "expected follow, friendship, block, hide, post, interact or account, not %s",
                     text_quote(text).string);
}

static bool is_named(const char *column) {
    return column && column[0];
}

static enum status check_mapping(const struct table_mapping *mapping, struct error *err) {
    const char *name = mapping->name;
    if (mapping->event == TABLE_EVENT_COUNT) {
        return error_set(err, STATUS_INVALID, "table.%s.event is not set", name);
    }
    const char *event = event_names[mapping->event];
    for (size_t field = FIELD_USER; field < FIELD_FIRST_OPERAND; field++) {
        if (!is_named(mapping->columns[field]) || fields[field].events & 1U << mapping->event)
            continue;
        return error_set(err, STATUS_INVALID, "table.%s.%s has no use where the event is %s", name,
                         fields[field].key, event);
    }
    if (mapping->attribute_count > 0 && mapping->event != TABLE_ACCOUNT) {
        return error_set(err, STATUS_INVALID,
                         "table.%s.event is %s, but only an account has attributes", name, event);
    }
    const char *user = mapping->columns[FIELD_USER];
    const char *target = mapping->columns[FIELD_TARGET];
    if ((user && !user[0]) || (target && !target[0] && table_has_target(mapping))) {
        return error_set(err, STATUS_INVALID, "table.%s.%s cannot be none", name,
                         user && !user[0] ? "user" : "target");
    }
    if (user && target && strcasecmp(user, target) == 0) {
        return error_set(err, STATUS_INVALID, "table.%s.target is the same column as its user",
                         name);
    }
    if (mapping->event == TABLE_ACCOUNT && !user && mapping->columns[FIELD_KEY + 1]) {
        return error_set(err, STATUS_INVALID, "table.%s.key has several columns, so set its user",
                         name);
    }
    return STATUS_OK;
}

enum status table_set_finish(struct table_set *set, struct error *err) {
    for (size_t i = 0; i < set->count; i++) TRY(check_mapping(set->items[i], err));
    return STATUS_OK;
}

void table_set_init_default(struct table_set *set) {
    *set = (struct table_set){0};
    for (enum table_event event = 0; event <= TABLE_ACCOUNT; event++) {
        struct table_mapping *mapping = NULL;
        struct error err;
        table_set_shorthand(set, event, text_of(default_names[event]), &mapping, &err);
        assert(mapping);
    }
}

void table_set_free(struct table_set *set) {
    for (size_t i = 0; i < set->count; i++) {
        struct table_mapping *mapping = set->items[i];
        for (size_t field = 0; field < mapping->field_count; field++) free(mapping->columns[field]);
        for (size_t at = 0; at < mapping->attribute_count; at++) {
            free(mapping->attributes[at].name);
            condition_destroy(mapping->attributes[at].condition);
        }
        for (size_t at = 0; at < mapping->setting_count; at++) {
            free(mapping->settings[at].key);
            free(mapping->settings[at].value);
        }
        condition_destroy(mapping->where.condition);
        free(mapping->attributes);
        free(mapping->settings);
        free(mapping->name);
        free(mapping);
    }
    free(set->items);
    *set = (struct table_set){0};
}

static int find_first(const struct text *names, size_t count, const char *const *wanted) {
    int column = COLUMN_ABSENT;
    for (; *wanted && column == COLUMN_ABSENT; wanted++)
        column = columns_named(names, count, *wanted);
    return column;
}

void table_bind(const struct table_mapping *mapping, const struct text *names, size_t count,
                struct table_binding *out) {
    int *columns = out->columns;
    for (size_t field = 0; field < mapping->field_count; field++) {
        const char *name = mapping->columns[field];
        columns[field] = is_named(name) ? columns_named(names, count, name) : COLUMN_ABSENT;
    }

    /* A column that is named as one account cannot also be found as the other. */
    struct text unclaimed[COLUMN_MAX_NAMES];
    size_t known = MIN(count, COLUMN_MAX_NAMES);
    for (size_t i = 0; i < known; i++) {
        bool claimed = (int)i == columns[FIELD_USER] || (int)i == columns[FIELD_TARGET];
        unclaimed[i] = claimed ? text_of("") : names[i];
    }
    struct column_map map = columns_by_words(known ? unclaimed : NULL, known);
    bool has_list = map.index[COLUMN_TOPICS] != COLUMN_ABSENT;
    static const char *const untils[] = {"until", "expires_at", "expiresAt", "expires", NULL};
    int usual[FIELD_FIRST_OPERAND];
    for (size_t field = 0; field < FIELD_FIRST_OPERAND; field++) usual[field] = COLUMN_ABSENT;
    usual[FIELD_KEY] = map.index[COLUMN_ROW_KEY];
    if (usual[FIELD_KEY] == COLUMN_ABSENT) usual[FIELD_KEY] = columns_named(names, count, "id");
    usual[FIELD_USER] = map.index[COLUMN_USER];
    usual[FIELD_TARGET] = map.index[COLUMN_TARGET];
    /* In "user_id, follower_id" with the user named, the other account is what is left. */
    if (columns[FIELD_USER] != COLUMN_ABSENT && usual[FIELD_TARGET] == COLUMN_ABSENT) {
        int target = columns_by_words(names, count).index[COLUMN_TARGET];
        if (target != columns[FIELD_USER]) usual[FIELD_TARGET] = target;
    }
    if (!is_named(mapping->columns[FIELD_HASHTAGS_IN])) {
        usual[FIELD_TOPICS] = map.index[has_list ? COLUMN_TOPICS : COLUMN_TOPIC];
    }
    usual[FIELD_TIME] = map.index[COLUMN_TIME];
    usual[FIELD_UNTIL] = find_first(names, count, untils);
    usual[FIELD_KIND] = columns_named(names, count, "kind");
    usual[FIELD_POST_COUNT] = map.index[COLUMN_COUNT];
    for (size_t field = 0; field < FIELD_FIRST_OPERAND; field++) {
        bool has_use = fields[field].events & 1U << mapping->event;
        if (has_use && mapping->columns[field] == NULL) columns[field] = usual[field];
    }
    if (mapping->event == TABLE_ACCOUNT && mapping->columns[FIELD_USER] == NULL &&
        columns[FIELD_KEY] != COLUMN_ABSENT) {
        columns[FIELD_USER] = columns[FIELD_KEY];
    }
    out->usual = map;
    out->has_one_topic = !has_list && mapping->columns[FIELD_TOPICS] == NULL;
}

enum status table_binding_check(const struct table_mapping *mapping,
                                const struct table_binding *binding, struct error *err) {
    for (size_t field = 0; field < mapping->field_count; field++) {
        if (binding->columns[field] != COLUMN_ABSENT) continue;
        const char *name = mapping->columns[field];
        bool is_account =
            field == FIELD_USER || (field == FIELD_TARGET && table_has_target(mapping));
        /* The debezium.* keys have always let the other columns be absent. */
        if (is_named(name) && (is_account || !mapping->is_shorthand)) {
            return error_set(err, STATUS_INVALID, "the column %s is missing",
                             text_quote(text_of(name)).string);
        }
        if (is_account) {
            return error_set(err, STATUS_INVALID,
                             "the %s column is missing; if its name is unusual, set table.%s.%s",
                             fields[field].key, mapping->name, fields[field].key);
        }
    }
    return STATUS_OK;
}
