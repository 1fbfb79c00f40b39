/* The fast lane of a table. Large lists are nearly always two plain ids to a line. Such a row is
 * neither quoted, padded nor damaged, so it needs none of the general path's checks. */
#pragma once

#include "connectors/files/detect.h"
#include "connectors/files/window.h"

/* Whether a row of two ids is simply one follow or block. */
bool pairs_suit(const struct table_form *form, const struct layout *layout);

/* Takes at most `most` such rows from the front of the window, and returns how many. */
size_t pairs_take(const struct table_form *form, const struct layout *layout, struct window *window,
                  struct event_batch *batch, size_t most);
