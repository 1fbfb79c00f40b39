#pragma once

#include "daemon/api/call.h"

/* Of one POST /v1/recommendations: its accounts, and those times k. */
enum { BATCH_MAX_ACCOUNTS = 1000, BATCH_MAX_ITEMS = 100000 };

extern const struct route recommend_routes[];
