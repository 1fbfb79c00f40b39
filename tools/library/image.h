/* The inside of a `struct cairn_image`. */
#pragma once

#include "core/recommend/workspace.h"
#include "tools/library/results.h"

struct cairn_image {
    struct image *mapped;
    struct library_settings settings;
    struct result_cache results;
    struct workspace_pool workspaces;
};
