#pragma once

#include "connectors/formats/json.h"

/* Draws a reply of GET /v1/stats: both degree distributions, and the bow tie. */
enum status stats_plot_save(struct json_value stats, const char *path, struct error *err);
