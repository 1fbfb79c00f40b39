/* Eight floats at a time. The compiler uses whatever vectors the function is compiled for (see
 * WIDEST_VECTORS), and the arithmetic is the same on every machine. */
#pragma once

enum { LANES = 8 };

/* For viewing an array of floats, which need not be aligned. */
typedef float float_lanes
    __attribute__((vector_size(LANES * sizeof(float)), aligned(4), may_alias));
