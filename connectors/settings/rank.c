#include "connectors/settings/rank.h"

static const struct config_key keys[] = {
    {.name = "rank.damping",
     .type = CONFIG_DOUBLE,
     .offset = offsetof(struct rank_settings, pagerank.damping),
     .fallback = "0.85",
     .min = 0,
     .max = 1,
     .exclusive = true,
     .reloadable = true,
     .help = "PageRank's chance of following a link rather than jumping to any account"},
    {.name = "rank.tolerance",
     .type = CONFIG_DOUBLE,
     .offset = offsetof(struct rank_settings, pagerank.tolerance),
     .fallback = "1e-6",
     .min = 1e-12,
     .max = 0.1,
     .reloadable = true,
     .help = "Bound on the L1 error of PageRank after a sync, or when there is time to reach it"},
    {.name = "rank.cpu_share",
     .type = CONFIG_DOUBLE,
     .offset = offsetof(struct rank_settings, cpu_share),
     .fallback = "0.2",
     .min = 0.001,
     .max = 1,
     .reloadable = true,
     .help = "Share of the time that PageRank, and trust, may each spend refreshing while no sync "
             "waits"},
    {.name = "rank.max_age",
     .type = CONFIG_DURATION,
     .offset = offsetof(struct rank_settings, max_age_seconds),
     .fallback = "2s",
     .min = 0.01,
     .max = 86400,
     .reloadable = true,
     .help = "To stay this fresh under load, PageRank and trust are published before they reach "
             "rank.tolerance"},
    {.name = "rank.cache_size",
     .type = CONFIG_BYTES,
     .offset = offsetof(struct rank_settings, cache_bytes),
     .fallback = "128MiB",
     .min = 0,
     .max = 0x1p40,
     .help = "Memory for cached rankings, similar accounts and statistics"},
    {.name = "trust.seeds",
     .type = CONFIG_STRING,
     .offset = offsetof(struct rank_settings, seed_attribute),
     .fallback = "trusted",
     .help =
         "Attribute of the accounts from which trust spreads; if nobody has it, cairn picks some"},
    {0},
};

static enum status check(const void *values, struct error *err) {
    struct text attribute = text_of(((const struct rank_settings *)values)->seed_attribute);
    size_t named = 0;
    TRY(filter_check_attributes(attribute, "trust.seeds", &named, err));
    if (named == 1) return STATUS_OK;
    return error_set(err, STATUS_INVALID, "trust.seeds must name one attribute, not %zu", named);
}

const struct config_table rank_config = {
    .keys = keys, .check = check, .size = sizeof(struct rank_settings)};
