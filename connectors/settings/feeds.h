/* How messages are read, from Kafka and over HTTP alike. */
#pragma once

#include "connectors/config/config.h"
#include "connectors/formats/event_parser.h"

struct feed_settings {
    struct event_parser_options parser;
};

extern const struct config_table feed_config;
