/* A recursive descent compiles the text into steps in postfix order, which run on a small stack. */
#include "connectors/tables/condition.h"

#include <ctype.h>

#include "connectors/tables/cells.h"
#include "connectors/text/slice.h"

/* In this order, AND is the minimum and OR the maximum. */
enum truth { TRUTH_FALSE, TRUTH_UNKNOWN, TRUTH_TRUE };

/* A comparison is the set of outcomes that satisfy it. */
enum { LESS = 1, EQUAL = 2, GREATER = 4 };

struct operand {
    enum { OPERAND_COLUMN, OPERAND_NUMBER, OPERAND_TEXT } kind;
    size_t column;
    struct text text; /* Of a literal; true and false are 1 and 0. */
};

struct condition_step {
    enum { PUSH_COMPARISON, PUSH_IS_NULL, APPLY_IS, APPLY_NOT, APPLY_AND, APPLY_OR } action;
    unsigned wanted; /* A comparison's outcomes, or the truth that IS asks for. */
    struct operand left, right;
};

struct condition {
    struct condition_step *steps;
    size_t step_count;
    size_t step_capacity;
    const char *columns[CONDITION_MAX_COLUMNS];
    size_t column_count;
    char *strings; /* Names and literals, each with a NUL. Allocated once, so they never move. */
    size_t strings_length;
};

struct condition_parser {
    struct text whole;
    struct text rest; /* Never starts with white space. */
    struct condition *out;
    unsigned depth;
    struct error *err;
};

static enum status refuse(const struct condition_parser *in, const char *problem) {
    if (in->rest.length == 0) return error_set(in->err, STATUS_INVALID, "%s at the end", problem);
    return error_set(in->err, STATUS_INVALID, "%s at character %td, %s", problem,
                     in->rest.data - in->whole.data + 1, text_quote(in->rest).string);
}

static void skip(struct condition_parser *in, size_t length) {
    in->rest = text_trim(text_after(in->rest, length));
}

static bool is_name_byte(char c) {
    return isalnum((unsigned char)c) || c == '_' || c == '$' || (unsigned char)c >= 0x80;
}

static struct text next_word(const struct condition_parser *in) {
    struct text word = {in->rest.data, 0};
    while (word.length < in->rest.length && is_name_byte(word.data[word.length])) word.length++;
    return word;
}

static bool take_word(struct condition_parser *in, const char *word) {
    if (!text_is_any_case(next_word(in), word)) return false;
    skip(in, strlen(word));
    return true;
}

static bool take_sign(struct condition_parser *in, const char *sign) {
    if (!text_starts_with(in->rest, sign)) return false;
    skip(in, strlen(sign));
    return true;
}

static void emit(struct condition_parser *in, struct condition_step step) {
    struct condition *out = in->out;
    MEM_RESERVE(out->steps, out->step_capacity, out->step_count + 1);
    out->steps[out->step_count++] = step;
}

/* Keeps a token, in which a doubled `quote` stands for one. */
static struct text keep(struct condition *out, struct text token, char quote) {
    char *start = out->strings + out->strings_length;
    size_t length = 0;
    for (size_t i = 0; i < token.length; i += token.data[i] == quote ? 2 : 1) {
        start[length++] = token.data[i];
    }
    out->strings_length += length + 1;
    return (struct text){start, length};
}

static enum status take_quoted(struct condition_parser *in, struct text *out) {
    struct text rest = in->rest;
    char quote = rest.data[0];
    for (size_t at = 1; at < rest.length; at++) {
        if (rest.data[at] != quote) continue;
        if (++at < rest.length && rest.data[at] == quote) continue;
        *out = keep(in->out, (struct text){rest.data + 1, at - 2}, quote);
        skip(in, at);
        return STATUS_OK;
    }
    return refuse(in, "the quote is not closed");
}

static enum status take_number(struct condition_parser *in, struct operand *out) {
    struct text number = {in->rest.data, 1};
    for (; number.length < in->rest.length; number.length++) {
        char c = number.data[number.length];
        bool signs_exponent =
            (c == '+' || c == '-') && tolower((unsigned char)number.data[number.length - 1]) == 'e';
        if (!is_name_byte(c) && c != '.' && !signs_exponent) break;
    }
    double value = 0;
    if (!text_to_double(number, &value)) return refuse(in, "expected a number");
    *out = (struct operand){.kind = OPERAND_NUMBER, .text = keep(in->out, number, '\0')};
    skip(in, number.length);
    return STATUS_OK;
}

