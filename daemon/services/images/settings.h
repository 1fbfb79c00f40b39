/* The settings that shape answers, as an image holds them: lines of `key = value`. */
#pragma once

#include "connectors/config/config.h"
#include "core/base/buffer.h"

/* Those in force: the reloadable ones of `latest`, and the rest as they were at start-up. */
void image_settings_write(const struct config *at_start, const struct config *latest,
                          struct buffer *out);

/* Logs each setting of the image that has another value here. */
void image_settings_compare(struct text settings, const struct config *config);
