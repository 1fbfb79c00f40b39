#include "core/community/catalog.h"

#include "core/base/rng.h"

/* Ids to communities, by linear probing. A slot holds one more than a community. */
struct id_table {
    uint32_t *slots;
    size_t size;
};

/* Adds a community for an id that has none. */
static uint32_t community_for(struct catalog *catalog, struct id_table table, uint64_t id) {
    if (id == 0) return NO_ID;
    size_t at = rng_mix(id) % table.size;
    for (; table.slots[at] != 0; at = (at + 1) % table.size) {
        if (catalog->ids[table.slots[at] - 1] == id) return table.slots[at] - 1;
    }
    catalog->ids[catalog->count] = id;
    table.slots[at] = catalog->count + 1;
    return catalog->count++;
}

enum status catalog_from_ids(const struct snapshot *snapshot, enum community_method method,
                             const uint64_t *account_ids, const uint64_t *topic_ids,
                             const struct catalog **out, struct error *err) {
    uint32_t topic_count = method == COMMUNITY_BIPARTITE && topic_ids ? snapshot->topics.count : 0;
    uint64_t node_count = (uint64_t)snapshot->node_count + topic_count;
    if (node_count >= NO_ID) {
        return error_set(err, STATUS_TOO_LARGE, "too many accounts and topics");
    }
    struct scratch memory = {0};
    struct id_table table = {.size = node_count + node_count / 2 + 1};
    table.slots = SCRATCH_NEW(&memory, uint32_t, table.size);
    struct catalog *catalog = catalog_create();
    catalog->stand_in = true;
    catalog->method = method;
    catalog->account_count = snapshot->node_count;
    catalog->node_count = (uint32_t)node_count;
    catalog->ids = SCRATCH_NEW(&catalog->memory, uint64_t, node_count);
    catalog->of_node = SCRATCH_NEW(&catalog->memory, uint32_t, node_count);
    enum status st = scratch_status(&memory, err);
    if (st == STATUS_OK) st = scratch_status(&catalog->memory, err);
    if (st != STATUS_OK) goto cleanup;

    for (node_id node = 0; node < snapshot->node_count; node++) {
        catalog->of_node[node] = community_for(catalog, table, account_ids[node]);
    }
    uint32_t of_accounts = catalog->count;
    for (topic_id topic = 0; topic < topic_count; topic++) {
        uint32_t community = community_for(catalog, table, topic_ids[topic]);
        catalog->of_node[snapshot->node_count + topic] =
            community < of_accounts ? NO_ID : community;
    }
    *out = catalog;
    catalog = NULL;
cleanup:
    shared_release(catalog);
    scratch_release(&memory);
    return st;
}
