/* Accounts by the followers that they gained lately. The log of recent follows is weighed afresh by
 * current trust, since trust may arrive after the follows do. docs/trust.md has the rules. */
#pragma once

#include "core/rank/trust.h"

/* Accounts without a vote are left out. `trust` may be NULL. Time O(L log L) for a log of L
 * follows. */
enum status trending_compute(const struct snapshot *snapshot, const struct trust *trust,
                             const struct control *control, struct ranking **out,
                             struct error *err);
