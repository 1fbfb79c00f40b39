#include "core/community/update.h"

#include "core/community/describe.h"

enum { FRESH_AFTER_ONE_IN = 50 };

static bool same_options(const struct catalog_update *update) {
    const struct community_options *before = &update->previous->options;
    const struct community_options *now = &update->options;
    if (update->method == COMMUNITY_TOTEM) return before->criterion == now->criterion;
    return update->method == COMMUNITY_LOUVAIN ||
           memcmp(&before->bipartite, &now->bipartite, sizeof now->bipartite) == 0;
}

bool catalog_is_current(const struct catalog_update *update) {
    return update->previous && update->previous->graph.seq >= update->snapshot->changed_seq &&
           same_options(update);
}

/* Events count most changes, and the number of links shows those that one deletion makes. */
static bool needs_fresh_search(const struct catalog_update *update, struct graph_mark now) {
    if (update->previous == NULL || !same_options(update)) return true;
    struct graph_mark then = update->previous->fresh;
    uint64_t change =
        MAX(now.seq - then.seq, MAX(now.links, then.links) - MIN(now.links, then.links));
    return change >= now.links / FRESH_AFTER_ONE_IN;
}

static enum status search(const struct catalog_update *update, struct detection *detection,
                          struct catalog *catalog, struct error *err) {
    const struct catalog *previous = update->previous;
    catalog->graph =
        (struct graph_mark){update->snapshot->seq, detection->network.total_volume / 2};
    catalog->fresh = previous ? previous->fresh : catalog->graph;
    if (previous && previous->graph.links > 0) {
        catalog_carry(previous, detection, detection->trial);
        TRY(detection_warm(detection, detection->trial, previous->count, err));
        if (!needs_fresh_search(update, catalog->graph)) return STATUS_OK;
    }
    catalog->fresh = catalog->graph;
    return detection_fresh(detection, err);
}

/* `before` has each node's previous community, and `survivors` their numbers. Returns the previous
 * community whose id the members inherit, or NO_ID. */
static uint32_t find_ancestor(struct id_block members, const uint32_t *before,
                              const uint32_t *survivors, struct counter *origins) {
    for (uint32_t i = 0; i < members.count; i++) {
        if (before[members.ids[i]] != NO_ID) counter_add(origins, before[members.ids[i]], 1);
    }
    uint32_t ancestor = NO_ID;
    uint32_t most = 0;
    for (uint32_t i = 0; i < origins->count; i++) {
        uint32_t origin = origins->touched[i];
        uint32_t brought = origins->sums[origin];
        if (brought <= survivors[origin] / 2 || brought <= most) continue;
        ancestor = origin;
        most = brought;
    }
    counter_clear(origins);
    return ancestor;
}

static enum status inherit_ids(const struct catalog *previous, struct detection *detection,
                               struct catalog *catalog, struct error *err) {
    uint32_t *before = detection->trial;
    uint32_t *survivors = SCRATCH_NEW(&detection->memory, uint32_t, previous->count);
    struct counter origins = counter_new(&detection->memory, previous->count);
    TRY(scratch_status(&detection->memory, err));
    catalog_carry(previous, detection, before);
    for (uint32_t node = 0; node < catalog->node_count; node++) {
        if (before[node] != NO_ID && detection_includes(detection, node)) survivors[before[node]]++;
    }
    for (uint32_t community = 0; community < catalog->count; community++) {
        uint32_t ancestor = find_ancestor(groups_members(&catalog->members, community), before,
                                          survivors, &origins);
        if (ancestor != NO_ID) catalog->ids[community] = previous->ids[ancestor];
    }
    return STATUS_OK;
}

static enum status identify(struct catalog_update *update, struct detection *detection,
                            struct catalog *catalog, struct error *err) {
    catalog->ids = SCRATCH_NEW(&catalog->memory, uint64_t, catalog->count);
    catalog->deletions = SCRATCH_NEW(&catalog->memory, uint32_t, catalog->account_count);
    TRY(scratch_status(&catalog->memory, err));
    if (update->previous) TRY(inherit_ids(update->previous, detection, catalog, err));
    for (uint32_t community = 0; community < catalog->count; community++) {
        if (catalog->ids[community] == 0) catalog->ids[community] = update->next_id++;
    }
    for (node_id node = 0; node < catalog->account_count; node++) {
        catalog->deletions[node] = snapshot_account(update->snapshot, node).deletions;
    }
    return catalog_index(catalog, err);
}

static enum status fill(struct catalog_update *update, struct detection *detection,
                        struct catalog *catalog, struct error *err) {
    catalog->method = update->method;
    catalog->options = update->options;
    catalog->account_count = update->snapshot->node_count;
    catalog->node_count = detection->network.node_count;
    TRY(search(update, detection, catalog, err));
    TRY(detection_quality(detection, catalog->quality, err));
    TRY(describe_members(catalog, detection, err));
    TRY(identify(update, detection, catalog, err));
    TRY(describe_topics(catalog, update->snapshot, err));
    return describe_neighbours(catalog, detection, err);
}

enum status catalog_update(struct catalog_update *update, const struct control *control,
                           const struct catalog **out, struct error *err) {
    struct catalog *catalog = catalog_create();
    struct detection detection;
    enum status st = detection_init(&detection, update->snapshot, update->method, &update->options,
                                    control, err);
    if (st == STATUS_OK) st = fill(update, &detection, catalog, err);
    detection_free(&detection);
    if (st == STATUS_OK) {
        *out = catalog;
    } else {
        shared_release(catalog);
    }
    return st;
}
