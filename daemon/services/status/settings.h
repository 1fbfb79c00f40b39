#pragma once

#include "connectors/system/log.h"
#include "daemon/http/settings.h"

struct server_settings {
    struct http_settings http;
    enum log_level log_level;
};

extern const struct config_table server_config;
