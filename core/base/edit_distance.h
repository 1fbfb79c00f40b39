/* For finding what a mistyped word was meant to be. */
#pragma once

#include "core/base/text.h"

enum { EDIT_DISTANCE_MAX_BYTES = 63 };

/* The fewest insertions, deletions, substitutions and swaps of neighbours that turn one text into
 * the other, ignoring ASCII case and all but the first EDIT_DISTANCE_MAX_BYTES. Time O(|a| |b|). */
size_t edit_distance(struct text a, struct text b);
