/* What the two taxonomy readers share. */
#pragma once

#include "core/base/buffer.h"
#include "core/topic/taxonomy.h"

/* Appends the whole file. */
enum status taxonomy_slurp(const char *path, struct buffer *out, struct error *err);

/* Finishes the taxonomy and hands it over if all is well, or else destroys it. */
enum status taxonomy_conclude(struct taxonomy *taxonomy, enum status st, struct taxonomy **out,
                              struct error *err);
