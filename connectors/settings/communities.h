/* The communities.* settings. */
#pragma once

#include "connectors/config/config.h"
#include "core/community/method.h"

struct community_settings {
    double interval_seconds;
    double cpu_share;
    struct community_options options;
};

extern const struct config_table community_config;
