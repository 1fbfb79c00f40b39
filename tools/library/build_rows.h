/* Reads an Arrow table as the events that a daemon would make of its rows. */
#pragma once

#include "core/build/build.h"
#include "tools/library/cairn.h"

/* cairn_build_chunk() describes the arguments. */
enum status build_rows_read(struct chunk *chunk, enum event_type type,
                            const struct cairn_table *rows, const struct cairn_table *items,
                            int64_t now_ms, struct error *err);
