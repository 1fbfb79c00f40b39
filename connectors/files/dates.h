/* Times as people, spreadsheets and databases write them. One with no zone is UTC. */
#pragma once

#include "connectors/files/options.h"
#include "core/base/text.h"

enum date_reading {
    DATE_READ,
    DATE_AMBIGUOUS, /* As 01/02/2026 is, without an order. */
    DATE_UNREADABLE,
};

enum date_reading date_parse(struct text text, enum date_order order, int64_t *ms);

/* The one order in which the text can be read, as 25/02/2026 can; otherwise AUTO. */
enum date_order date_implied_order(struct text text);

/* Says what is wrong with a date that was not read. */
enum status date_error(struct text text, enum date_reading reading, struct error *err);
