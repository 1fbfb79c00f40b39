#include "core/rank/follow_cache.h"

/* 32 MiB. On a larger graph pushes wait for the residuals, wherever the lists lie. */
enum { MOST_FOLLOWS = 8 << 20 };

bool follow_cache_fill(struct follow_cache *cache, const struct snapshot *snapshot,
                       const struct control *control) {
    follow_cache_clear(cache);
    if (snapshot->follow_count > MOST_FOLLOWS) return false;
    cache->outdated = SCRATCH_NEW(&cache->memory, bool, snapshot->node_count);
    struct error err;
    enum status st =
        adjacency_pack(snapshot, COLUMN_FOLLOWING, control, &cache->memory, &cache->packed, &err);
    if (st != STATUS_OK) follow_cache_clear(cache);
    return st == STATUS_OK;
}

void follow_cache_clear(struct follow_cache *cache) {
    scratch_release(&cache->memory);
    *cache = (struct follow_cache){0};
}
