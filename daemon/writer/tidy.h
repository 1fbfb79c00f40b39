/* The job that gives memory back after a load or a burst of changes.
 *
 * Replaced blocks leave holes among those still in use, and a page with one such block stays
 * resident. jemalloc fills its oldest holes first, so copying every block once packs them together
 * and empties the other pages. That needs the old copies freed on the way, so it goes in slices,
 * each of which waits until no snapshot shows the one before. */
#pragma once

#include "daemon/app/app.h"

void tidy_open(struct app *app);
void tidy_close(struct app *app);
