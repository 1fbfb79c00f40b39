/* Gives a client the daemon's table mappings, so that a back-fill reads rows as the stream will. */
#pragma once

#include "connectors/config/config.h"
#include "connectors/files/options.h"
#include "tools/client/api.h"

/* Reads only the settings of tables from the daemon's configuration file. */
enum status tables_from_file(const char *path, struct config **out, struct error *err);

/* Leaves *out alone for a daemon that is too old to say. One that is busy is asked again. */
enum status tables_from_daemon(struct api *api, uint32_t retry_seconds, struct config **out,
                               struct error *err);

/* The configuration must outlive the options. */
enum status tables_apply(const struct config *config, struct file_options *options,
                         struct error *err);
