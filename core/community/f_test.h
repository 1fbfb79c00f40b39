#pragma once

/* -log p of the F-test that `groups` classes of `count` items have one mean, where `ratio`, in
 * (0, 1), is the share of the inertia that lies between classes. It needs 1 < groups < count, and
 * stays finite when p itself is too small for a double. */
double f_test_surprise(double ratio, double groups, double count);
