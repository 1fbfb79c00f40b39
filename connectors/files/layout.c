#include "connectors/files/layout.h"

#include <ctype.h>

static const struct {
    const char *name; /* As in --NAME-column. */
    size_t flag;
} roles[COLUMN_ROLE_COUNT] = {
    [COLUMN_USER] = {"user", offsetof(struct file_options, user_column)},
    [COLUMN_TARGET] = {"target", offsetof(struct file_options, target_column)},
    [COLUMN_TOPIC] = {"topic", offsetof(struct file_options, topic_column)},
    [COLUMN_TOPICS] = {"topics", offsetof(struct file_options, topics_column)},
    [COLUMN_TYPE] = {"type", offsetof(struct file_options, type_column)},
    [COLUMN_COUNT] = {"count", offsetof(struct file_options, count_column)},
    [COLUMN_TIME] = {"time", offsetof(struct file_options, time_column)},
    [COLUMN_ROW_KEY] = {"key", offsetof(struct file_options, key_column)},
};

struct layout layout_of(const struct file_options *options) {
    struct layout layout = {.options = options,
                            .content = options->content,
                            .date_order = options->date_order,
                            .sign_column = COLUMN_ABSENT,
                            .deleted_column = COLUMN_ABSENT,
                            .max_fields = SIZE_MAX,
                            .first_line = 1};
    for (size_t role = 0; role < COLUMN_ROLE_COUNT; role++) layout.columns[role] = COLUMN_ABSENT;
    return layout;
}

void layout_free(struct layout *layout) {
    buffer_free(&layout->header);
    buffer_free(&layout->names);
}

bool layout_uses(const struct layout *layout, size_t column) {
    for (size_t role = 0; role < COLUMN_ROLE_COUNT; role++) {
        if (layout->columns[role] == (int)column) return true;
    }
    return false;
}

const char *layout_flag(const struct layout *layout, enum column_role role) {
    return *(const char *const *)((const char *)layout->options + roles[role].flag);
}

static bool picks_column(const char *flag) {
    return flag && strcmp(flag, "none") != 0;
}

bool layout_has_flags(const struct layout *layout) {
    for (enum column_role role = 0; role < COLUMN_ROLE_COUNT; role++) {
        if (picks_column(layout_flag(layout, role))) return true;
    }
    return false;
}

static size_t kept_names(const struct record *names) {
    return names ? MIN(names->filled, RECORD_MAX_FIELDS) : 0;
}

static int find_name(const struct record *names, const char *wanted) {
    return names ? columns_named(names->fields, kept_names(names), wanted) : COLUMN_ABSENT;
}

bool layout_fits_header(const struct layout *layout, const struct record *names) {
    bool named = false;
    for (enum column_role role = 0; role < COLUMN_ROLE_COUNT; role++) {
        const char *flag = layout_flag(layout, role);
        uint64_t number = 0;
        if (!picks_column(flag) || text_to_u64(text_of(flag), &number)) continue;
        if (find_name(names, flag) == COLUMN_ABSENT) return false;
        named = true;
    }
    if (named) return names->filled >= 2;
    struct column_map map = columns_find(names->fields, kept_names(names));
    return map.index[COLUMN_USER] != COLUMN_ABSENT &&
           (map.index[COLUMN_TARGET] != COLUMN_ABSENT || map.index[COLUMN_TOPIC] != COLUMN_ABSENT ||
            map.index[COLUMN_TOPICS] != COLUMN_ABSENT || map.index[COLUMN_TYPE] != COLUMN_ABSENT);
}

static enum status assign_flag(struct layout *layout, enum column_role role,
                               const struct record *names, size_t width, struct error *err) {
    const char *flag = layout_flag(layout, role);
    uint64_t number = 0;
    int column = find_name(names, flag);
    if (text_to_u64(text_of(flag), &number)) {
        bool exists = number >= 1 && number <= MIN(width, RECORD_MAX_FIELDS);
        column = exists ? (int)number - 1 : COLUMN_ABSENT;
    }
    if (column == COLUMN_ABSENT || layout_uses(layout, (size_t)column)) {
        return error_set(err, STATUS_INVALID, "--%s-column %s: %s", roles[role].name,
                         text_quote(text_of(flag)).string,
                         column == COLUMN_ABSENT ? "the file has no such column"
                                                 : "another flag names that column too");
    }
    layout->columns[role] = column;
    return STATUS_OK;
}

static void keep_names(struct layout *layout, const struct record *names) {
    layout->name_count = kept_names(names);
    for (size_t column = 0; column < layout->name_count; column++) {
        struct text name = names->fields[column];
        buffer_append(&layout->names, name.data, strnlen(name.data, name.length));
        buffer_add_char(&layout->names, '\0');
    }
}

