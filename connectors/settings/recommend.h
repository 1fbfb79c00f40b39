#pragma once

#include "connectors/config/config.h"

struct recommend_settings {
    bool fit;
    double cpu_share;
};

extern const struct config_table recommend_config;
