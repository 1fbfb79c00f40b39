#include "core/community/refine.h"

#include "core/base/rng.h"
#include "core/community/louvain.h"

struct refinement {
    const struct community_network *network;
    const uint32_t *labels;
    struct worker_pool *pool;
    struct groups communities;
    uint64_t seed;
    uint32_t *parts;   /* A part is named after its first node, which never leaves it. */
    uint32_t *volumes; /* By part. */
};

/* Links that leave the community count towards the node's own part, which is never a candidate.
 * That saves a branch, and keeps this thread from reading parts that another is writing. */
static void gather_inside(const struct refinement *refinement, uint32_t node, struct link_row row,
                          struct counter *links) {
    const uint32_t *labels = refinement->labels;
    const uint32_t *parts = refinement->parts;
    uint32_t community = labels[node];
    struct counter local = *links;
    for (uint32_t i = 0; i < row.count; i++) {
        uint32_t neighbour = row.nodes[i];
        uint32_t inside = -(uint32_t)(labels[neighbour] == community);
        counter_add(&local, parts[(neighbour & inside) | (node & ~inside)], row_weight(row, i));
    }
    links->count = local.count;
}

static void join_best_part(struct refinement *refinement, struct pool_worker *worker,
                           uint32_t node) {
    const struct community_network *network = refinement->network;
    struct counter *links = &worker->links;
    uint32_t volume = network->volumes[node];
    gather_inside(refinement, node, network_row(network, &worker->reader, node), links);
    uint32_t best = node;
    int64_t best_pull = -1;
    for (uint32_t i = 0; i < links->count; i++) {
        uint32_t part = links->touched[i];
        if (part == node) continue;
        int64_t pull =
            modularity_pull(network, links->sums[part], volume, refinement->volumes[part]);
        if (pull > best_pull) {
            best = part;
            best_pull = pull;
        }
    }
    counter_clear(links);
    if (best == node) return;
    refinement->parts[node] = best;
    refinement->volumes[best] += volume;
}

static void refine_communities(void *context, unsigned worker, size_t begin, size_t end) {
    struct refinement *refinement = context;
    struct worker_pool *pool = refinement->pool;
    for (size_t community = begin; community < end; community++) {
        uint32_t *members =
            refinement->communities.members + refinement->communities.starts[community];
        uint32_t count = groups_size(&refinement->communities, (uint32_t)community);
        if (count == 1) continue;
        struct rng rng = {rng_mix(refinement->seed + community)};
        rng_shuffle(&rng, members, count);
        for (uint32_t i = 0; i < count && !control_cancelled(&pool->control); i++) {
            uint32_t node = members[i];
            network_read_ahead(refinement->network, members + i, count - i);
            bool alone = refinement->volumes[node] == refinement->network->volumes[node];
            if (alone) join_best_part(refinement, &pool->workers[worker], node);
        }
    }
}

enum status refine_by_modularity(const struct community_network *network, const uint32_t *labels,
                                 uint32_t label_count, struct worker_pool *pool, uint64_t seed,
                                 uint32_t *parts, struct error *err) {
    uint32_t node_count = network->node_count;
    struct scratch memory = {0};
    struct refinement refinement = {
        .network = network, .labels = labels, .pool = pool, .seed = seed, .parts = parts};
    refinement.volumes = SCRATCH_NEW(&memory, uint32_t, node_count);
    enum status st =
        groups_build(labels, node_count, label_count, &memory, &refinement.communities, err);
    if (st == STATUS_OK) {
        labels_separate(parts, node_count);
        memcpy(refinement.volumes, network->volumes, node_count * sizeof *network->volumes);
        /* Pieces of about 256 nodes, so that a small level starts no thread. */
        size_t grain = 1 + (size_t)label_count * 256 / MAX(node_count, 1);
        parallel_for(&pool->control, label_count, grain, refine_communities, &refinement);
        st = control_status(&pool->control, err);
    }
    scratch_release(&memory);
    return st;
}

static uint32_t find_root(uint32_t *parents, uint32_t node) {
    while (parents[node] != node) {
        parents[node] = parents[parents[node]];
        node = parents[node];
    }
    return node;
}

void refine_into_pieces(const struct community_network *network, const uint32_t *labels,
                        struct worker_pool *pool, uint32_t *parts) {
    uint32_t node_count = network->node_count;
    labels_separate(parts, node_count);
    for (uint32_t node = 0; node < node_count && !control_cancelled(&pool->control); node++) {
        struct link_row row = network_row(network, &pool->workers[0].reader, node);
        for (uint32_t i = 0; i < row.count; i++) {
            if (labels[row.nodes[i]] != labels[node]) continue;
            uint32_t one = find_root(parts, node);
            uint32_t other = find_root(parts, row.nodes[i]);
            parts[MAX(one, other)] = MIN(one, other);
        }
    }
    for (uint32_t node = 0; node < node_count; node++) parts[node] = find_root(parts, node);
}
