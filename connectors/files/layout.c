#include "connectors/files/layout.h"

#include <stdio.h>

#include "connectors/files/lists.h"
#include "connectors/files/values.h"
#include "connectors/tables/cells.h"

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

struct layout layout_of(const struct file_options *options, unsigned title_words) {
    struct layout layout = {.options = options,
                            .content = options->content,
                            .date_order = options->date_order,
                            .title_words = title_words,
                            .followers_column = COLUMN_ABSENT,
                            .sign_column = COLUMN_ABSENT};
    for (size_t role = 0; role < COLUMN_ROLE_COUNT; role++) layout.columns[role] = COLUMN_ABSENT;
    return layout;
}

void layout_free(struct layout *layout) {
    buffer_free(&layout->names);
    condition_destroy(layout->where);
}

struct text layout_column_name(const struct layout *layout, size_t column) {
    if (column >= layout->name_count) return text_of("");
    const char *name = layout->names.data;
    for (size_t i = 0; i < column; i++) name += strlen(name) + 1;
    return text_of(name);
}

struct quoted layout_column_label(const struct layout *layout, size_t column) {
    struct text name = layout_column_name(layout, column);
    struct quoted label = text_quote(name);
    if (column == COLUMN_OWNER) {
        snprintf(label.string, sizeof label.string, "--user");
    } else if (name.length == 0) {
        snprintf(label.string, sizeof label.string, "column %zu", column + 1);
    }
    return label;
}

unsigned layout_column_words(const struct layout *layout, int column) {
    return name_words(layout_column_name(layout, (size_t)column));
}

bool layout_uses(const struct layout *layout, size_t column) {
    for (size_t role = 0; role < COLUMN_ROLE_COUNT; role++) {
        if (layout->columns[role] == (int)column) return true;
    }
    return layout->followers_column == (int)column;
}

const char *layout_role_name(enum column_role role) {
    return roles[role].name;
}

const char *layout_flag(const struct layout *layout, enum column_role role) {
    return *(const char *const *)((const char *)layout->options + roles[role].flag);
}

bool layout_flag_picks(const struct layout *layout, enum column_role role) {
    const char *flag = layout_flag(layout, role);
    return flag && strcmp(flag, "none") != 0;
}

bool layout_has_flags(const struct layout *layout) {
    for (enum column_role role = 0; role < COLUMN_ROLE_COUNT; role++) {
        if (layout_flag_picks(layout, role)) return true;
    }
    return false;
}

