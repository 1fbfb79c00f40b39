/* What the columns of a table without a header hold, going by their values. */
#pragma once

#include "connectors/files/layout.h"
#include "connectors/files/sample.h"

/* The first two are the user and the other side. Further ones must be named by flags, or be plainly
 * weights, counts or times. */
enum status headerless_assign(struct layout *layout, const struct sample *sample, uint64_t *line,
                              struct error *err);
