/* Works out a table's layout from its first rows. */
#pragma once

#include "connectors/files/layout.h"
#include "connectors/files/sample.h"

/* `start` is the whole file if `ended`. A failure sets *line, unless no one line is at fault. */
enum status layout_detect(struct layout *layout, const char *path, struct text start, bool ended,
                          uint64_t *line, struct error *err);
