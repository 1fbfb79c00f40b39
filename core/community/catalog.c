#include "core/community/catalog.h"

static void destroy(void *object) {
    struct catalog *catalog = object;
    scratch_release(&catalog->memory);
    free(catalog);
}

struct catalog *catalog_create(void) {
    struct catalog *catalog = mem_zeroed(1, sizeof *catalog);
    shared_init(&catalog->shared, destroy);
    return catalog;
}

static int compare_ids(const void *left, const void *right) {
    uint64_t a = ((const struct catalog_entry *)left)->id;
    uint64_t b = ((const struct catalog_entry *)right)->id;
    return (a > b) - (a < b);
}

enum status catalog_index(struct catalog *catalog, struct error *err) {
    catalog->of_node = SCRATCH_NEW(&catalog->memory, uint32_t, catalog->node_count);
    catalog->by_id = SCRATCH_NEW(&catalog->memory, struct catalog_entry, catalog->count);
    TRY(scratch_status(&catalog->memory, err));
    for (uint32_t node = 0; node < catalog->node_count; node++) catalog->of_node[node] = NO_ID;
    for (uint32_t community = 0; community < catalog->count; community++) {
        struct id_block members = groups_members(&catalog->members, community);
        for (uint32_t i = 0; i < members.count; i++) catalog->of_node[members.ids[i]] = community;
        catalog->by_id[community] = (struct catalog_entry){catalog->ids[community], community};
    }
    qsort(catalog->by_id, catalog->count, sizeof *catalog->by_id, compare_ids);
    return STATUS_OK;
}

uint32_t catalog_of_account(const struct catalog *catalog, const struct snapshot *snapshot,
                            node_id node) {
    if (catalog == NULL || node >= catalog->account_count) return NO_ID;
    struct account account = snapshot_account(snapshot, node);
    bool same = account.state == ACCOUNT_ACTIVE && account.deletions == catalog->deletions[node];
    return same ? catalog->of_node[node] : NO_ID;
}

uint32_t catalog_of_topic(const struct catalog *catalog, topic_id topic) {
    if (catalog == NULL || topic >= catalog->node_count - catalog->account_count) return NO_ID;
    return catalog->of_node[catalog->account_count + topic];
}

uint32_t catalog_find(const struct catalog *catalog, uint64_t id) {
    struct catalog_entry key = {.id = id};
    const struct catalog_entry *entry =
        bsearch(&key, catalog->by_id, catalog->count, sizeof key, compare_ids);
    return entry ? entry->community : NO_ID;
}

enum side catalog_side(const struct catalog *catalog, uint32_t community) {
    uint32_t member = groups_members(&catalog->members, community).ids[0];
    return member < catalog->account_count ? SIDE_ACCOUNTS : SIDE_TOPICS;
}

void catalog_carry(const struct catalog *catalog, const struct detection *detection,
                   uint32_t *labels) {
    uint32_t account_count = detection->snapshot->node_count;
    for (uint32_t node = 0; node < detection->network.node_count; node++) {
        labels[node] = node < account_count ? catalog_of_account(catalog, detection->snapshot, node)
                                            : catalog_of_topic(catalog, node - account_count);
    }
}