static enum status assign_names(struct layout *layout, const struct record *names,
                                struct error *err) {
    struct text unclaimed[RECORD_MAX_FIELDS];
    for (size_t column = 0; column < kept_names(names); column++) {
        unclaimed[column] = layout_uses(layout, column) ? text_of("") : names->fields[column];
    }
    struct column_map map = columns_find(unclaimed, kept_names(names));
    if (map.names_accounts && !layout_has_flags(layout)) {
        return error_set(err, STATUS_INVALID,
                         "this is a table of accounts, with their followers and following; give a "
                         "list of follows or topics, or the output of `cairn export events`");
    }
    for (enum column_role role = 0; role < COLUMN_ROLE_COUNT; role++) {
        if (!layout_flag(layout, role)) layout->columns[role] = map.index[role];
    }
    layout->type_is_optional = map.names_deed && !layout_flag(layout, COLUMN_TYPE);
    if (layout->content == CONTENT_AUTO && map.names_blocks && !map.names_follows) {
        layout->content = CONTENT_BLOCKS;
    }
    return STATUS_OK;
}

/* The first of the names, which end with NULL. Naming the target's column turns such checks off. */
static int find_doubtful(const struct layout *layout, const struct record *names,
                         const char *const *wanted) {
    if (layout_flag(layout, COLUMN_TARGET)) return COLUMN_ABSENT;
    int column = COLUMN_ABSENT;
    for (; *wanted && column == COLUMN_ABSENT; wanted++) column = find_name(names, *wanted);
    return column;
}

enum status layout_assign(struct layout *layout, const struct record *names, size_t width,
                          struct error *err) {
    for (enum column_role role = 0; role < COLUMN_ROLE_COUNT; role++) {
        if (!picks_column(layout_flag(layout, role))) continue;
        TRY(assign_flag(layout, role, names, width, err));
    }
    if (names == NULL) return STATUS_OK;
    keep_names(layout, names);
    TRY(assign_names(layout, names, err));
    static const char *const signs[] = {"sign", "weight", "rating", NULL};
    static const char *const deletions[] = {"deleted_at", "deletedAt", "is_deleted",
                                            "isDeleted",  "deleted",   NULL};
    layout->sign_column = find_doubtful(layout, names, signs);
    layout->deleted_column = find_doubtful(layout, names, deletions);
    return STATUS_OK;
}

static bool has_topics(const struct layout *layout) {
    return layout_has(layout, COLUMN_TOPIC) || layout_has(layout, COLUMN_TOPICS);
}

static int first_free(const struct layout *layout, size_t width) {
    for (size_t column = 0; column < MIN(width, RECORD_MAX_FIELDS); column++) {
        if (!layout_uses(layout, column)) return (int)column;
    }
    return COLUMN_ABSENT;
}

void layout_assign_by_position(struct layout *layout, size_t width) {
    if (!layout_has(layout, COLUMN_USER)) layout->columns[COLUMN_USER] = first_free(layout, width);
    if (layout_has(layout, COLUMN_TARGET) || layout_flag(layout, COLUMN_TARGET)) return;
    /* Beside a column of topics, only a plain statement makes the rows follows. */
    bool topics = layout->content == CONTENT_AUTO || layout->content == CONTENT_TOPICS;
    if (!topics || !has_topics(layout)) layout->columns[COLUMN_TARGET] = first_free(layout, width);
}

static enum status lacks(const char *role, struct error *err) {
    return error_set(err, STATUS_INVALID, "no column is known to hold the %s; give --%s-column",
                     role, role);
}

static struct text column_name(const struct layout *layout, size_t column) {
    if (column >= layout->name_count) return text_of("");
    const char *name = layout->names.data;
    for (size_t i = 0; i < column; i++) name += strlen(name) + 1;
    return text_of(name);
}

/* Many files number their rows from 1, and as keys those numbers would make one file's rows replace
 * another's. So a plain "id" is a key only when a flag asks for keys. */
static void settle_key(struct layout *layout) {
    layout->has_row_ids = layout_has(layout, COLUMN_ROW_KEY);
    if (!layout->has_row_ids || layout_flag(layout, COLUMN_ROW_KEY)) return;
    struct text name = column_name(layout, (size_t)layout->columns[COLUMN_ROW_KEY]);
    layout->has_whole_keys = strcasestr(name.data, "key") != NULL;
    if (!layout->has_whole_keys && !layout->options->table)
        layout->columns[COLUMN_ROW_KEY] = COLUMN_ABSENT;
}

