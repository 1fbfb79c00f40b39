/* Chooses a table's delimiter: the one that the user or the file names, else the one that reveals
 * a header, else the one that splits the most rows evenly. */
#pragma once

#include "connectors/files/detect.h"

/* Sets the form's delimiter or rule, and *out to the start of the file split by it. */
enum status delimiter_choose(struct table_form *form, const struct layout *layout,
                             struct text start, bool ended, struct table_sample *out,
                             struct error *err);

/* "commas", "tabs", ... */
void delimiter_describe(char delimiter, struct buffer *out);
