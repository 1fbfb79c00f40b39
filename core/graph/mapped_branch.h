/* core/graph/branch.h for an image, which has no pages to share; private to core/graph. */
#pragma once

#include "core/graph/branch.h"

/* Copies the shelves that lose a follow, so memory is at most that of the two lists of follows. */
const struct snapshot *mapped_branch_create(const struct snapshot *base,
                                            const struct follow_pair *follows, size_t count);
void mapped_branch_free(const struct snapshot *branch);
