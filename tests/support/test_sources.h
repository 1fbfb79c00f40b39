/* What a recommendation needs besides the graph, with small settings. */
#pragma once

#include "core/recommend/query.h"

/* `trust` may be NULL. sources_release() drops the reference to it too. */
struct sources test_sources(const struct snapshot *snapshot, uint32_t landmarks,
                            const struct trust *trust);
