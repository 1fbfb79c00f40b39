#pragma once

#include "daemon/app/service.h"

/* Every service of the daemon. Ends with NULL. */
extern const struct service *const services[];
extern const size_t service_count;
