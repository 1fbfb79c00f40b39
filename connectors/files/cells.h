/* The values in a table's cells. */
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

/* Without the apostrophe that keeps a spreadsheet from running it as a formula. */
struct text cell_unguard(struct text cell);

/* Refuses an id or key that is missing, or that a program has rewritten as a number: the account
 * that it would name is not the one meant. `field` names it in the message. */
enum status cell_check_intact(struct text cell, const char *field, struct error *err);

/* 12, 12.0 and 1.2e1, but not 1.200 or 1,200, whose meaning depends on the country. */
enum status cell_to_count(struct text cell, uint64_t *count, struct error *err);

/* Add to the batch's last event. A list is "a,b", "a;b", "a|b", "#a #b", {a,b} or ["a","b"]. */
enum status cell_add_topic(struct event_batch *batch, struct text cell, struct error *err);
enum status cell_add_topics(struct event_batch *batch, struct text cell, struct error *err);
