/* Fills in a catalog from a finished detection. */
#pragma once

#include "core/community/catalog.h"

/* Sets `count` and `members`. Time O(nodes). */
enum status describe_members(struct catalog *catalog, const struct detection *detection,
                             struct error *err);

/* These two need catalog_index() first.
 *
 * A topic is distinctive in proportion to s·log(lift), where s is the sum of the members' shares in
 * it, and lift is how far their mean share exceeds everyone's. Time O(profile entries). */
enum status describe_topics(struct catalog *catalog, const struct snapshot *snapshot,
                            struct error *err);

/* Time O(links). */
enum status describe_neighbours(struct catalog *catalog, struct detection *detection,
                                struct error *err);