enum status layout_refuse_values(const struct layout *layout, int column, const char *holds,
                                 struct error *err) {
    return error_set(err, STATUS_INVALID, "%s holds %s, which cannot be accounts",
                     layout_column_label(layout, (size_t)column).string, holds);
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

/* Many files number their rows from 1, and as keys those numbers would make one file's rows replace
 * another's. So a plain "id" is a key only when a flag asks for keys, and not if it repeats. */
static void settle_key(struct layout *layout, const struct body *body) {
    size_t column = (size_t)layout->columns[COLUMN_ROW_KEY];
    layout->has_row_ids = layout_has(layout, COLUMN_ROW_KEY);
    if (!layout->has_row_ids || layout_flag(layout, COLUMN_ROW_KEY)) return;
    layout->has_whole_keys = strcasestr(layout_column_name(layout, column).data, "key") != NULL;
    if ((!layout->has_whole_keys && !layout->options->table) ||
        (!layout_has(layout, COLUMN_TYPE) && body_repeats(body, column))) {
        layout->columns[COLUMN_ROW_KEY] = COLUMN_ABSENT;
    }
}

/* One row for each account, with another column of plain numbers, as in "user,friends,posts". */
static bool has_statistics(const struct layout *layout, const struct body *body, int account) {
    for (size_t column = 0; column < layout->name_count; column++) {
        unsigned words = layout_column_words(layout, (int)column);
        if (!layout_uses(layout, column) && (words & (WORD_TOPIC | WORD_COUNT | WORD_OTHER)) &&
            body_all(body, column, cell_is_digits)) {
            return !body_repeats(body, (size_t)account);
        }
    }
    return false;
}

/* Finds lists, and refuses a pair of columns that cannot both hold the same sort of account. */
static enum status settle_accounts(struct layout *layout, size_t width, const struct body *body,
                                   struct error *err) {
    const int *columns = layout->columns;
    unsigned words[2] = {layout_column_words(layout, columns[COLUMN_USER]),
                         layout_column_words(layout, columns[COLUMN_TARGET])};
    for (enum column_role role = COLUMN_USER; role <= COLUMN_TARGET; role++) {
        if (layout->list_separators) break;
        layout->list_role = role;
        layout->list_separators = list_find_separators(
            body, (size_t)columns[role], (size_t)columns[!role], words[role] & WORD_PLURAL);
    }
    if (layout->list_separators) {
        layout->columns[COLUMN_ROW_KEY] = COLUMN_ABSENT; /* A key maps to one edge only. */
        return STATUS_OK;
    }

    bool differ = values_differ_in_kind(body, (size_t)columns[0], (size_t)columns[1]);
    bool unnamed = !words_name_accounts(words[0]) && !words_name_accounts(words[1]) &&
                   !((words[0] | words[1]) & (WORD_FIRST | WORD_SECOND));
    for (enum column_role role = COLUMN_USER; role <= COLUMN_TARGET; role++) {
        size_t column = (size_t)columns[role];
        if (layout_flag(layout, role) || column == COLUMN_OWNER) continue;
        const char *holds = values_rule_out_accounts(body, column, words[role]);
        if (holds) return layout_refuse_values(layout, columns[role], holds, err);
        if (layout->options->user || !body_all(body, column, cell_is_number)) continue;
        /* Numbers under a bare "followers", or under "following" beside a plain account. */
        bool bare = !(words[role] & WORDS_IDENTITY);
        bool by_plain_account = words_are(words[!role], WORDS_IDENTITY, 0);
        bool may_count = bare && (words[role] & WORD_PLURAL) && by_plain_account &&
                         (differ || (words[role] & WORD_FOLLOWER) ||
                          has_statistics(layout, body, columns[!role]) ||
                          (!(words[!role] & WORD_ACCOUNT) && width > 2));
        bool may_flag = bare && by_plain_account && (words[role] & (WORDS_FOLLOWED | WORD_BLOCK)) &&
                        body_all(body, column, cell_is_bit) &&
                        body_holds(body, column, text_of("0"));
        /* Without names, a number beside each distinct name is a table of accounts. */
        bool lists_accounts = unnamed && body->count > 1 &&
                              !body_repeats(body, (size_t)columns[!role]) &&
                              layout->options->content == CONTENT_AUTO;
        bool mixed = differ && (((words[0] ^ words[1]) & WORD_HANDLE) || lists_accounts);
        if (!may_count && !may_flag && !mixed) continue;
        return error_set(err, STATUS_INVALID,
                         "the numbers in %s may be %s rather than accounts like those in %s; if "
                         "they are such accounts, give --user-column and --target-column",
                         layout_column_label(layout, column).string,
                         may_flag    ? "flags"
                         : may_count ? "counts"
                                     : "counts or keys",
                         layout_column_label(layout, (size_t)columns[!role]).string);
    }
    return STATUS_OK;
}

/* Naming the target's column turns off the check of signs. If the header would have given the same
 * column, the flag can have no other purpose than to load deleted rows too. */
static void settle_states(struct layout *layout, size_t width, const struct body *body) {
    bool overruled = layout_flag(layout, COLUMN_TARGET);
    bool loads_deleted = overruled && (layout_column_words(layout, layout->columns[COLUMN_TARGET]) &
                                       (WORDS_FOLLOWED | WORD_TO | WORD_ACCOUNT));
    layout->states.of_blocks = layout->content == CONTENT_BLOCKS;
    for (size_t column = 0; column < MIN(width, RECORD_MAX_FIELDS); column++) {
        struct text name = layout_column_name(layout, column);
        if (layout_uses(layout, column) || (loads_deleted && strcasestr(name.data, "deleted")) ||
            (layout_flag(layout, COLUMN_TYPE) &&
             columns_by_words(&name, 1).index[COLUMN_TYPE] == 0)) {
            continue;
        }
        if (name_words(name) == WORD_SIGN && !overruled && layout->sign_column == COLUMN_ABSENT)
            layout->sign_column = (int)column;
        states_consider(&layout->states, body, column, name);
    }
}

/* "true" is allowed too, though it names no column. */
static enum status settle_where(struct layout *layout, struct error *err) {
    const char *where = layout->options->where;
    if (where == NULL || text_is_any_case(text_of(where), "true")) return STATUS_OK;
    enum status st = condition_parse(text_of(where), &layout->where, err);
    if (st != STATUS_OK) return error_context(err, st, "--where");
    for (size_t i = 0; i < condition_column_count(layout->where); i++) {
        const char *name = condition_column(layout->where, i);
        size_t column = 0;
        while (column < layout->name_count &&
               !text_is_any_case(layout_column_name(layout, column), name))
            column++;
        if (column == layout->name_count) {
            return error_set(err, STATUS_INVALID, "--where: no column is named %s",
                             text_quote(text_of(name)).string);
        }
        layout->where_columns[i] = (uint8_t)column;
    }
    return STATUS_OK;
}

static bool is_nearly_all_digits(const struct body *body, int column) {
    size_t numeric = body_count(body, (size_t)column, cell_is_digits);
    return numeric > 0 && numeric + 1 >= body->count;
}

enum status layout_settle(struct layout *layout, size_t width, const struct body *body,
                          struct error *err) {
    int *columns = layout->columns;
    TRY(settle_where(layout, err));
    settle_key(layout, body);
    if (layout->content == CONTENT_AUTO) {
        bool topics = has_topics(layout) && !layout_has(layout, COLUMN_TARGET);
        bool blocks =
            layout->options->table && (name_words(text_of(layout->options->table)) & WORD_BLOCK);
        layout->content = topics ? CONTENT_TOPICS : blocks ? CONTENT_BLOCKS : CONTENT_FOLLOWS;
    }
    if (!layout_has(layout, COLUMN_USER)) return lacks("user", err);
    layout->numeric_users = !layout->is_json && is_nearly_all_digits(body, columns[COLUMN_USER]);
    bool is_typed = layout_has(layout, COLUMN_TYPE) && layout->name_count > 0;
    if (layout->content == CONTENT_TOPICS && !is_typed) {
        bool lists = body_all(body, (size_t)columns[COLUMN_TARGET], list_is_bracketed);
        if (layout->list_separators)
            return error_set(err, STATUS_INVALID, "adjacency lists hold accounts, not topics");
        if (!has_topics(layout))
            columns[lists ? COLUMN_TOPICS : COLUMN_TOPIC] = columns[COLUMN_TARGET];
        columns[COLUMN_TARGET] = COLUMN_ABSENT;
        return has_topics(layout) ? STATUS_OK : lacks("topic", err);
    }
    if (!layout_has(layout, COLUMN_TARGET)) return is_typed ? STATUS_OK : lacks("target", err);
    if (!layout_has(layout, COLUMN_TYPE)) columns[COLUMN_COUNT] = COLUMN_ABSENT;
    if (layout->is_export) return STATUS_OK;

    TRY(settle_accounts(layout, width, body, err));
    layout->numeric_targets = layout->numeric_users && !layout->list_separators &&
                              body_all(body, (size_t)columns[COLUMN_TARGET], cell_is_digits);
    if (!layout->options->user && !layout->options->where) settle_states(layout, width, body);
    if (layout->content == CONTENT_FOLLOWERS) {
        /* Names such as "follower" have already said who follows whom. */
        unsigned words =
            layout_column_words(layout, columns[0]) | layout_column_words(layout, columns[1]);
        if (layout->options->user || !(words & (WORD_FOLLOWER | WORDS_FOLLOWED))) {
            int user = columns[COLUMN_TARGET];
            columns[COLUMN_TARGET] = columns[COLUMN_USER];
            columns[COLUMN_USER] = user;
            layout->list_role = layout->list_role == COLUMN_USER ? COLUMN_TARGET : COLUMN_USER;
        }
        layout->content = CONTENT_FOLLOWS;
    }
    return STATUS_OK;
}

/* Tables of blocks, mutes and requests often have the very columns of a table of follows, and
 * without a header so has a list of topics. */
enum status layout_check_title(const struct layout *layout, struct error *err) {
    if (layout->content != CONTENT_FOLLOWS || layout->options->content != CONTENT_AUTO ||
        layout_has(layout, COLUMN_TYPE)) {
        return STATUS_OK;
    }
    unsigned words = layout->title_words;
    bool says_follows = words & (WORD_FOLLOW | WORD_FOLLOWER | WORDS_FOLLOWED);
    bool is_bare_list = layout->list_separators && layout->name_count == 0;
    const char *advice = NULL;
    if (words & (WORD_PENDING | WORD_ENDED | (says_follows ? 0 : WORD_OTHER))) {
        advice = "a [table.NAME] section can say what they are; if they are follows after all, "
                 "give --as follows";
    } else if ((words & WORD_BLOCK) && !says_follows) {
        advice = "give --as blocks or --as follows";
    } else if ((words & WORD_TOPIC) && !says_follows &&
               (layout->name_count == 0 || layout->options->user)) {
        advice = "give --as topics or --as follows";
    } else if ((words & WORD_FOLLOWER) && is_bare_list && !layout->options->user) {
        advice = "give --as followers if each list holds an account's followers, or else --as "
                 "follows";
    }
    if (advice == NULL) return STATUS_OK;
    return error_set(err, STATUS_INVALID,
                     "the rows would be read as follows, which the name of the %s contradicts; %s",
                     layout->options->table ? "table or file" : "file", advice);
}

struct text layout_table(const struct layout *layout, enum event_type type) {
    if (layout->options->table) return text_of(layout->options->table);
    if (type == EVENT_POST) return text_of("posts");
    return text_of(type == EVENT_BLOCK || type == EVENT_UNBLOCK ? "blocks" : "follows");
}

void layout_describe(const struct layout *layout, size_t width, struct buffer *out) {
    enum { MOST_NAMED = 8 };
    bool typed = layout_has(layout, COLUMN_TYPE);
    buffer_add_string(out, typed ? "events" : file_content_names[layout->content]);
    for (enum column_role role = 0; role < COLUMN_ROLE_COUNT; role++) {
        if (!layout_has(layout, role)) continue;
        buffer_printf(out, "%s%s = %s%s", role == COLUMN_USER ? " with " : ", ", roles[role].name,
                      layout->list_separators && layout->list_role == role ? "each in " : "",
                      layout_column_label(layout, (size_t)layout->columns[role]).string);
    }
    if (layout->followers_column != COLUMN_ABSENT) {
        buffer_printf(out, ", followers = each in %s",
                      layout_column_label(layout, (size_t)layout->followers_column).string);
    }
    bool is_state[RECORD_MAX_FIELDS] = {0};
    for (size_t i = 0; i < layout->states.count; i++) {
        size_t column = layout->states.items[i].column;
        is_state[column] = true;
        buffer_printf(out, "%s%s", i == 0 ? "; leaving out rows not in force by " : ", ",
                      layout_column_label(layout, column).string);
    }
    for (size_t i = 0; layout->where && i < condition_column_count(layout->where); i++) {
        is_state[layout->where_columns[i]] = true;
    }
    size_t ignored = 0;
    for (size_t column = 0; column < MIN(width, RECORD_MAX_FIELDS); column++) {
        if (layout_uses(layout, column) || is_state[column] || ++ignored > MOST_NAMED) continue;
        buffer_printf(out, "%s%s", ignored == 1 ? "; ignoring " : ", ",
                      layout_column_label(layout, column).string);
    }
    if (ignored > MOST_NAMED) buffer_printf(out, " and %zu more", ignored - MOST_NAMED);
    if (layout_has(layout, COLUMN_TIME) && layout->date_order != DATE_ORDER_AUTO) {
        buffer_printf(out, "; dates %s first",
                      layout->date_order == DATE_ORDER_DMY ? "day" : "month");
    }
}
