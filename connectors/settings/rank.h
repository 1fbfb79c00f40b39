#pragma once

#include "core/rank/pagerank.h"
#include "connectors/config/config.h"

struct rank_settings {
    struct pagerank_params pagerank;
    double cpu_share;
    uint64_t cache_bytes;
};

extern const struct config_table rank_config;
