#pragma once

#include "connectors/config/config.h"
#include "core/rank/pagerank.h"

struct rank_settings {
    struct pagerank_params pagerank;
    double cpu_share;
    double max_age_seconds;
    uint64_t cache_bytes;
    const char *seed_attribute;
};

extern const struct config_table rank_config;
