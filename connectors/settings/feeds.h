/* How messages are read, from Kafka and over HTTP alike. */
#pragma once

#include "connectors/config/config.h"
#include "connectors/formats/event_parser.h"

struct feed_settings {
    struct event_parser_options parser;
};

extern const struct config_table feed_config;

/* From a configuration that has feed_config and store_config, and outlives the parser.
 * `began_as_format_1` is said of the store, which may then hold ids that were not decoded. */
struct event_parser_options feed_parser_options(const struct config *config,
                                                bool began_as_format_1);
