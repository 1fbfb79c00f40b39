#include "connectors/files/dates.h"

#include <ctype.h>
#include <strings.h>
#include <time.h>

#include "connectors/text/slice.h"
#include "connectors/text/timestamp.h"
#include "core/base/memory.h"

static const char *const months[] = {"january",   "february", "march",    "april",
                                     "may",       "june",     "july",     "august",
                                     "september", "october",  "november", "december"};
static const char *const weekdays[] = {"monday", "tuesday",  "wednesday", "thursday",
                                       "friday", "saturday", "sunday"};
static const char *const fillers[] = {"t", "at", "of", "st", "nd", "rd", "th", "z", "utc", "gmt"};

struct number {
    int value;
    int digits;
};

/* The pieces of a date in the order written, gathered before any is given a meaning. */
struct pieces {
    const char *at;
    const char *end;
    bool failed;
    struct number numbers[3];
    size_t number_count;
    char separator; /* After the first number. */
    int named_month;
    bool has_clock;
    int hour, minute, second, millisecond;
    int offset_minutes;
};

static bool at_digit(const struct pieces *in) {
    return in->at < in->end && isdigit((unsigned char)*in->at);
}

static bool take(struct pieces *in, char c) {
    if (in->at == in->end || *in->at != c) return false;
    in->at++;
    return true;
}

static struct number take_number(struct pieces *in, int most_digits) {
    struct number number = {0};
    for (; number.digits < most_digits && at_digit(in); number.digits++) {
        number.value = number.value * 10 + (*in->at++ - '0');
    }
    in->failed |= number.digits == 0;
    return number;
}

static void take_clock(struct pieces *in, int hour) {
    in->failed |= in->has_clock;
    in->has_clock = true;
    in->hour = hour;
    in->minute = take_number(in, 2).value;
    if (!take(in, ':') && !at_digit(in)) return;
    in->second = take_number(in, 2).value;
    if (!take(in, '.') && !take(in, ',')) return;
    for (int unit = 100; at_digit(in); unit /= 10) in->millisecond += unit * (*in->at++ - '0');
}

static void take_offset(struct pieces *in) {
    int sign = *in->at++ == '-' ? -1 : 1;
    int hours = take_number(in, 2).value;
    int minutes = take(in, ':') || at_digit(in) ? take_number(in, 2).value : 0;
    in->failed |= hours > 23 || minutes > 59;
    in->offset_minutes = sign * (hours * 60 + minutes);
}

/* 20260301, with or without T100000 after it. */
static void take_compact(struct pieces *in, int date) {
    in->numbers[0] = (struct number){date / 10000, 4};
    in->numbers[1] = (struct number){date / 100 % 100, 2};
    in->numbers[2] = (struct number){date % 100, 2};
    in->number_count = 3;
    if (!take(in, 'T') && !at_digit(in)) return;
    int hour = take_number(in, 2).value;
    take(in, ':');
    take_clock(in, hour);
}

static void take_digits(struct pieces *in) {
    struct number number = take_number(in, 8);
    if (number.digits == 8 && in->number_count == 0) {
        take_compact(in, number.value);
    } else if (take(in, ':')) {
        take_clock(in, number.value);
    } else if (in->number_count < COUNT_OF(in->numbers)) {
        if (in->number_count == 0 && in->at < in->end) in->separator = *in->at;
        in->numbers[in->number_count++] = number;
    } else {
        in->failed = true;
    }
}

/* From 1; 0 if absent. Three letters or more may stand for a name. */
static int find_word(struct text word, const char *const *names, size_t count) {
    for (size_t i = 0; i < count; i++) {
        bool whole = word.length == strlen(names[i]);
        if ((whole || word.length >= 3) && strncasecmp(word.data, names[i], word.length) == 0) {
            return (int)i + 1;
        }
    }
    return 0;
}

static void take_word(struct pieces *in) {
    static const char *const halves[] = {"am", "pm"};
    struct text word = {in->at, 0};
    for (; in->at < in->end && isalpha((unsigned char)*in->at); in->at++) word.length++;
    int month = find_word(word, months, COUNT_OF(months));
    int half = find_word(word, halves, COUNT_OF(halves));
    if (month && !in->named_month) {
        in->named_month = month;
    } else if (half && in->has_clock && in->hour <= 12) {
        in->hour = in->hour % 12 + 12 * (half - 1);
    } else {
        in->failed |= !find_word(word, weekdays, COUNT_OF(weekdays)) &&
                      !find_word(word, fillers, COUNT_OF(fillers));
    }
}

