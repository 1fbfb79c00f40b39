/* A stored catalog is refused, or else safe to read in every way that the routes do. */
#include <assert.h>

#include "core/community/catalog.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void read_community(const struct catalog *catalog, const struct snapshot *snapshot,
                           uint32_t community) {
    assert(catalog_find(catalog, catalog->ids[community]) != NO_ID);
    uint32_t bound = catalog_side(catalog, community) == SIDE_ACCOUNTS ? snapshot->node_count
                                                                       : catalog->node_count;
    struct id_block members = groups_members(&catalog->members, community);
    for (uint32_t i = 0; i < members.count; i++) assert(members.ids[i] < bound);
    struct id_block topics = groups_members(&catalog->topics, community);
    for (uint32_t i = 0; i < topics.count; i++) assert(topics.ids[i] < snapshot->topics.count);
    struct id_block others = groups_members(&catalog->neighbours, community);
    for (uint32_t i = 0; i < others.count; i++) assert(catalog->ids[others.ids[i]] != 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const struct snapshot snapshot = {.node_count = 50, .topics = {.count = 50}};
    const struct catalog *catalog = NULL;
    struct error err;
    struct text bytes = {(const char *)data, size};
    if (catalog_decode(bytes, &snapshot, &catalog, &err) != STATUS_OK) return 0;
    for (uint32_t i = 0; i < catalog->count; i++) read_community(catalog, &snapshot, i);
    shared_release(catalog);
    return 0;
}
