/* What the text of a cell means. Files and change streams share these rules: a change stream's
 * values are first written as text, as a database's dump would have them. */
#pragma once

#include "core/event/event.h"

static inline size_t cell_leading_digits(struct text cell) {
    size_t length = 0;
    while (length < cell.length && (unsigned)(cell.data[length] - '0') <= 9) length++;
    return length;
}

static inline bool cell_is_digits(struct text cell) {
    return cell.length > 0 && cell_leading_digits(cell) == cell.length;
}

static inline bool cell_is_tag(struct text cell) {
    return cell.length > 0 && cell.data[0] == '#';
}

/* Empty, or what a database or a spreadsheet writes for a missing value. */
bool cell_is_missing(struct text cell);

/* What programs write for no value, as None or nan. Unlike the above, each could be a name. */
bool cell_spells_nothing(struct text cell);

/* Starts like 2026-01-31. */
bool cell_is_date(struct text cell);

/* MySQL writes its zero date as 0000-00-00, and Debezium sends it as the epoch. */
bool cell_is_zero_date(struct text cell);

/* SQL's null: empty, \N, NULL, or a zero date. */
bool cell_is_null(struct text cell);

/* t, true, y, yes and on, or their opposites, in any letter case; or a BIT as MySQL dumps it. */
bool cell_to_bool(struct text cell, bool *out);

static inline bool cell_is_bool(struct text cell) {
    bool ignored = false;
    return cell_to_bool(cell, &ignored);
}

/* Whether a flag or a time such as deleted_at says yes. It does not if it is missing, false, 0 or
 * less, or a date that stands for "never": 1 January 1970 or earlier, the year 9999, infinity. */
bool cell_is_set(struct text cell);

/* A smaller number counts days. This is the year 2243 in days, and 2 January 1970 in seconds. */
enum { CELL_MAX_DAY_COUNT = 100000 };

/* A time as a database writes it, an epoch number, or a count of days. */
bool cell_to_instant(struct text cell, int64_t *ms);
/* The same, but 0 if the cell is not set. */
bool cell_to_time(struct text cell, int64_t *ms);
/* Of a written date or time only, with all the digits that a database keeps. */
bool cell_to_microseconds(struct text cell, int64_t *us);

/* Refuses an id or key that is missing, or that a program has rewritten as a number: the account
 * that it would name is not the one meant. `field` names it in the message. */
enum status cell_check_intact(struct text cell, const char *field, struct error *err);

/* Of posts, so from 1 to UINT32_MAX: 12, 12.0 and 1.2e1, but not 1.200 or 1,200, whose meaning
 * depends on the country. */
enum status cell_to_count(struct text cell, uint64_t *count, struct error *err);
