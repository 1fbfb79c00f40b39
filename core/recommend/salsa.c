/* The walk needs no iteration. Within a connected part of the hub-authority graph an authority's
 * score is proportional to its hubs, and each part keeps the share of authorities it began with. */
#include "core/recommend/salsa.h"

#include "core/graph/top_list.h"

/* One per hub, joined by union-find. The counts are valid at a root. */
struct hub_part {
    uint32_t parent;
    uint32_t authorities;
    uint64_t follows;
};

static uint32_t root_of(struct hub_part *parts, uint32_t hub) {
    while (parts[hub].parent != hub) {
        parts[hub].parent = parts[parts[hub].parent].parent;
        hub = parts[hub].parent;
    }
    return hub;
}

/* Counts the hub's follows in `votes`. It becomes the root of every part that it touches. */
static void add_hub(struct hub_part *parts, uint32_t hub, struct id_list following,
                    uint32_t *first_hub, double *votes) {
    parts[hub] = (struct hub_part){.parent = hub, .follows = following.count};
    ID_LIST_FOREACH(node, following) {
        if (votes[node]++ == 0) {
            first_hub[node] = hub;
            parts[hub].authorities++;
        }
        uint32_t root = root_of(parts, first_hub[node]);
        if (root == hub) continue;
        parts[root].parent = hub;
        parts[hub].authorities += parts[root].authorities;
        parts[hub].follows += parts[root].follows;
    }
}

static void score_authorities(const struct snapshot *snapshot, const struct top_list *hubs,
                              uint32_t *first_hub, double *scores) {
    struct hub_part *parts = mem_zeroed(hubs->count, sizeof *parts);
    memset(scores, 0, snapshot->node_count * sizeof *scores);
    for (uint32_t hub = 0; hub < hubs->count; hub++) {
        add_hub(parts, hub, snapshot_following(snapshot, hubs->items[hub].id), first_hub, scores);
    }
    double authorities = 0;
    for (uint32_t hub = 0; hub < hubs->count; hub++) {
        if (parts[hub].parent == hub) authorities += parts[hub].authorities;
    }
    for (node_id node = 0; node < snapshot->node_count; node++) {
        if (scores[node] == 0) continue;
        struct hub_part part = parts[root_of(parts, first_hub[node])];
        scores[node] *= part.authorities / authorities / (double)part.follows;
    }
    free(parts);
}

enum status salsa_from_scores(const struct snapshot *snapshot, uint32_t hub_count, double *scores,
                              struct error *err) {
    struct scratch scratch = {0};
    uint32_t *first_hub = SCRATCH_NEW(&scratch, uint32_t, snapshot->node_count);
    enum status st = scratch_status(&scratch, err);
    if (st == STATUS_OK) {
        struct top_list hubs;
        top_list_init(&hubs, hub_count, &snapshot->accounts);
        for (node_id node = 0; node < snapshot->node_count; node++) {
            top_list_offer(&hubs, node, scores[node]);
        }
        score_authorities(snapshot, &hubs, first_hub, scores);
        top_list_free(&hubs);
    }
    scratch_release(&scratch);
    return st;
}