static struct pieces gather(struct text text) {
    struct pieces in = {.at = text.data, .end = text.data + text.length};
    while (in.at < in.end && !in.failed) {
        if (at_digit(&in)) {
            take_digits(&in);
        } else if (isalpha((unsigned char)*in.at)) {
            take_word(&in);
        } else if (in.has_clock && (*in.at == '+' || *in.at == '-')) {
            take_offset(&in);
        } else {
            in.failed = !byte_is_one_of(*in.at++, " ,-/.");
        }
    }
    in.failed |= in.number_count != (in.named_month ? 2 : 3);
    return in;
}

static bool assemble(const struct pieces *in, struct number year, int month, int day, int64_t *ms) {
    /* As POSIX reads %y. */
    if (year.digits == 2) year.value += year.value < 69 ? 2000 : 1900;
    if ((year.digits != 2 && year.digits != 4) || month < 1 || month > 12 || day < 1 || day > 31 ||
        in->hour > 23 || in->minute > 59 || in->second > 60) {
        return false;
    }
    struct tm date = {.tm_year = year.value - 1900, .tm_mon = month - 1, .tm_mday = day};
    int64_t minutes = timegm(&date) / 60 + in->hour * 60 + in->minute - in->offset_minutes;
    if (date.tm_mday != day) return false;
    *ms = (minutes * 60 + in->second) * 1000 + in->millisecond;
    return true;
}

static enum date_reading read_if(bool assembled) {
    return assembled ? DATE_READ : DATE_UNREADABLE;
}

/* Day and month in either order, then the year. Whoever writes dots puts the day first. */
static enum date_reading read_year_last(const struct pieces *in, enum date_order order,
                                        int64_t *ms) {
    int first = in->numbers[0].value;
    int second = in->numbers[1].value;
    if (order == DATE_ORDER_AUTO) {
        /* 26-03-01 may also start with its year. */
        if (in->separator == '-' && in->numbers[2].digits == 2) return DATE_AMBIGUOUS;
        bool day_first = in->separator == '.' || first > 12 || first == second;
        if (!day_first && second <= 12) return DATE_AMBIGUOUS;
        order = day_first ? DATE_ORDER_DMY : DATE_ORDER_MDY;
    }
    return read_if(order == DATE_ORDER_DMY ? assemble(in, in->numbers[2], second, first, ms)
                                           : assemble(in, in->numbers[2], first, second, ms));
}

static enum date_reading read_spelled(struct text text, enum date_order order, int64_t *ms) {
    struct pieces in = gather(text);
    const struct number *numbers = in.numbers;
    if (in.failed) return DATE_UNREADABLE;
    bool year_first = numbers[0].digits == 4;
    if (in.named_month) {
        return read_if(assemble(&in, numbers[year_first ? 0 : 1], in.named_month,
                                numbers[year_first ? 1 : 0].value, ms));
    }
    if (!year_first) return read_year_last(&in, order, ms);
    return read_if(assemble(&in, numbers[0], numbers[1].value, numbers[2].value, ms));
}

/* As an epoch number, it would fall in 1970 or after 2500. */
static bool may_be_compact(struct text text) {
    return (text.length == 8 || text.length == 14) &&
           (memcmp(text.data, "19", 2) == 0 || memcmp(text.data, "20", 2) == 0);
}

enum date_reading date_parse(struct text text, enum date_order order, int64_t *ms) {
    if (may_be_compact(text) && read_spelled(text, order, ms) == DATE_READ) return DATE_READ;
    return timestamp_parse(text, ms) ? DATE_READ : read_spelled(text, order, ms);
}

enum date_order date_implied_order(struct text text) {
    int64_t ms = 0;
    bool day_first = date_parse(text, DATE_ORDER_DMY, &ms) == DATE_READ;
    bool month_first = date_parse(text, DATE_ORDER_MDY, &ms) == DATE_READ;
    if (day_first == month_first || date_parse(text, DATE_ORDER_AUTO, &ms) != DATE_READ) {
        return DATE_ORDER_AUTO;
    }
    return day_first ? DATE_ORDER_DMY : DATE_ORDER_MDY;
}

enum status date_error(struct text text, enum date_reading reading, struct error *err) {
    return error_set(err, STATUS_INVALID, "time %s %s", text_quote(text).string,
                     reading == DATE_AMBIGUOUS
                         ? "can be read in more than one order; give --date-order dmy or mdy"
                         : "cannot be read; write it like 2026-03-01T10:00:00Z, or leave it out "
                           "with --time-column none");
}
