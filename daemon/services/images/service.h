/* Images: the export of one, and the first start on a store that was restored from one. */
#pragma once

#include "daemon/app/app.h"

/* Stores the image's results where the services will find them. Call it once the graph is loaded,
 * and before anything else changes the store. *found says whether this is such a first start. */
enum status images_adopt_results(struct app *app, bool *found, struct error *err);
