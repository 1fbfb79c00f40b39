/* Limits of the HTTP API, which the daemon enforces and the client keeps to. */
#pragma once

enum {
    API_DEFAULT_K = 10,
    API_MAX_K = 10000,
    /* Of one POST /v1/recommendations: its accounts, and those times k. */
    API_BATCH_MAX_ACCOUNTS = 1000,
    API_BATCH_MAX_ITEMS = 100000,
    API_MAX_RELATIONSHIPS = 100,
};
