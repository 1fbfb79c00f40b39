#pragma once

#include "daemon/http/call.h"

extern const struct route recommend_routes[];
