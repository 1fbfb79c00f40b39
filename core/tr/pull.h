/* Work from the far end of a search; private to core/tr. When few accounts matter, pulling the held
 * walks to them along their followers costs far less than pushing those walks everywhere. */
#pragma once

#include "core/tr/search.h"

/* Accounts that one short walk reaches often tie, and only longer walks tell them apart. This adds
 * one more follow for those that contend for the last places, reading at most `allowance` follows.
 * It must come last, as it leaves the walks where they are. */
void pull_to_contenders(struct search *search, uint64_t allowance);

/* How many follows beyond the held walks pull_to_posters() looks, the one that gains included. */
enum { PULL_POSTERS_REACH = 3 };

/* For a rare topic without explicit labels or a taxonomy, where only a follow between two of its
 * posters can gain. Scores those follows, and drops the held walks' prospect of any other gain.
 * If that takes over `allowance` of work, it returns false and changes no walk or score. */
bool pull_to_posters(struct search *search, uint64_t allowance);
