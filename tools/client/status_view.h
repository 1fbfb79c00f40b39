#pragma once

#include "connectors/formats/json.h"
#include "core/base/buffer.h"

/* Lays out a reply of GET /v1/status within `columns`, safe for a terminal: a line for each part,
 * and then every error. Members are told apart by name, so those of a newer daemon show too. */
void status_view_render(struct json_value status, size_t columns, struct buffer *out);
