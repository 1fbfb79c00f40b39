/* What research formats say about a list in the lines above it: Matrix Market, KONECT and SNAP. */
#pragma once

#include "connectors/files/detect.h"

/* Sets the content, unless the user did, and for Matrix Market the first line and the promised
 * rows. `path` is a hint: it may end in .mtx. */
enum status conventions_apply(struct table_form *form, enum file_content *content,
                              const struct table_sample *sample, const char *path,
                              struct error *err);
