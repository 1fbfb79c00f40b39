/* Gauss-Seidel sweeps with Anderson acceleration, for when the error is everywhere. */
#pragma once

#include "core/rank/estimate.h"

/* Improves the weights until their error is about `tolerance`, and leaves the residuals unknown.
 * Threads take fixed ranges of accounts and exchange values at fixed points, so the result does not
 * depend on timing. Time O(V + E) a sweep; memory O(V + E). */
enum status sweep_weights(struct estimate *estimate, const struct snapshot *snapshot,
                          double tolerance, bool accelerate, const struct control *control,
                          struct error *err);
