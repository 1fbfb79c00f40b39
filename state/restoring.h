/* Making a store in one piece, whatever it is made from; private to state/. */
#pragma once

#include "core/base/error.h"

/* `fill` makes `db` in the folder `staging`, with every file's contents durable. That then becomes
 * a store with a new id in `directory`, which must be empty or missing, and is left empty if
 * anything fails. */
enum status restore_directory(const char *directory,
                              enum status (*fill)(void *context, const char *staging,
                                                  struct error *err),
                              void *context, struct error *err);
