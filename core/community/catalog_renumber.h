/* Carries a stored catalog over a reclaiming of ids, so that its communities keep theirs. */
#pragma once

#include "core/community/catalog.h"
#include "core/graph/reclaim.h"

/* Encodes the catalog without the dropped members, and without communities that have none left.
 * The plan must be of a snapshot that the catalog fits. */
enum status catalog_encode_renumbered(const struct catalog *catalog,
                                      const struct reclaim_plan *plan, struct buffer *out,
                                      struct error *err);
