#include "core/community/refine.h"

#include "core/base/rng.h"
#include "core/community/louvain.h"

struct refinement {
    const struct community_network *network;
    const uint32_t *labels;
    struct worker_pool *pool;
    struct groups communities;
    double share;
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
    double best_pull = -1;
    for (uint32_t i = 0; i < links->count; i++) {
        uint32_t part = links->touched[i];
        if (part == node) continue;
        double pull =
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
        if (refinement->share < 1 && rng_unit(&rng) >= refinement->share) {
            for (uint32_t i = 0; i < count; i++) refinement->parts[members[i]] = members[0];
            continue;
        }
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
                                 uint32_t label_count, double share, struct worker_pool *pool,
                                 uint64_t seed, uint32_t *parts, struct error *err) {
    uint32_t node_count = network->node_count;
    struct scratch memory = {0};
    struct refinement refinement = {.network = network,
                                    .labels = labels,
                                    .pool = pool,
                                    .share = share,
                                    .seed = seed,
                                    .parts = parts};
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

/* Unites the node with the first `most` of its neighbours that share its label. */
static void unite_inside(struct link_row row, uint32_t node, const uint32_t *labels, uint32_t most,
                         uint32_t *parents) {
    for (uint32_t i = 0; i < row.count && most > 0; i++) {
        if (labels[row.nodes[i]] != labels[node]) continue;
        uint32_t one = find_root(parents, node);
        uint32_t other = find_root(parents, row.nodes[i]);
        parents[MAX(one, other)] = MIN(one, other);
        most--;
    }
}

enum status refine_into_pieces(const struct community_network *network, const uint32_t *labels,
                               struct worker_pool *pool, uint32_t *parts, struct error *err) {
    enum { SAMPLED_LINKS = 2 };
    uint32_t node_count = network->node_count;
    struct row_reader *reader = &pool->workers[0].reader;
    struct scratch memory = {0};
    uint32_t *sizes = SCRATCH_NEW(&memory, uint32_t, node_count);   /* By root. */
    uint32_t *largest = SCRATCH_NEW(&memory, uint32_t, node_count); /* By label: a root. */
    enum status st = scratch_status(&memory, err);
    if (st != STATUS_OK) goto cleanup;

    labels_separate(parts, node_count);
    for (uint32_t node = 0; node < node_count && !control_cancelled(&pool->control); node++) {
        network_read_ahead_in_order(network, node);
        unite_inside(network_row(network, reader, node), node, labels, SAMPLED_LINKS, parts);
    }
    for (uint32_t node = 0; node < node_count; node++) {
        sizes[find_root(parts, node)]++;
        largest[labels[node]] = node;
    }
    for (uint32_t node = 0; node < node_count; node++) {
        if (sizes[node] > sizes[largest[labels[node]]]) largest[labels[node]] = node;
    }
    /* A link that leaves the largest piece is seen from its other end. */
    for (uint32_t node = 0; node < node_count && !control_cancelled(&pool->control); node++) {
        if (find_root(parts, node) == find_root(parts, largest[labels[node]])) continue;
        unite_inside(network_row(network, reader, node), node, labels, UINT32_MAX, parts);
    }
    for (uint32_t node = 0; node < node_count; node++) parts[node] = find_root(parts, node);
    st = control_status(&pool->control, err);
cleanup:
    scratch_release(&memory);
    return st;
}
