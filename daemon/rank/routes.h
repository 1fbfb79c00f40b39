#pragma once

#include "daemon/api/call.h"

extern const struct route rank_routes[];
