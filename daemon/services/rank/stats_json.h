#pragma once

#include "core/base/json_writer.h"
#include "core/rank/stats.h"

/* The reply of GET /v1/stats. */
void stats_put_json(struct json_writer *json, const struct graph_stats *stats, uint64_t seq);
