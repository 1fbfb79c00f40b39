/* A table of settings with one key of each type. */
#pragma once

#include "connectors/config/config.h"

struct test_settings {
    bool flag;
    uint32_t count;
    uint64_t bytes;
    double share;
    double seconds;
    unsigned colour;
    const char *name;
    struct config_list list;
    struct config_pairs pairs;
};

static inline enum status test_config_check(const void *values, struct error *err) {
    const struct test_settings *settings = values;
    return settings->count == 13 ? error_set(err, STATUS_INVALID, "a.count is unlucky") : STATUS_OK;
}

#define TEST_KEY(key, kind, member)                                                                \
    .name = (key), .type = (kind), .offset = offsetof(struct test_settings, member)

static const struct config_key test_config_keys[] = {
    {TEST_KEY("a.flag", CONFIG_BOOL, flag), .fallback = "false"},
    {TEST_KEY("a.count", CONFIG_U32, count), .fallback = "10", .min = 1, .max = 5000},
    {TEST_KEY("a.bytes", CONFIG_BYTES, bytes), .fallback = "64MiB", .max = 0x1p30},
    {TEST_KEY("a.share", CONFIG_DOUBLE, share), .fallback = "0.85", .max = 1, .exclusive = true},
    {TEST_KEY("a.seconds", CONFIG_DURATION, seconds), .fallback = "1m", .min = 0.01, .max = 86400},
    {TEST_KEY("b.colour", CONFIG_CHOICE, colour), .fallback = "red",
     .choices = (const char *const[]){"red", "green", "blue", NULL}},
    {TEST_KEY("b.name", CONFIG_STRING, name)},
    {TEST_KEY("b.list", CONFIG_LIST, list)},
    {TEST_KEY("pass.", CONFIG_PREFIX, pairs)},
    {0},
};

static const struct config_table test_config = {
    .keys = test_config_keys, .size = sizeof(struct test_settings), .check = test_config_check};
static const struct config_table *const test_config_tables[] = {&test_config, NULL};
