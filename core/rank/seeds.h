/* The accounts from which trust spreads. docs/trust.md has the rules. */
#pragma once

#include "core/base/control.h"
#include "core/graph/snapshot.h"
#include "core/rank/node_set.h"

/* The active accounts that have the attribute; there may be none. */
struct node_set *seeds_with_attribute(const struct snapshot *snapshot, struct text attribute);

/* Picks long-standing, well-followed accounts, none of them in `barred` unless nobody else is left.
 * Empty only if the graph is. The same graph always gives the same set. Time O(V + E). */
enum status seeds_pick(const struct snapshot *snapshot, const struct node_set *barred,
                       const struct control *control, struct node_set **out, struct error *err);
