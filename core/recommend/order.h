/* Orders a few thousand scores roughly, in a few cycles each and without a branch to mispredict. */
#pragma once

#include <stdint.h>

/* Puts in `order`, which has room for `wanted`, the places of the highest positive scores, from the
 * highest down, and returns how many. Scores within about 3% of each other may keep the order of
 * their places, and so may those under 2^-24 of the highest. No score is negative. */
uint32_t order_by_score(const float *scores, uint32_t count, uint32_t wanted, uint32_t *order);
