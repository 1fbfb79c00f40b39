/* Whether the values of a column can be accounts. */
#pragma once

#include "connectors/files/sample.h"

/* What the column holds instead, as in "dates", or NULL if it may hold accounts. `words` are those
 * of its name, and 0 without one. */
const char *values_rule_out_accounts(const struct body *body, size_t column, unsigned words);

/* One column has only numbers and the other none, so they cannot name the same accounts. */
bool values_differ_in_kind(const struct body *body, size_t one, size_t other);

bool values_count_up(const struct body *body, size_t column);

/* Of the columns of a list of profiles, the one that names accounts as `like` is named: by number,
 * by DID or by handle. COLUMN_ABSENT if none names accounts. */
int values_pick_account(const struct body *body, const struct text *names, size_t count,
                        struct text like);

bool cell_is_number(struct text cell);
bool cell_is_bit(struct text cell);
bool cell_says_follow(struct text cell);
/* A spreadsheet's count of days, for 1954 to 2119. As seconds it would be 1 January 1970. */
bool cell_is_day_number(struct text cell);
/* A date, or an epoch number from 1990 to 2100. */
bool cell_is_plausible_time(struct text cell);