static enum status take_operand(struct condition_parser *in, struct operand *out) {
    static const char *const keywords[] = {"and", "or", "not", "in", "is", "where"};
    char first = (char)(in->rest.length ? in->rest.data[0] : '\0');
    if (isdigit((unsigned char)first) || first == '-' || first == '+' || first == '.') {
        return take_number(in, out);
    }
    if (first == '\'') {
        *out = (struct operand){.kind = OPERAND_TEXT};
        return take_quoted(in, &out->text);
    }
    struct text name = next_word(in);
    if (take_word(in, "true") || take_word(in, "false")) {
        bool is_true = text_is_any_case(name, "true");
        *out = (struct operand){.kind = OPERAND_NUMBER, .text = text_of(is_true ? "1" : "0")};
        return STATUS_OK;
    }
    if (text_is_any_case(name, "null")) {
        return refuse(in, "nothing compares with null, so write \"is null\" or \"is not null\"");
    }
    /* U+2018 to U+201F, which a word processor puts in place of plain quotes. */
    if (memmem(name.data, name.length, "\xe2\x80", 2) ||
        memmem(name.data, name.length, "\xc2\xa0", 2)) {
        return refuse(in, "retype the unusual quote or space");
    }
    if (first == '"' || first == '`') {
        TRY(take_quoted(in, &name));
    } else if (text_find_any_case(name, keywords, COUNT_OF(keywords)) == COUNT_OF(keywords)) {
        name = keep(in->out, name, '\0');
        skip(in, name.length);
    } else {
        name.length = 0;
    }
    if (name.length == 0) return refuse(in, "expected a column or a value");
    struct condition *condition = in->out;
    size_t column = text_find_any_case(name, condition->columns, condition->column_count);
    if (column == CONDITION_MAX_COLUMNS) return refuse(in, "too many columns");
    if (column == condition->column_count)
        condition->columns[condition->column_count++] = name.data;
    *out = (struct operand){.kind = OPERAND_COLUMN, .column = column};
    return STATUS_OK;
}

static void emit_comparison(struct condition_parser *in, struct operand left, unsigned wanted,
                            struct operand right) {
    emit(in, (struct condition_step){PUSH_COMPARISON, wanted, left, right});
}

/* "is [not] true", "false" or "null", of the result before it. */
static enum status parse_is(struct condition_parser *in) {
    if (!take_word(in, "is")) return STATUS_OK;
    bool negated = take_word(in, "not");
    enum truth wanted = TRUTH_UNKNOWN;
    if (take_word(in, "true")) {
        wanted = TRUTH_TRUE;
    } else if (take_word(in, "false")) {
        wanted = TRUTH_FALSE;
    } else if (!take_word(in, "null")) {
        return refuse(in, "expected null, true or false");
    }
    emit(in, (struct condition_step){.action = APPLY_IS, .wanted = wanted});
    if (negated) emit(in, (struct condition_step){.action = APPLY_NOT});
    return STATUS_OK;
}

static enum status parse_predicate(struct condition_parser *in) {
    static const struct {
        const char *sign;
        unsigned wanted;
    } comparisons[] = {{"<>", LESS | GREATER},
                       {"!=", LESS | GREATER},
                       {"<=", LESS | EQUAL},
                       {">=", GREATER | EQUAL},
                       {"<", LESS},
                       {">", GREATER},
                       {"=", EQUAL}};
    struct operand left;
    struct operand right;
    TRY(take_operand(in, &left));
    for (size_t i = 0; i < COUNT_OF(comparisons); i++) {
        if (!take_sign(in, comparisons[i].sign)) continue;
        TRY(take_operand(in, &right));
        emit_comparison(in, left, comparisons[i].wanted, right);
        return STATUS_OK;
    }

    struct text after_left = in->rest;
    bool has_is = take_word(in, "is");
    bool negated = take_word(in, "not");
    if (has_is && take_word(in, "null")) {
        emit(in, (struct condition_step){.action = PUSH_IS_NULL, .left = left});
    } else if (!has_is && take_word(in, "in")) {
        if (!take_sign(in, "(")) return refuse(in, "expected (");
        for (bool is_first = true; is_first || take_sign(in, ","); is_first = false) {
            TRY(take_operand(in, &right));
            emit_comparison(in, left, EQUAL, right);
            if (!is_first) emit(in, (struct condition_step){.action = APPLY_OR});
        }
        if (!take_sign(in, ")")) return refuse(in, "expected a comma or )");
    } else {
        /* A flag by itself. */
        in->rest = after_left;
        if (left.kind == OPERAND_TEXT) return refuse(in, "expected a comparison");
        emit_comparison(in, left, LESS | GREATER,
                        (struct operand){.kind = OPERAND_NUMBER, .text = text_of("0")});
        return parse_is(in);
    }
    if (negated) emit(in, (struct condition_step){.action = APPLY_NOT});
    return STATUS_OK;
}

