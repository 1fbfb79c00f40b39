/* The step of start-up that reclaims the ids of deleted accounts and unused topics. */
#pragma once

#include "core/base/control.h"
#include "daemon/app/app.h"

/* Between loading the graph and opening the services. A failure must end the start. */
enum status reclaim_ids_if_worthwhile(struct app *app, const struct control *control,
                                      struct error *err);
