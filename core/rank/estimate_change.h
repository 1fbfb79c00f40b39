/* Carries an estimate from one snapshot to the next. */
#pragma once

#include "core/rank/estimate.h"

/* Whether any follow, or any active account, may have come or gone. */
bool estimate_is_affected(const struct snapshot *before, const struct snapshot *after);

/* Corrects the residuals where the graph changed, in time proportional to the follows of the
 * accounts whose follows changed. Gives up, returning false and leaving an estimate that must be
 * reset, once that shows the change to be all over the graph. */
bool estimate_apply_change(struct estimate *estimate, const struct snapshot *before,
                           const struct snapshot *after);
