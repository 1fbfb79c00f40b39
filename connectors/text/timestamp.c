#include "connectors/text/timestamp.h"

#include <math.h>
#include <stdio.h>
#include <time.h>

#include "core/base/memory.h"

static const int64_t earliest_ms = -62167219200000; /* 0000-01-01T00:00:00Z */
static const int64_t latest_ms = 253402300799999;   /* 9999-12-31T23:59:59.999Z */

static int64_t clamp(int64_t ms) {
    return MAX(earliest_ms, MIN(ms, latest_ms));
}

int64_t timestamp_from_epoch(int64_t number) {
    uint64_t size = number < 0 ? 0 - (uint64_t)number : (uint64_t)number;
    if (size < 100000000000) return clamp(number * 1000);
    if (size < 100000000000000) return clamp(number);
    return clamp(number / (size < 100000000000000000 ? 1000 : 1000000));
}

int64_t timestamp_from_real_epoch(double number) {
    if (fabs(number) < 1e11) return clamp(llround(number * 1000));
    if (fabs(number) < 9e18) return timestamp_from_epoch((int64_t)number);
    return number < 0 ? earliest_ms : latest_ms;
}

/* A fault sets `failed`, which is checked once, at the end. */
struct time_scanner {
    const char *at;
    const char *end;
    bool failed;
};

static bool take(struct time_scanner *in, char c) {
    if (in->at == in->end || *in->at != c) return false;
    in->at++;
    return true;
}

static bool at_digit(const struct time_scanner *in) {
    return in->at < in->end && *in->at >= '0' && *in->at <= '9';
}

static int take_number(struct time_scanner *in, int digits, int min, int max) {
    int number = 0;
    for (; digits > 0 && at_digit(in); digits--) number = number * 10 + (*in->at++ - '0');
    if (digits == 0 && number >= min && number <= max) return number;
    in->failed = true;
    return min;
}

static int64_t take_days(struct time_scanner *in) {
    static const int days_before[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    int year = take_number(in, 4, 0, 9999);
    in->failed |= !take(in, '-');
    int month = take_number(in, 2, 1, 12);
    in->failed |= !take(in, '-');
    bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    int length = days_before[month] - days_before[month - 1] + (leap && month == 2);
    int day = take_number(in, 2, 1, length);
    int earlier_leap_years = (year + 3) / 4 - (year + 99) / 100 + (year + 399) / 400;
    return year * 365 + earlier_leap_years + days_before[month - 1] + (leap && month > 2) + day - 1;
}

static int take_time_ms(struct time_scanner *in) {
    int ms = take_number(in, 2, 0, 23) * 3600000;
    in->failed |= !take(in, ':');
    ms += take_number(in, 2, 0, 59) * 60000;
    if (!take(in, ':')) return ms;
    ms += take_number(in, 2, 0, 60) * 1000;
    if (!take(in, '.')) return ms;
    in->failed |= !at_digit(in);
    for (int unit = 100; at_digit(in); unit /= 10) ms += unit * (*in->at++ - '0');
    return ms;
}

static int take_offset_ms(struct time_scanner *in) {
    if (in->at == in->end || take(in, 'Z') || take(in, 'z')) return 0;
    bool west = take(in, '-');
    in->failed |= !west && !take(in, '+');
    int minutes = take_number(in, 2, 0, 23) * 60;
    if (take(in, ':') || at_digit(in)) minutes += take_number(in, 2, 0, 59);
    return minutes * (west ? -60000 : 60000);
}

static bool parse_epoch(struct text text, int64_t *ms) {
    uint64_t whole = 0;
    double real = 0;
    if (text_to_u64(text, &whole) && whole <= INT64_MAX) {
        *ms = timestamp_from_epoch((int64_t)whole);
        return true;
    }
    if (!text_to_double(text, &real)) return false;
    *ms = timestamp_from_real_epoch(real);
    return true;
}

bool timestamp_parse(struct text text, int64_t *ms) {
    if (text.length < 10 || text.data[4] != '-') return parse_epoch(text, ms);
    struct time_scanner in = {.at = text.data, .end = text.data + text.length};
    int64_t time = earliest_ms + take_days(&in) * 86400000;
    if (take(&in, 'T') || take(&in, 't') || take(&in, ' ')) {
        time += take_time_ms(&in);
        time -= take_offset_ms(&in);
    }
    if (in.failed || in.at != in.end) return false;
    *ms = clamp(time);
    return true;
}

struct timestamp_text timestamp_format(int64_t ms) {
    int64_t since_earliest = clamp(ms) - earliest_ms;
    time_t seconds = since_earliest / 1000 + earliest_ms / 1000;
    int fraction = (int)(since_earliest % 1000);
    struct tm date;
    gmtime_r(&seconds, &date);
    struct timestamp_text text;
    size_t length = strftime(text.string, sizeof text.string, "%04Y-%m-%dT%H:%M:%S", &date);
    if (fraction) length += (size_t)snprintf(text.string + length, 8, ".%03d", fraction);
    memcpy(text.string + length, "Z", 2);
    return text;
}
