#include "connectors/config/value.h"

#include <ctype.h>
#include <float.h>
#include <math.h>

#include "connectors/text/slice.h"

struct unit {
    const char *name;
    double size;
};

/* Each ends with a row of zeros. Messages use the first unit that divides a number. */
static const struct unit no_units[] = {{"", 1}, {0}};
static const struct unit time_units[] = {
    {"d", 86400}, {"h", 3600}, {"m", 60}, {"s", 1}, {"ms", 1e-3}, {"min", 60}, {"", 1}, {0},
};
static const struct unit byte_units[] = {
    {"TiB", 0x1p40}, {"GiB", 0x1p30}, {"MiB", 0x1p20}, {"KiB", 0x1p10}, {"B", 1},
    {"T", 0x1p40},   {"G", 0x1p30},   {"M", 0x1p20},   {"K", 0x1p10},   {"", 1},
    {"TB", 1e12},    {"GB", 1e9},     {"MB", 1e6},     {"kB", 1e3},     {0},
};

/* False and true by turns. */
static const char *const truth_words[] = {"false", "true", "no", "yes", "off",
                                          "on",    "0",    "1",  NULL};

static const struct unit *units_of(const struct config_key *key) {
    if (key->type == CONFIG_DURATION) return time_units;
    return key->type == CONFIG_BYTES ? byte_units : no_units;
}

static bool parse_word(struct text written, const char *const *words, unsigned *out) {
    for (*out = 0; words[*out]; ++*out) {
        if (text_is_any_case(written, words[*out])) return true;
    }
    return false;
}

static bool parse_number(const struct config_key *key, struct text written, double *out) {
    size_t digits = written.length;
    while (digits && isalpha((unsigned char)written.data[digits - 1])) digits--;
    struct text suffix = {written.data + digits, written.length - digits};
    const struct unit *unit = units_of(key);
    while (unit->name && !text_is_any_case(suffix, unit->name)) unit++;
    if (!unit->name || !text_to_double(text_trim((struct text){written.data, digits}), out)) {
        return false;
    }
    *out *= unit->size;
    if (!isfinite(*out)) return false;
    return key->exclusive ? *out > key->min && *out < key->max
                          : *out >= key->min && *out <= key->max;
}

static bool parse(const struct config_key *key, struct text written, void *field) {
    unsigned index = 0;
    double number = 0;
    switch (key->type) {
    case CONFIG_BOOL:
        if (!parse_word(written, truth_words, &index)) return false;
        *(bool *)field = index % 2;
        return true;
    case CONFIG_CHOICE: return parse_word(written, key->choices, field);
    case CONFIG_U32:
        /* Much of the world writes a thousand as 1.000. */
        if (memchr(written.data, '.', written.length)) return false;
        if (!parse_number(key, written, &number)) return false;
        if (number != floor(number) || number > UINT32_MAX) return false;
        *(uint32_t *)field = (uint32_t)number;
        return true;
    case CONFIG_BYTES:
        if (!parse_number(key, written, &number) || number >= 0x1p64) return false;
        *(uint64_t *)field = (uint64_t)number;
        return true;
    default: return parse_number(key, written, field);
    }
}

enum status config_value_parse(const struct config_key *key, struct text written, void *field,
                               struct error *err) {
    if (parse(key, text_trim(written), field)) return STATUS_OK;
    struct buffer expected = {0};
    config_value_describe(key, &expected);
    error_format(err, "%s must be %s, not %s", key->name, buffer_string(&expected),
                 text_quote(written).string);
    buffer_free(&expected);
    return STATUS_INVALID;
}

static bool lists_equal(const struct config_list *a, const struct config_list *b) {
    bool equal = a->count == b->count;
    for (size_t i = 0; equal && i < a->count; i++) equal = strcmp(a->items[i], b->items[i]) == 0;
    return equal;
}

static bool pairs_equal(const struct config_pairs *a, const struct config_pairs *b) {
    bool equal = a->count == b->count;
    for (size_t i = 0; equal && i < a->count; i++) {
        equal = strcmp(a->items[i].key, b->items[i].key) == 0 &&
                strcmp(a->items[i].value, b->items[i].value) == 0;
    }
    return equal;
}

bool config_value_equal(const struct config_key *key, const void *a, const void *b) {
    switch (key->type) {
    case CONFIG_BOOL: return *(const bool *)a == *(const bool *)b;
    case CONFIG_U32:
    case CONFIG_CHOICE: return *(const uint32_t *)a == *(const uint32_t *)b;
    case CONFIG_BYTES: return *(const uint64_t *)a == *(const uint64_t *)b;
    case CONFIG_STRING: return strcmp(*(const char *const *)a, *(const char *const *)b) == 0;
    case CONFIG_LIST: return lists_equal(a, b);
    case CONFIG_PREFIX: return pairs_equal(a, b);
    default: return *(const double *)a == *(const double *)b;
    }
}

static void add_amount(const struct config_key *key, double amount, struct buffer *out) {
    const struct unit *unit = units_of(key);
    while (unit->name[0] && (amount < unit->size || fabs(remainder(amount, unit->size)) > 1e-9)) {
        unit++;
    }
    buffer_printf(out, "%.10g%s", amount / unit->size, unit->name);
}

static void add_range(const struct config_key *key, const char *noun, struct buffer *out) {
    buffer_printf(out, "%s %s ", noun, key->exclusive ? "above" : "from");
    add_amount(key, key->min, out);
    if (key->max >= DBL_MAX) return;
    buffer_add_string(out, key->exclusive ? " and below " : " to ");
    add_amount(key, key->max, out);
}

void config_value_describe(const struct config_key *key, struct buffer *out) {
    switch (key->type) {
    case CONFIG_BOOL: buffer_add_string(out, "true or false"); break;
    case CONFIG_U32: add_range(key, "a whole number", out); break;
    case CONFIG_BYTES: add_range(key, "a size", out); break;
    case CONFIG_DOUBLE: add_range(key, "a number", out); break;
    case CONFIG_DURATION: add_range(key, "a duration", out); break;
    case CONFIG_LIST: buffer_add_string(out, "a list with commas"); break;
    case CONFIG_CHOICE:
        for (size_t i = 0; key->choices[i]; i++) {
            if (i) buffer_add_string(out, key->choices[i + 1] ? ", " : " or ");
            buffer_add_string(out, key->choices[i]);
        }
        break;
    default: break;
    }
}
