#include "connectors/files/values.h"

#include <ctype.h>

#include "connectors/files/dates.h"
#include "connectors/tables/cells.h"
#include "connectors/tables/columns.h"
#include "connectors/text/slice.h"

bool cell_is_number(struct text cell) {
    double value = 0;
    return text_to_double(cell, &value);
}

bool cell_is_bit(struct text cell) {
    return text_is(cell, "0") || text_is(cell, "1");
}

bool cell_says_follow(struct text cell) {
    return words_are(name_words(cell), WORD_FOLLOW | WORDS_FOLLOWED, WORD_PLURAL);
}

bool cell_is_day_number(struct text cell) {
    double days = 0;
    return text_to_double(cell, &days) && days >= 20000 && days < 80000;
}

bool cell_is_plausible_time(struct text cell) {
    const int64_t year_1990_ms = 631152000000;
    const int64_t year_2100_ms = 4102444800000;
    int64_t ms = 0;
    enum date_reading reading = date_parse(cell, DATE_ORDER_AUTO, &ms);
    if (reading != DATE_READ) return reading == DATE_AMBIGUOUS;
    return !cell_is_number(cell) || (ms >= year_1990_ms && ms < year_2100_ms);
}

static bool is_date(struct text cell) {
    /* A very long run of digits is no number. */
    return !cell_is_digits(cell) && !cell_is_number(cell) && cell_is_plausible_time(cell);
}

static bool is_spelled_flag(struct text cell) {
    return cell.length > 1 && cell_is_bool(cell);
}

/* What is left when text in some other syntax is cut at its commas or spaces: "ann:", "(1", "->".
 */
static bool is_fragment(struct text cell) {
    int depth = 0;
    size_t marks = 0;
    for (size_t i = 0; i < cell.length; i++) {
        depth += byte_is_one_of(cell.data[i], "([{") - byte_is_one_of(cell.data[i], ")]}");
        marks += byte_is_one_of(cell.data[i], "-=<>:|");
    }
    char last = cell.data[cell.length - 1];
    bool is_string = cell.length > 2 && cell.data[0] == '\'' && last == '\'';
    return depth != 0 || marks == cell.length || last == ':' || last == ';' || is_string;
}

static bool is_share(struct text cell) {
    double value = 0;
    return text_to_double(cell, &value) && value >= -1 && value <= 1;
}

const char *values_rule_out_accounts(const struct body *body, size_t column, unsigned words) {
    /* Under a name such as "blocked", t and f are flags. Elsewhere they may be short ids. */
    bool may_name_flag = words_are(words, WORD_FOLLOWEE | WORD_FOLLOWING | WORD_FOLLOW | WORD_BLOCK,
                                   WORD_PLURAL | WORD_TO);
    if (body_all(body, column, may_name_flag ? cell_is_bool : is_spelled_flag))
        return "true and false";
    if (body_all(body, column, is_date)) return "dates";
    if (body_all(body, column, is_fragment) && !(words & WORD_PLURAL))
        return "pieces of some other syntax";
    if (body_all(body, column, is_share) &&
        2 * body_count(body, column, cell_is_digits) < body->count && body->count > 1 &&
        !(words & WORD_ID) && body_cell(body, 0, column).length > 2) {
        return "fractions";
    }
    return NULL;
}

bool values_differ_in_kind(const struct body *body, size_t one, size_t other) {
    size_t numbers[2] = {body_count(body, one, cell_is_number),
                         body_count(body, other, cell_is_number)};
    size_t text_column = numbers[0] == 0 ? one : other;
    return MIN(numbers[0], numbers[1]) == 0 && MAX(numbers[0], numbers[1]) == body->count &&
           body_count(body, text_column, cell_is_missing) < body->count;
}

bool values_count_up(const struct body *body, size_t column) {
    uint64_t last = 0;
    for (size_t row = 0; row < body->count; row++) {
        uint64_t value = 0;
        if (!text_to_u64(body_cell(body, row, column), &value) || (row > 0 && value <= last))
            return false;
        last = value;
    }
    return body->count > 2;
}

static bool has_space(struct text cell) {
    return memchr(cell.data, ' ', cell.length) != NULL;
}

enum id_kind { ID_NAME, ID_NUMBER, ID_DID, ID_HASH };

static enum id_kind kind_of(struct text id) {
    enum { SHORTEST_HASH = 16 };
    size_t hexadecimal = 0;
    for (size_t i = 0; i < id.length; i++) {
        hexadecimal += isxdigit((unsigned char)id.data[i]) || id.data[i] == '-';
    }
    if (cell_is_digits(id)) return ID_NUMBER;
    if (text_starts_with(id, "did:")) return ID_DID;
    return hexadecimal == id.length && id.length >= SHORTEST_HASH ? ID_HASH : ID_NAME;
}

int values_pick_account(const struct body *body, const struct text *names, size_t count,
                        struct text like) {
    int best = COLUMN_ABSENT;
    int best_score = 0;
    for (size_t i = 0; i < count; i++) {
        unsigned words = name_words(names[i]);
        bool numeric = body_all(body, i, cell_is_digits);
        bool is_count = numeric && (words & WORD_PLURAL) && !(words & WORD_ID) && count > 1;
        if (!words_name_accounts(words) || is_count || values_rule_out_accounts(body, i, words) ||
            (body->count > 0 && body_count(body, i, cell_is_missing) == body->count)) {
            continue;
        }
        bool same_kind = body->count > 0 && kind_of(body_cell(body, 0, i)) == kind_of(like);
        bool is_prose = body_count(body, i, has_space) > 0 && !has_space(like);
        bool is_last_resort =
            text_is_any_case(names[i], "name") || text_is_any_case(names[i], "email");
        /* Mastodon's "acct" has the server, which its "username" lacks. */
        int score = 1 + 16 * !is_prose + 8 * same_kind + 4 * !is_last_resort +
                    2 * (numeric || !(words & WORD_ID)) + text_is(names[i], "acct");
        if (score <= best_score) continue;
        best = (int)i;
        best_score = score;
    }
    return best;
}
