#pragma once

#include "connectors/config/config.h"
#include "core/graph/profile.h"

struct store_settings {
    const char *store_path;
    bool accept_loss;
    double purge_seconds;
    double post_window_seconds;
    uint64_t journal_bytes;
    uint32_t threads;
    struct profile_rules rules;
};

extern const struct config_table store_config;
