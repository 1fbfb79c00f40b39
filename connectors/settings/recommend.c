#include "connectors/settings/recommend.h"

static const struct config_key keys[] = {
    {.name = "recommend.fit",
     .type = CONFIG_BOOL,
     .offset = offsetof(struct recommend_settings, fit),
     .fallback = "true",
     .help = "Fit the default method to this graph; if off, it uses fixed weights"},
    {.name = "recommend.cpu_share",
     .type = CONFIG_DOUBLE,
     .offset = offsetof(struct recommend_settings, cpu_share),
     .fallback = "0.05",
     .min = 0.001,
     .max = 1,
     .reloadable = true,
     .help = "Share of the time for each of fitting and listing the leading accounts"},
    {0},
};

const struct config_table recommend_config = {.keys = keys,
                                              .size = sizeof(struct recommend_settings)};
