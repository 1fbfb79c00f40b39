/* How events change the clock and the decayed counts; private to core/graph and core/build. Each
 * starts from {0}, and comes out the same in any order of events, but for rounding and ties. */
#pragma once

#include "core/graph/activity.h"

void made_counts_add(struct made_counts *made, uint32_t time);
void gained_counts_add(struct gained_counts *gained, uint32_t time);

void event_clock_advance(struct event_clock *clock, node_id node, uint32_t time);

/* Only follows up to this time are counted as gained. Counting a far later one would decay all that
 * is known of its target to nothing. */
uint64_t event_clock_horizon(const struct event_clock *clock);
