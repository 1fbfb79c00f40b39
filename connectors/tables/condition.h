/* A condition on a row: a small part of SQL, with SQL's rules for null. docs/tables.md gives the
 * grammar. A parsed condition never changes, so any thread may test it. */
#pragma once

#include "core/base/error.h"
#include "core/base/text.h"

enum { CONDITION_MAX_BYTES = 8192, CONDITION_MAX_DEPTH = 32, CONDITION_MAX_COLUMNS = 32 };

struct condition;

/* A failure says what was expected, and where. */
enum status condition_parse(struct text text, struct condition **out, struct error *err);
void condition_destroy(struct condition *condition);

/* The distinct columns that it names; at least one. */
size_t condition_column_count(const struct condition *condition);
const char *condition_column(const struct condition *condition, size_t index);

/* `cells` has one for each of those columns. A result of null does not hold. Fails if a cell cannot
 * be compared, as a word cannot with a number. */
enum status condition_test(const struct condition *condition, const struct text *cells, bool *holds,
                           struct error *err);