/* NOLINTBEGIN(misc-no-recursion): bounded by CONDITION_MAX_DEPTH. */
static enum status parse_or(struct condition_parser *in);

static enum status parse_not(struct condition_parser *in) {
    bool negated = false;
    while (take_word(in, "not")) negated = !negated;
    if (take_sign(in, "(")) {
        if (++in->depth > CONDITION_MAX_DEPTH) return refuse(in, "too many parentheses");
        TRY(parse_or(in));
        in->depth--;
        if (!take_sign(in, ")")) return refuse(in, "expected \"and\", \"or\" or )");
        TRY(parse_is(in));
    } else {
        TRY(parse_predicate(in));
    }
    if (negated) emit(in, (struct condition_step){.action = APPLY_NOT});
    return STATUS_OK;
}

static enum status parse_and(struct condition_parser *in) {
    TRY(parse_not(in));
    while (take_word(in, "and")) {
        TRY(parse_not(in));
        emit(in, (struct condition_step){.action = APPLY_AND});
    }
    return STATUS_OK;
}

static enum status parse_or(struct condition_parser *in) {
    TRY(parse_and(in));
    while (take_word(in, "or")) {
        TRY(parse_and(in));
        emit(in, (struct condition_step){.action = APPLY_OR});
    }
    return STATUS_OK;
}
/* NOLINTEND(misc-no-recursion) */

enum status condition_parse(struct text text, struct condition **out, struct error *err) {
    if (text.length > CONDITION_MAX_BYTES) {
        return error_set(err, STATUS_TOO_LARGE, "the condition is over %d bytes long",
                         CONDITION_MAX_BYTES);
    }
    if (memchr(text.data, '\0', text.length)) {
        return error_set(err, STATUS_INVALID, "the condition holds a NUL");
    }
    struct condition *condition = mem_zeroed(1, sizeof *condition);
    condition->strings = mem_zeroed(2 * text.length + 2, 1);
    struct condition_parser in = {text, text_trim(text), condition, 0, err};
    enum status st = parse_or(&in);
    if (st == STATUS_OK) take_sign(&in, ";");
    if (st == STATUS_OK && in.rest.length > 0)
        st = refuse(&in, "expected a comparison, \"and\" or \"or\"");
    if (st == STATUS_OK && condition->column_count == 0) {
        st = error_set(err, STATUS_INVALID, "the condition names no column");
    }
    if (st == STATUS_OK) {
        *out = condition;
    } else {
        condition_destroy(condition);
    }
    return st;
}

void condition_destroy(struct condition *condition) {
    if (condition == NULL) return;
    free(condition->steps);
    free(condition->strings);
    free(condition);
}

size_t condition_column_count(const struct condition *condition) {
    return condition->column_count;
}

const char *condition_column(const struct condition *condition, size_t index) {
    return condition->columns[index];
}

/* A long double holds every 64-bit integer exactly. */
static bool to_number(struct text text, long double *out) {
    bool negative = text_starts_with(text, "-");
    uint64_t whole = 0;
    double real = 0;
    bool flag = false;
    if (text_to_u64(text_after(text, negative), &whole)) {
        *out = negative ? -(long double)whole : (long double)whole;
    } else if (cell_to_bool(text, &flag)) {
        *out = flag;
    } else if (text_to_double(text, &real)) {
        *out = real;
    } else {
        return false;
    }
    return true;
}

static bool to_time(struct text text, long double *out) {
    int64_t ms = 0;
    if (text_is(text, "infinity") || text_is(text, "-infinity")) {
        ms = text.data[0] == '-' ? INT64_MIN : INT64_MAX;
    } else if (!cell_to_instant(text, &ms)) {
        return false;
    }
    *out = (long double)ms;
    return true;
}

static bool is_bool_word(struct text text) {
    return text_is(text, "t") || text_is(text, "f") || text_is_any_case(text, "true") ||
           text_is_any_case(text, "false");
}

/* Cells have no types, so the literal decides: numbers beside a number, times beside a date, and
 * otherwise bytes. Two columns are numbers or times if both can be. */
