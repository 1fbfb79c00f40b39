#pragma once

#include "core/base/error.h"
#include "core/base/text.h"

/* Makes `contents` the whole of a file; "-" is stdout. */
enum status save_file(const char *path, struct text contents, struct error *err);
