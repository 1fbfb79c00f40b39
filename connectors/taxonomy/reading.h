/* What the two taxonomy readers share. */
#pragma once

#include "core/base/buffer.h"
#include "core/topic/taxonomy.h"

/* Appends the whole file. */
enum status taxonomy_slurp(const char *path, struct buffer *out, struct error *err);

/* Takes from `rest` the text before the next `separator`, and the separator too. */
struct text taxonomy_take(struct text *rest, char separator);

/* Finishes the taxonomy and hands it over if all is well, or else destroys it. */
enum status taxonomy_conclude(struct taxonomy *taxonomy, enum status st, struct taxonomy **out,
                              struct error *err);