static enum status compare(const struct condition *condition, const struct condition_step *step,
                           const struct text *cells, enum truth *out, struct error *err) {
    const struct operand *sides[2] = {&step->left, &step->right};
    struct text values[2];
    bool wants_numbers = false;
    bool has_text = false;
    bool has_empty_text = false;
    bool has_date = false;
    bool has_epoch = false;
    bool has_zero_date = false;
    for (size_t i = 0; i < 2; i++) {
        values[i] = sides[i]->kind == OPERAND_COLUMN ? cells[sides[i]->column] : sides[i]->text;
        wants_numbers |= sides[i]->kind == OPERAND_NUMBER;
        if (sides[i]->kind != OPERAND_TEXT) continue;
        has_text = true;
        has_date |= cell_is_date(values[i]);
        has_epoch |= cell_is_zero_date(values[i]);
        has_zero_date |= text_starts_with(values[i], "0000-00-00");
        has_empty_text |= values[i].length == 0;
    }
    for (size_t i = 0; i < 2; i++) {
        /* Without a schema, Debezium's zero date is the number 0. */
        bool is_zero = cell_is_zero_date(values[i]) || (has_date && text_is(values[i], "0"));
        if (!is_zero && (sides[i]->kind != OPERAND_COLUMN || !cell_is_null(values[i]))) continue;
        /* A dump does not tell null from empty text, nor Debezium from a nullable zero date. So
         * beside such a literal, null is taken for it. */
        if (has_zero_date || (is_zero && (has_epoch || wants_numbers))) {
            values[i] = text_of(wants_numbers ? "0" : "1970-01-01");
        } else if (has_empty_text) {
            values[i].length = 0;
        } else {
            *out = TRUTH_UNKNOWN;
            return STATUS_OK;
        }
    }

    long double a = 0;
    long double b = 0;
    bool may_be_numbers =
        wants_numbers || !has_text || (is_bool_word(values[0]) && is_bool_word(values[1]));
    bool may_be_times = !wants_numbers && (cell_is_date(values[0]) || cell_is_date(values[1]));
    bool is_ordering = step->wanted != EQUAL && step->wanted != (LESS | GREATER);
    int order = 0;
    if ((may_be_numbers && to_number(values[0], &a) && to_number(values[1], &b)) ||
        (may_be_times && to_time(values[0], &a) && to_time(values[1], &b))) {
        order = (a > b) - (a < b);
    } else if (!wants_numbers && !(has_date && is_ordering)) {
        order = text_compare(values[0], values[1]);
    } else {
        size_t at = sides[0]->kind != OPERAND_COLUMN;
        bool is_column = sides[at]->kind == OPERAND_COLUMN;
        return error_set(err, STATUS_INVALID, "%s is %s, where %s is expected",
                         is_column ? condition->columns[sides[at]->column] : "a value",
                         text_quote(values[at]).string,
                         wants_numbers ? "a number or a flag" : "a time");
    }
    unsigned outcome = order < 0 ? LESS : order > 0 ? GREATER : EQUAL;
    *out = step->wanted & outcome ? TRUTH_TRUE : TRUTH_FALSE;
    return STATUS_OK;
}

enum status condition_test(const struct condition *condition, const struct text *cells, bool *holds,
                           struct error *err) {
    /* Each level keeps the left sides of an OR and an AND, and the innermost a list's two more. */
    enum truth stack[2 * (CONDITION_MAX_DEPTH + 1) + 3] = {0};
    enum truth *top = stack;
    for (size_t i = 0; i < condition->step_count; i++) {
        const struct condition_step *step = &condition->steps[i];
        switch (step->action) {
        case PUSH_COMPARISON: TRY(compare(condition, step, cells, ++top, err)); break;
        case PUSH_IS_NULL: {
            bool is_null =
                step->left.kind == OPERAND_COLUMN && cell_is_null(cells[step->left.column]);
            *++top = is_null ? TRUTH_TRUE : TRUTH_FALSE;
            break;
        }
        case APPLY_IS: *top = *top == step->wanted ? TRUTH_TRUE : TRUTH_FALSE; break;
        case APPLY_NOT: *top = TRUTH_TRUE - *top; break;
        case APPLY_AND:
            top--;
            *top = MIN(top[0], top[1]);
            break;
        case APPLY_OR:
            top--;
            *top = MAX(top[0], top[1]);
            break;
        }
    }
    *holds = *top == TRUTH_TRUE;
    return STATUS_OK;
}
