/* Text formats that cairn does not read. Split as a table, they would load as junk. */
#pragma once

#include "core/base/error.h"
#include "core/base/text.h"

/* Fails, naming the format and setting *line, if the start of the file or its name shows one. */
enum status foreign_format_check(const char *path, struct text start, uint64_t *line,
                                 struct error *err);
