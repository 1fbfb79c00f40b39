/* The job that decides when to fold the journal, and when to purge deleted accounts from disk. */
#pragma once

#include "daemon/app/app.h"

enum status fold_job_open(struct app *app, struct error *err);

/* Folds a journal that is long enough to slow the next start. Accepts an app without fold_job. */
void fold_job_close(struct app *app);
