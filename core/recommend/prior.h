/* The weights that `best` uses until it has learnt better ones, and that training starts from. */
#pragma once

#include "core/recommend/blend.h"

/* Both are linear: their networks are zeros. */
extern const struct blend_weights prior_without_times;
extern const struct blend_weights prior_with_times;
