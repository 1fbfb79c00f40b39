#include "core/community/refine.h"

#include "core/base/rng.h"
#include "core/community/louvain.h"

/* A part is named after the place in `communities.members` of its first node, which never leaves
 * it. So a name also tells the community, and a community's volumes lie together. */
struct refinement {
    const struct community_network *network;
    struct worker_pool *pool;
    struct groups communities;
    double share;
    uint64_t seed;
    uint32_t *parts;          /* By node. Threads read each other's, only to pass them over. */
    struct sum_array volumes; /* By part. */
};

/* The community's parts are the `count` from `first` on. */
static void join_best_part(struct refinement *refinement, struct pool_worker *worker, uint32_t node,
                           uint32_t first, uint32_t count) {
    const struct community_network *network = refinement->network;
    uint32_t *parts = refinement->parts;
    uint32_t own = parts[node] - first;
    struct link_row row = network_row(network, &worker->reader, node);
    struct counter links = worker->links;
    for (uint32_t i = 0; i < row.count; i++) {
        uint32_t part = __atomic_load_n(&parts[row.nodes[i]], __ATOMIC_RELAXED) - first;
        /* Links that leave the community count towards the node's own part, to save a branch. */
        uint32_t inside = -(uint32_t)(part < count);
        counter_add(&links, (part & inside) | (own & ~inside), row_weight(row, i));
    }
    int64_t volume = network_volume(network, node);
    sum_set(links.sums, own, 0);
    uint32_t best = own;
    double best_pull = -0.5;
    for (uint32_t i = 0; i < links.count; i++) {
        uint32_t part = links.touched[i];
        double pull = modularity_pull(network, counter_sum(&links, part), volume,
                                      sum_at(refinement->volumes, first + part));
        sum_set(links.sums, part, 0);
        best = pull > best_pull ? part : best;
        best_pull = MAX(pull, best_pull);
    }
    if (best == own) return;
    __atomic_store_n(&parts[node], first + best, __ATOMIC_RELAXED);
    sum_add(refinement->volumes, first + best, volume);
}

static void refine_communities(void *context, unsigned worker, size_t begin, size_t end) {
    struct refinement *refinement = context;
    const struct community_network *network = refinement->network;
    struct worker_pool *pool = refinement->pool;
    const uint32_t *starts = refinement->communities.starts;
    for (size_t community = begin; community < end; community++) {
        uint32_t first = starts[community];
        uint32_t count = starts[community + 1] - first;
        uint32_t *members = refinement->communities.members + first;
        if (count == 1) continue;
        struct rng rng = {rng_mix(refinement->seed + community)};
        if (refinement->share < 1 && rng_unit(&rng) >= refinement->share) {
            for (uint32_t i = 0; i < count; i++) {
                __atomic_store_n(&refinement->parts[members[i]], first, __ATOMIC_RELAXED);
            }
            continue;
        }
        rng_shuffle(&rng, members, count);
        for (uint32_t i = 0; i < count && !control_cancelled(&pool->control); i++) {
            uint32_t node = members[i];
            network_read_ahead(network, members + i, starts[end] - first - i, refinement->parts);
            bool alone = sum_at(refinement->volumes, refinement->parts[node]) ==
                         network_volume(network, node);
            if (alone) join_best_part(refinement, &pool->workers[worker], node, first, count);
        }
    }
}

enum status refine_by_modularity(const struct community_network *network, const uint32_t *labels,
                                 uint32_t label_count, double share, struct worker_pool *pool,
                                 uint64_t seed, uint32_t *parts, struct error *err) {
    uint32_t node_count = network->node_count;
    struct scratch memory = {0};
    struct refinement refinement = {
        .network = network, .pool = pool, .share = share, .seed = seed, .parts = parts};
    refinement.volumes = sum_array_new(&memory, node_count, network->total_volume);
    enum status st =
        groups_build(labels, node_count, label_count, &memory, &refinement.communities, err);
    if (st == STATUS_OK) {
        for (uint32_t place = 0; place < node_count; place++) {
            uint32_t node = refinement.communities.members[place];
            parts[node] = place;
            sum_set(refinement.volumes, place, network_volume(network, node));
        }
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
    struct community_network sampled = network_one_way(network);
    struct row_reader *reader = &pool->workers[0].reader;
    struct scratch memory = {0};
    uint32_t *sizes = SCRATCH_NEW(&memory, uint32_t, node_count);   /* By root. */
    uint32_t *largest = SCRATCH_NEW(&memory, uint32_t, node_count); /* By label: a root. */
    enum status st = scratch_status(&memory, err);
    if (st != STATUS_OK) goto cleanup;

    labels_separate(parts, node_count);
    for (uint32_t node = 0; node < node_count && !control_cancelled(&pool->control); node++) {
        network_read_ahead_in_order(&sampled, node, labels);
        unite_inside(network_row(&sampled, reader, node), node, labels, SAMPLED_LINKS, parts);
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
