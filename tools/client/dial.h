#pragma once

#include "core/base/error.h"

/* A blocking socket connected to unix:PATH or HOST:PORT. Reads and writes on it fail with EAGAIN
 * after `timeout_seconds` of silence, unless that is 0. */
enum status dial(const char *address, double timeout_seconds, int *out, struct error *err);
