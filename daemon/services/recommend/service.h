/* What the recommendation routes share with the jobs behind them. Threads: any. */
#pragma once

#include "core/recommend/workspace.h"
#include "daemon/http/call.h"

/* Pins the latest of every background result, until sources_release(). */
struct sources recommend_sources_acquire(struct app *app, const struct snapshot *snapshot);

struct workspace_pool *recommend_workspaces(struct app *app);
