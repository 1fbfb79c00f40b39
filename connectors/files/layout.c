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

enum {
    FOLLOWED_WORDS = WORD_FOLLOWEE | WORD_FOLLOWING,
    IDENTITY_WORDS = WORD_ID | WORD_HANDLE | WORD_ACCOUNT,
};

static const char own_list_advice[] = "if it is one account's own list, from an export or an "
                                      "archive, give --user ID";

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

static unsigned words_of(const struct layout *layout, int column) {
    return name_words(layout_column_name(layout, (size_t)column));
}

bool layout_uses(const struct layout *layout, size_t column) {
    for (size_t role = 0; role < COLUMN_ROLE_COUNT; role++) {
        if (layout->columns[role] == (int)column) return true;
    }
    return layout->followers_column == (int)column;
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

/* Beside a plural such as "following", a bare id or name is the account whose list that is. */
static struct column_map find_columns(const struct text *names, size_t count) {
    struct column_map map = columns_by_words(names, count);
    int *user = &map.index[COLUMN_USER];
    int *target = &map.index[COLUMN_TARGET];
    int known = MAX(*user, *target);
    if (MIN(*user, *target) != COLUMN_ABSENT && !map.names_accounts) return map;
    if (known == COLUMN_ABSENT || !(name_words(names[known]) & WORD_PLURAL)) return map;
    if (*user != COLUMN_ABSENT && *target != COLUMN_ABSENT &&
        !(name_words(names[*user]) & WORD_PLURAL)) {
        return map;
    }
    for (int i = 0; i < (int)count; i++) {
        if (!words_are(name_words(names[i]), WORD_ID | WORD_HANDLE, 0) || i == known) continue;
        *(*target == COLUMN_ABSENT ? target : user) = i;
        if (map.index[COLUMN_ROW_KEY] == i) map.index[COLUMN_ROW_KEY] = COLUMN_ABSENT;
        break;
    }
    return map;
}

static size_t count_account_names(const struct record *names) {
    size_t count = 0;
    for (size_t i = 0; i < kept_names(names); i++) {
        unsigned words = name_words(names->fields[i]);
        count += words_name_accounts(words) &&
                 (names->filled == 1 || !(words & WORD_PLURAL) || (words & IDENTITY_WORDS));
    }
    return count;
}

enum status layout_refuse_header(const struct record *names, const char *what, struct error *err) {
    bool may_be_own = count_account_names(names) > 0;
    return error_set(err, STATUS_INVALID,
                     "%s; if two columns do hold them, give --user-column NAME with "
                     "--target-column NAME (or --topic-column NAME)%s%s",
                     what, may_be_own ? "; " : "", may_be_own ? own_list_advice : "");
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
    if (layout->options->user) return named || count_account_names(names) > 0;
    if (named) return names->filled >= 2;
    struct column_map map = find_columns(names->fields, kept_names(names));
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

static enum status refuse_values(const struct layout *layout, int column, const char *holds,
                                 struct error *err) {
    return error_set(err, STATUS_INVALID, "%s holds %s, which cannot be accounts",
                     layout_column_label(layout, (size_t)column).string, holds);
}

static bool is_event_type(struct text cell) {
    enum event_type type;
    return column_to_event_type(cell, &type) || text_is_any_case(cell, "directed") ||
           text_is_any_case(cell, "undirected");
}

static bool is_bare(unsigned words) {
    return (words & (WORD_FOLLOWER | FOLLOWED_WORDS)) && !(words & IDENTITY_WORDS);
}

/* What the column holds instead of accounts, or NULL. A bare "followed" with numbers yields to
 * another pair of columns, if those numbers are flags or unlike the other account. */
static const char *rule_out(struct text *open, size_t count, const struct body *body, int column,
                            int other) {
    unsigned words = name_words(open[column]);
    const char *holds = values_rule_out_accounts(body, (size_t)column, words);
    if (holds || !is_bare(words) || other == COLUMN_ABSENT) return holds;
    struct text name = open[column];
    open[column] = text_of("");
    struct column_map rest = columns_by_words(open, count);
    open[column] = name;
    int user = rest.index[COLUMN_USER];
    int target = rest.index[COLUMN_TARGET];
    bool has_rival = MIN(user, target) != COLUMN_ABSENT && !is_bare(name_words(open[user])) &&
                     !is_bare(name_words(open[target]));
    bool unlike = body_all(body, (size_t)column, cell_is_bit) ||
                  (body_all(body, (size_t)column, cell_is_digits) &&
                   values_differ_in_kind(body, (size_t)column, (size_t)other));
    return has_rival && unlike ? "numbers" : NULL;
}

/* A row of a profile may have an id and a name. The one that its list uses is the account. */
static void match_list_owner(const struct text *open, size_t count, const struct body *body,
                             int list, int *owner) {
    if (!(name_words(open[list]) & WORD_PLURAL) ||
        !words_are(name_words(open[*owner]), IDENTITY_WORDS, 0)) {
        return;
    }
    struct text names[RECORD_MAX_FIELDS];
    for (size_t i = 0; i < count; i++) {
        names[i] = words_are(name_words(open[i]), IDENTITY_WORDS, 0) ? open[i] : text_of("");
    }
    for (size_t row = 0; row < body->count; row++) {
        struct text cell = body_cell(body, row, (size_t)list);
        struct list_cursor items = list_of(cell, ",;|");
        if (!list_next(&items) || (items.item.length == cell.length && cell_is_digits(cell)))
            continue;
        int picked = values_pick_account(body, names, count, items.item);
        bool keeps_user = (name_words(open[*owner]) & WORD_ACCOUNT) &&
                          cell_is_digits(body_cell(body, row, (size_t)*owner)) &&
                          cell_is_digits(items.item);
        if (picked != COLUMN_ABSENT && !keeps_user) *owner = picked;
        return;
    }
}

/* Asks if a column that is left over may be an account in place of one of the pair. */
static enum status check_rivals(const struct layout *layout, const struct text *open,
                                const struct body *body, int user, int target, struct error *err) {
    for (int rival = 0; rival < (int)layout->name_count; rival++) {
        unsigned words = name_words(open[rival]);
        if (rival == user || rival == target || !words_name_accounts(words) || words == WORD_ID)
            continue;
        for (int side = 0; side < 2; side++) {
            size_t column = (size_t)(side ? target : user);
            unsigned own = name_words(open[column]);
            unsigned other = name_words(open[side ? user : target]);
            /* As in "follower_id,user_id,following_id", and in "name,follower,following". */
            bool numbers_rows = column == 0 && (own & (WORD_FOLLOWER | FOLLOWED_WORDS)) &&
                                !(own & WORD_ACCOUNT) && (words & (WORD_ID | own)) &&
                                values_count_up(body, 0) &&
                                body_all(body, (size_t)rival, cell_is_digits);
            bool counts = is_bare(own) && words_are(words, IDENTITY_WORDS, 0) &&
                          (is_bare(other) || (words & other & WORD_ID)) &&
                          body_all(body, column, cell_is_digits);
            if (!numbers_rows && !counts) continue;
            return error_set(err, STATUS_INVALID,
                             "%s %s, and %s may be the account instead; if two columns do hold the "
                             "accounts, give --user-column and --target-column",
                             text_quote(open[column]).string,
                             counts ? "may be a count" : "counts up like a row's number",
                             text_quote(open[rival]).string);
        }
    }
    return STATUS_OK;
}

/* `open` has the names of the columns that no flag took. One whose values rule it out is struck
 * from them, and the rest are read again. */
static enum status assign_names(struct layout *layout, struct text *open, const struct body *body,
                                struct error *err) {
    size_t count = layout->name_count;
    struct column_map map;
    int struck = COLUMN_ABSENT;
    const char *struck_holds = NULL;
    for (bool again = true; again;) {
        map = find_columns(open, count);
        again = false;
        for (enum column_role role = COLUMN_USER; role <= COLUMN_TARGET && !again; role++) {
            int column = map.index[role];
            if (column == COLUMN_ABSENT || layout->is_export) continue;
            const char *holds = rule_out(open, count, body, column, map.index[!role]);
            if (holds == NULL) continue;
            open[column] = text_of("");
            struck = column;
            struck_holds = holds;
            again = true;
        }
    }
    bool has_pair = MIN(map.index[COLUMN_USER], map.index[COLUMN_TARGET]) != COLUMN_ABSENT;
    if (!has_pair && struck_holds && !layout_has_flags(layout))
        return refuse_values(layout, struck, struck_holds, err);
    for (enum column_role role = COLUMN_USER; role <= COLUMN_TARGET && has_pair; role++) {
        match_list_owner(open, count, body, map.index[!role], &map.index[role]);
        if (map.index[role] == map.index[COLUMN_ROW_KEY]) map.index[COLUMN_ROW_KEY] = COLUMN_ABSENT;
    }
    int user = map.index[COLUMN_USER];
    int target = map.index[COLUMN_TARGET];
    /* With one account named by a flag, the name that is left is the other, whatever its side. */
    if (layout_has(layout, COLUMN_USER) && target == COLUMN_ABSENT && user != COLUMN_ABSENT &&
        map.index[COLUMN_TOPIC] == COLUMN_ABSENT && map.index[COLUMN_TOPICS] == COLUMN_ABSENT &&
        layout->content != CONTENT_TOPICS && words_are(name_words(open[user]), IDENTITY_WORDS, 0)) {
        map.index[COLUMN_TARGET] = user;
    }

    if (map.names_accounts && has_pair && !layout_has_flags(layout)) {
        if (!list_find_separators(body, (size_t)target, (size_t)user, false)) {
            return error_set(err, STATUS_INVALID,
                             "this is a table of accounts, with their followers and following; "
                             "give a list of follows or topics, or the output of `cairn export "
                             "events`; %s",
                             own_list_advice);
        }
        for (size_t i = 0; i < layout->name_count; i++) {
            if (name_words(open[i]) == (WORD_FOLLOWER | WORD_PLURAL) && (int)i != user &&
                list_find_separators(body, i, (size_t)user, false)) {
                layout->followers_column = (int)i;
                match_list_owner(open, count, body, (int)i, &map.index[COLUMN_USER]);
            }
        }
    }
    if (has_pair && !layout_has_flags(layout))
        TRY(check_rivals(layout, open, body, user, target, err));

    /* Neo4j's FOLLOWS is a state, not a type of event. "since" may be a bare year. */
    size_t type = (size_t)map.index[COLUMN_TYPE];
    size_t time = (size_t)map.index[COLUMN_TIME];
    if (has_pair && !map.names_deed && body->count > 0 && !body_count(body, type, is_event_type))
        map.index[COLUMN_TYPE] = COLUMN_ABSENT;
    if (map.time_is_inferred && !body_count(body, time, cell_is_plausible_time))
        map.index[COLUMN_TIME] = COLUMN_ABSENT;
    for (enum column_role role = 0; role < COLUMN_ROLE_COUNT; role++) {
        if (!layout_flag(layout, role)) layout->columns[role] = map.index[role];
    }
    layout->type_is_optional = map.names_deed && !layout_flag(layout, COLUMN_TYPE);
    if (layout->content == CONTENT_AUTO && map.names_blocks && !map.names_follows) {
        layout->content = CONTENT_BLOCKS;
    }
    return STATUS_OK;
}

/* With --user, each row names one other account. Its other columns describe that account, so even
 * a created_at is not the time of the follow. */
static enum status assign_own_list(struct layout *layout, const struct text *open, size_t width,
                                   const struct body *body, struct error *err) {
    int *columns = layout->columns;
    int listed = MAX(columns[COLUMN_USER], columns[COLUMN_TARGET]);
    struct column_map map = columns_by_words(open, layout->name_count);
    int user = map.index[COLUMN_USER];
    int target = map.index[COLUMN_TARGET];
    if (listed == COLUMN_ABSENT && user != COLUMN_ABSENT && target != COLUMN_ABSENT &&
        !map.names_accounts &&
        !((name_words(open[user]) | name_words(open[target])) & WORD_PLURAL) &&
        !values_rule_out_accounts(body, (size_t)target, name_words(open[target]))) {
        return error_set(err, STATUS_INVALID, "%s and %s name both accounts; leave out --user",
                         text_quote(open[user]).string, text_quote(open[target]).string);
    }
    if (listed == COLUMN_ABSENT) {
        listed = width == 1 ? 0
                            : values_pick_account(body, open, layout->name_count,
                                                  text_of(layout->options->user));
    }
    if (listed == COLUMN_ABSENT) {
        return error_set(err, STATUS_INVALID,
                         "no column is known to hold the accounts; give --target-column");
    }
    columns[COLUMN_USER] = COLUMN_OWNER;
    columns[COLUMN_TARGET] = listed;
    if (!layout_flag(layout, COLUMN_TIME))
        columns[COLUMN_TIME] = columns_named(open, layout->name_count, "followed_at");
    if (layout->content != CONTENT_AUTO) return STATUS_OK;
    unsigned sides = words_of(layout, listed) & (WORD_FOLLOWER | FOLLOWED_WORDS);
    if (sides == 0) sides = layout->title_words & (WORD_FOLLOWER | FOLLOWED_WORDS);
    if (sides == WORD_FOLLOWER || layout_flag(layout, COLUMN_USER)) {
        layout->content = CONTENT_FOLLOWERS;
    } else if (sides & WORD_FOLLOWER) {
        return error_set(err, STATUS_INVALID,
                         "the name speaks of both followers and following; give --as follows or "
                         "--as followers");
    }
    return STATUS_OK;
}

enum status layout_assign(struct layout *layout, const struct record *names, size_t width,
                          const struct body *body, struct error *err) {
    for (enum column_role role = 0; role < COLUMN_ROLE_COUNT; role++) {
        if (!picks_column(layout_flag(layout, role))) continue;
        TRY(assign_flag(layout, role, names, width, err));
    }
    keep_names(layout, names);
    struct text open[RECORD_MAX_FIELDS] = {0};
    for (size_t column = 0; names && column < layout->name_count; column++) {
        open[column] = layout_uses(layout, column) ? text_of("") : names->fields[column];
    }
    if (layout->options->user) return assign_own_list(layout, open, width, body, err);
    return names ? assign_names(layout, open, body, err) : STATUS_OK;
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
        unsigned words = words_of(layout, (int)column);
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
    unsigned words[2] = {words_of(layout, columns[COLUMN_USER]),
                         words_of(layout, columns[COLUMN_TARGET])};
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
        if (holds) return refuse_values(layout, columns[role], holds, err);
        if (layout->options->user || !body_all(body, column, cell_is_number)) continue;
        /* Numbers under a bare "followers", or under "following" beside a plain account. */
        bool bare = !(words[role] & IDENTITY_WORDS);
        bool by_plain_account = words_are(words[!role], IDENTITY_WORDS, 0);
        bool may_count = bare && (words[role] & WORD_PLURAL) && by_plain_account &&
                         (differ || (words[role] & WORD_FOLLOWER) ||
                          has_statistics(layout, body, columns[!role]) ||
                          (!(words[!role] & WORD_ACCOUNT) && width > 2));
        bool may_flag = bare && by_plain_account && (words[role] & (FOLLOWED_WORDS | WORD_BLOCK)) &&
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
    bool loads_deleted = overruled && (words_of(layout, layout->columns[COLUMN_TARGET]) &
                                       (FOLLOWED_WORDS | WORD_TO | WORD_ACCOUNT));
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
        unsigned words = words_of(layout, columns[0]) | words_of(layout, columns[1]);
        if (layout->options->user || !(words & (WORD_FOLLOWER | FOLLOWED_WORDS))) {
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
    bool says_follows = words & (WORD_FOLLOW | WORD_FOLLOWER | FOLLOWED_WORDS);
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
