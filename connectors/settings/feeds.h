/* How messages are read, from Kafka and over HTTP alike. */
#pragma once

#include "connectors/config/config.h"
#include "connectors/formats/event_parser.h"
#include "connectors/tables/mapping.h"

/* The debezium.* keys of one default table. A name that is NULL or empty is not given. */
struct table_shorthand {
    const char *table, *key, *user, *target, *topics, *time, *deleted, *active;
};

enum id_decoding { DECODE_IDS_AUTO, DECODE_IDS_ALWAYS, DECODE_IDS_NEVER };

struct feed_settings {
    struct event_parser_options parser; /* Use feed_parser_options(). */
    enum id_decoding decode_ids;
    struct config_pairs sections;
    struct table_shorthand shorthand[TABLE_DEFAULT_COUNT];
    struct table_set tables; /* Built from the two above. */
};

extern const struct config_table feed_config;
/* Only the keys that describe tables, for a client. It fills the same struct. */
extern const struct config_table table_config;

/* From a configuration that has feed_config and store_config, and outlives the parser.
 * `began_as_format_1` is said of the store, which may then hold ids that were not decoded. */
struct event_parser_options feed_parser_options(const struct config *config,
                                                bool began_as_format_1);