enum status layout_settle(struct layout *layout, struct error *err) {
    int *columns = layout->columns;
    settle_key(layout);
    if (layout->content == CONTENT_AUTO) {
        bool topics = has_topics(layout) && !layout_has(layout, COLUMN_TARGET);
        layout->content = topics ? CONTENT_TOPICS : CONTENT_FOLLOWS;
    }
    if (!layout_has(layout, COLUMN_USER)) return lacks("user", err);
    if (layout->header.length > 0 && layout_has(layout, COLUMN_TARGET)) {
        layout->pair_names[0] = column_name(layout, (size_t)columns[COLUMN_USER]);
        layout->pair_names[1] = column_name(layout, (size_t)columns[COLUMN_TARGET]);
    }
    if (layout_has(layout, COLUMN_TYPE) && layout->name_count > 0) return STATUS_OK;
    if (layout->content != CONTENT_TOPICS) {
        if (!layout_has(layout, COLUMN_TYPE)) columns[COLUMN_COUNT] = COLUMN_ABSENT;
        return layout_has(layout, COLUMN_TARGET) ? STATUS_OK : lacks("target", err);
    }
    if (!has_topics(layout)) columns[COLUMN_TOPIC] = columns[COLUMN_TARGET];
    columns[COLUMN_TARGET] = COLUMN_ABSENT;
    return has_topics(layout) ? STATUS_OK : lacks("topic", err);
}

/* At the name's start. A word for blocks also counts further in, as in user_blocks.csv, but
 * follows_with_tags.txt holds no topics. */
static bool has_word(const char *name, const char *word, enum file_content likely) {
    const char *found = strcasestr(name, word);
    if (found == NULL || found == name) return found != NULL;
    return likely == CONTENT_BLOCKS && !isalpha((unsigned char)found[-1]) &&
           !isalpha((unsigned char)found[strlen(word)]) && strcasestr(name, "follow") == NULL;
}

/* A table of blocks often has the very columns of a table of follows, and without a header so has a
 * list of topics. */
enum status layout_check_file_name(const struct layout *layout, const char *path,
                                   struct error *err) {
    static const struct {
        const char *word;
        enum file_content likely;
    } warnings[] = {{"blocks", CONTENT_BLOCKS},    {"blocked", CONTENT_BLOCKS},
                    {"blocklist", CONTENT_BLOCKS}, {"mutes", CONTENT_BLOCKS},
                    {"topics", CONTENT_TOPICS},    {"tags", CONTENT_TOPICS},
                    {"hashtags", CONTENT_TOPICS}};
    if (layout->content != CONTENT_FOLLOWS || layout->options->content != CONTENT_AUTO ||
        layout_has(layout, COLUMN_TYPE)) {
        return STATUS_OK;
    }
    const char *name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    for (size_t i = 0; i < COUNT_OF(warnings); i++) {
        if (!has_word(name, warnings[i].word, warnings[i].likely)) continue;
        if (warnings[i].likely == CONTENT_TOPICS && layout->name_count > 0) continue;
        return error_set(err, STATUS_INVALID,
                         "the rows would be read as follows, which the file's name contradicts; "
                         "give --as %s or --as follows",
                         file_content_names[warnings[i].likely]);
    }
    return STATUS_OK;
}

struct text layout_table(const struct layout *layout, enum event_type type) {
    if (layout->options->table) return text_of(layout->options->table);
    if (type == EVENT_POST) return text_of("posts");
    return text_of(type == EVENT_BLOCK || type == EVENT_UNBLOCK ? "blocks" : "follows");
}

static void describe_column(const struct layout *layout, size_t column, struct buffer *out) {
    struct text name = column_name(layout, column);
    if (name.length > 0) {
        buffer_add_string(out, text_quote(name).string);
    } else {
        buffer_printf(out, "column %zu", column + 1);
    }
}

static void describe_ignored(const struct layout *layout, struct buffer *out) {
    enum { MOST_NAMED = 8 };
    size_t ignored = 0;
    for (size_t column = 0; column < MAX(layout->name_count, layout->min_fields); column++) {
        if (layout_uses(layout, column) || ++ignored > MOST_NAMED) continue;
        buffer_add_string(out, ignored == 1 ? "; ignoring " : ", ");
        describe_column(layout, column, out);
    }
    if (ignored > MOST_NAMED) buffer_printf(out, " and %zu more", ignored - MOST_NAMED);
}

void layout_describe(const struct layout *layout, struct buffer *out) {
    bool typed = layout_has(layout, COLUMN_TYPE);
    buffer_add_string(out, typed ? "events" : file_content_names[layout->content]);
    for (enum column_role role = 0; role < COLUMN_ROLE_COUNT; role++) {
        if (!layout_has(layout, role)) continue;
        buffer_printf(out, "%s%s = ", role == COLUMN_USER ? " with " : ", ", roles[role].name);
        describe_column(layout, (size_t)layout->columns[role], out);
    }
    describe_ignored(layout, out);
    if (layout_has(layout, COLUMN_TIME) && layout->date_order != DATE_ORDER_AUTO) {
        buffer_printf(out, "; dates %s first",
                      layout->date_order == DATE_ORDER_DMY ? "day" : "month");
    }
}
