/* The daemon from start to stop. */
#pragma once

#include "connectors/config/config.h"

/* The settings of every service. */
enum status lifecycle_load_config(struct config_sources sources, struct config **out,
                                  struct error *err);

/* Serves until SIGTERM or SIGINT. On SIGHUP it reads `sources` again. */
enum status lifecycle_run(struct config_sources sources, const struct config *config,
                          struct error *err);
