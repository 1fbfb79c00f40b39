/* Accounts that resemble one account by their neighbours. */
#pragma once

#include "core/base/control.h"
#include "core/base/tally.h"
#include "core/rank/ranking.h"

enum similar_by {
    SIMILAR_BY_FOLLOWERS, /* Co-citation. */
    SIMILAR_BY_FOLLOWING, /* Bibliographic coupling. */
};

/* Scores each other account by the neighbours in common over the geometric mean of the two degrees.
 * `tally` must be clear, and is left in use. Time: the sum of the neighbours' degrees. */
enum status similar_accounts(const struct snapshot *snapshot, node_id node, enum similar_by by,
                             struct tally *tally, const struct control *control,
                             struct ranking **out, struct error *err);
