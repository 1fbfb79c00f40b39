#include "connectors/files/roles.h"

#include "connectors/files/lists.h"
#include "connectors/files/values.h"
#include "connectors/tables/cells.h"

static const char own_list_advice[] = "if it is one account's own list, from an export or an "
                                      "archive, give --user ID";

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
                 (names->filled == 1 || !(words & WORD_PLURAL) || (words & WORDS_IDENTITY));
    }
    return count;
}

enum status roles_refuse_header(const struct record *names, const char *what, struct error *err) {
    bool may_be_own = count_account_names(names) > 0;
    return error_set(err, STATUS_INVALID,
                     "%s; if two columns do hold them, give --user-column NAME with "
                     "--target-column NAME (or --topic-column NAME)%s%s",
                     what, may_be_own ? "; " : "", may_be_own ? own_list_advice : "");
}

bool roles_fit_header(const struct layout *layout, const struct record *names) {
    bool named = false;
    for (enum column_role role = 0; role < COLUMN_ROLE_COUNT; role++) {
        const char *flag = layout_flag(layout, role);
        uint64_t number = 0;
        if (!layout_flag_picks(layout, role) || text_to_u64(text_of(flag), &number)) continue;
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
        return error_set(err, STATUS_INVALID, "--%s-column %s: %s", layout_role_name(role),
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

static bool is_event_type(struct text cell) {
    enum event_type type;
    return column_to_event_type(cell, &type) || text_is_any_case(cell, "directed") ||
           text_is_any_case(cell, "undirected");
}

static bool is_bare(unsigned words) {
    return (words & (WORD_FOLLOWER | WORDS_FOLLOWED)) && !(words & WORDS_IDENTITY);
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
        !words_are(name_words(open[*owner]), WORDS_IDENTITY, 0)) {
        return;
    }
    struct text names[RECORD_MAX_FIELDS];
    for (size_t i = 0; i < count; i++) {
        names[i] = words_are(name_words(open[i]), WORDS_IDENTITY, 0) ? open[i] : text_of("");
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
        bool names_account = words_name_accounts(words);
        if (rival == user || rival == target || !(names_account || (words & WORD_ID)) ||
            words == WORD_ID)
            continue;
        for (int side = 0; side < 2; side++) {
            size_t column = (size_t)(side ? target : user);
            unsigned own = name_words(open[column]);
            unsigned other = name_words(open[side ? user : target]);
            /* As in "follower_id,user_id,following_id", and in "name,follower,following". */
            bool numbers_rows = names_account && column == 0 &&
                                (own & (WORD_FOLLOWER | WORDS_FOLLOWED)) && !(own & WORD_ACCOUNT) &&
                                (words & (WORD_ID | own)) && values_count_up(body, 0) &&
                                body_all(body, (size_t)rival, cell_is_digits);
            bool counts = is_bare(own) && words_are(words, WORDS_IDENTITY, 0) &&
                          (is_bare(other) || (words & other & WORD_ID)) &&
                          body_all(body, column, cell_is_digits);
            /* As in "user_id,other_id,friend,foe". */
            bool flags =
                !(own & WORDS_IDENTITY) && (other & WORD_ID) && body_all(body, column, cell_is_bit);
            if (!numbers_rows && !counts && !flags) continue;
            return error_set(err, STATUS_INVALID,
                             "%s %s, and %s may be the account instead; if two columns do hold the "
                             "accounts, give --user-column and --target-column",
                             text_quote(open[column]).string,
                             flags    ? "may be a flag"
                             : counts ? "may be a count"
                                      : "counts up like a row's number",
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
        return layout_refuse_values(layout, struck, struck_holds, err);
    for (enum column_role role = COLUMN_USER; role <= COLUMN_TARGET && has_pair; role++) {
        match_list_owner(open, count, body, map.index[!role], &map.index[role]);
        if (map.index[role] == map.index[COLUMN_ROW_KEY]) map.index[COLUMN_ROW_KEY] = COLUMN_ABSENT;
    }
    int user = map.index[COLUMN_USER];
    int target = map.index[COLUMN_TARGET];
    /* With one account named by a flag, the name that is left is the other, whatever its side. */
    if (layout_has(layout, COLUMN_USER) && target == COLUMN_ABSENT && user != COLUMN_ABSENT &&
        map.index[COLUMN_TOPIC] == COLUMN_ABSENT && map.index[COLUMN_TOPICS] == COLUMN_ABSENT &&
        layout->content != CONTENT_TOPICS && words_are(name_words(open[user]), WORDS_IDENTITY, 0)) {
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
    unsigned sides = layout_column_words(layout, listed) & (WORD_FOLLOWER | WORDS_FOLLOWED);
    if (sides == 0) sides = layout->title_words & (WORD_FOLLOWER | WORDS_FOLLOWED);
    if (sides == WORD_FOLLOWER || layout_flag(layout, COLUMN_USER)) {
        layout->content = CONTENT_FOLLOWERS;
    } else if (sides & WORD_FOLLOWER) {
        return error_set(err, STATUS_INVALID,
                         "the name speaks of both followers and following; give --as follows or "
                         "--as followers");
    }
    return STATUS_OK;
}

enum status roles_assign(struct layout *layout, const struct record *names, size_t width,
                         const struct body *body, struct error *err) {
    for (enum column_role role = 0; role < COLUMN_ROLE_COUNT; role++) {
        if (!layout_flag_picks(layout, role)) continue;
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
