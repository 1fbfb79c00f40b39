#include "core/community/network.h"

enum {
    ROWS_PER_PIECE = 256,
    /* How many rows ahead to fetch a row's place, and then its first words. */
    PLACE_AHEAD = 8,
    WORDS_AHEAD = 3,
    WORDS_PER_LINE = 16,
};

void row_gather(struct link_row row, const uint32_t *labels, struct counter *sums) {
    struct counter local = *sums; /* A copy stays in registers. */
    if (row.weights) {
        for (uint32_t i = 0; i < row.count; i++) {
            counter_add(&local, labels[row.nodes[i]], row.weights[i]);
        }
    } else {
        for (uint32_t i = 0; i < row.count; i++) counter_add(&local, labels[row.nodes[i]], 1);
    }
    sums->count = local.count;
}

static struct row_reader reader_new(struct scratch *memory, uint32_t node_count,
                                    struct row_reader *inner) {
    return (struct row_reader){.counter = counter_new(memory, node_count),
                               .words = SCRATCH_NEW(memory, uint32_t, 2 * (size_t)node_count),
                               .inner = inner};
}

enum status worker_pool_init(struct worker_pool *pool, const struct control *control,
                             uint32_t node_count, struct error *err) {
    unsigned threads = MIN(control_threads(control), WORKER_POOL_MAX);
    *pool = (struct worker_pool){.control = {.cancel = control->cancel, .threads = threads}};
    for (unsigned i = 0; i < threads; i++) {
        struct pool_worker *worker = &pool->workers[i];
        worker->reader = reader_new(&pool->memory, node_count, &worker->inner);
        worker->inner = reader_new(&pool->memory, node_count, NULL);
        worker->links = counter_new(&pool->memory, node_count);
    }
    return scratch_status(&pool->memory, err);
}

void worker_pool_free(struct worker_pool *pool) {
    scratch_release(&pool->memory);
}

enum status network_sum_volumes(struct community_network *network, struct error *err) {
    uint64_t total = 0;
    for (uint32_t node = 0; node < network->node_count; node++) total += network->volumes[node];
    if (total > UINT32_MAX) {
        return error_set(err, STATUS_TOO_LARGE, "communities are limited to %d links", INT32_MAX);
    }
    network->total_volume = (uint32_t)total;
    network->resolution = 1;
    return STATUS_OK;
}

static struct link_row read_follows(const struct community_network *network,
                                    struct row_reader *reader, uint32_t node) {
    struct id_list following = snapshot_following(network->source, node);
    struct id_list followers = snapshot_followers(network->source, node);
    id_list_copy(following, reader->words);
    id_list_copy(followers, reader->words + following.count);
    return (struct link_row){.nodes = reader->words, .count = following.count + followers.count};
}

enum status network_of_follows(const struct snapshot *snapshot, struct community_network *out,
                               struct error *err) {
    *out = (struct community_network){
        .node_count = snapshot->node_count, .read = read_follows, .source = snapshot};
    out->volumes = SCRATCH_NEW(&out->memory, uint32_t, out->node_count);
    TRY(scratch_status(&out->memory, err));
    for (node_id node = 0; node < out->node_count; node++) {
        out->volumes[node] =
            snapshot_following(snapshot, node).count + snapshot_followers(snapshot, node).count;
    }
    return network_sum_volumes(out, err);
}

static inline void fetch(const void *address) {
    __builtin_prefetch(address);
    __asm__ volatile(""); /* GCC drops a function that only prefetches, as having no effect. */
}

static void fetch_place(const struct community_network *network, uint32_t node) {
    if (network->rows) {
        fetch(&network->rows[node]);
    } else if (network->read == read_follows) {
        snapshot_prefetch(network->source, COLUMN_FOLLOWING, node);
        snapshot_prefetch(network->source, COLUMN_FOLLOWERS, node);
        __asm__ volatile("");
    }
}

static void fetch_start(const uint32_t *words, uint32_t count) {
    if (count == 0) return;
    fetch(words);
    fetch(words + MIN(count - 1, WORDS_PER_LINE));
    fetch(words + MIN(count - 1, 2 * WORDS_PER_LINE));
    fetch(words + MIN(count - 1, 3 * WORDS_PER_LINE));
}

static void fetch_words(const struct community_network *network, uint32_t node) {
    if (network->rows) {
        struct link_row row = network->rows[node];
        fetch_start(row.nodes, row.weights ? 2 * row.count : row.count);
    } else if (network->read == read_follows) {
        id_list_prefetch(snapshot_following(network->source, node));
        id_list_prefetch(snapshot_followers(network->source, node));
    }
}

void network_read_ahead(const struct community_network *network, const uint32_t *nodes,
                        size_t count) {
    if (count > PLACE_AHEAD) fetch_place(network, nodes[PLACE_AHEAD]);
    if (count > WORDS_AHEAD) fetch_words(network, nodes[WORDS_AHEAD]);
}

void network_read_ahead_in_order(const struct community_network *network, uint32_t node) {
    if (network->node_count - node > WORDS_AHEAD) fetch_words(network, node + WORDS_AHEAD);
}

/* Rows go into one array in whatever order the workers finish them. Only the part that they fill
 * is ever touched, and so made resident. A network's rows all have weights, or none has. */
struct row_store {
    const struct community_network *network;
    struct worker_pool *pool;
    struct link_row *rows;
    uint32_t *words;
    uint64_t room;
    _Atomic uint64_t used;
};

static void store_rows(void *context, unsigned worker, size_t begin, size_t end) {
    struct row_store *store = context;
    for (size_t node = begin; node < end && store->used <= store->room; node++) {
        struct link_row row =
            network_row(store->network, &store->pool->workers[worker].reader, (uint32_t)node);
        if (row.count == 0) continue;
        uint64_t at = atomic_fetch_add(&store->used, row.count);
        if (at + row.count > store->room) return;
        uint32_t *nodes = store->words + (row.weights ? 2 * at : at);
        uint32_t *weights = row.weights ? nodes + row.count : NULL;
        memcpy(nodes, row.nodes, row.count * sizeof *nodes);
        if (weights) memcpy(weights, row.weights, row.count * sizeof *weights);
        store->rows[node] = (struct link_row){nodes, weights, row.count};
    }
}

/* Gives `network` the rows of `source`, which is the same graph, perhaps read more cheaply. */
static enum status store_from(struct community_network *network,
                              const struct community_network *source, struct worker_pool *pool,
                              uint64_t room, struct error *err) {
    struct row_store store = {.network = source, .pool = pool};
    store.room = MIN(room, network->total_volume);
    store.rows = SCRATCH_NEW(&network->memory, struct link_row, network->node_count);
    TRY(scratch_status(&network->memory, err));
    /* Not zeroed, since most of it stays unused. Without it, the rows are simply not stored. */
    store.words = malloc(MAX(store.room, 1) * 2 * sizeof *store.words);
    if (store.words == NULL) return STATUS_OK;
    /* A group's row is summed from all its members' rows, so a piece holds fewer of those. */
    uint32_t rows_read = source->base ? source->base->node_count : network->node_count;
    size_t grain = 1 + (size_t)ROWS_PER_PIECE * network->node_count / MAX(rows_read, 1);
    parallel_for(&pool->control, network->node_count, grain, store_rows, &store);
    if (store.used > store.room) {
        free(store.words);
    } else {
        network->rows = store.rows;
        network->row_words = store.words;
        network->stored_links = store.used;
    }
    return control_status(&pool->control, err);
}

enum status network_store(struct community_network *network, struct worker_pool *pool,
                          uint64_t room, struct error *err) {
    return store_from(network, network, pool, room, err);
}

static struct link_row read_group(const struct community_network *network,
                                  struct row_reader *reader, uint32_t node) {
    struct counter *sums = &reader->counter;
    struct id_block members = groups_members(&network->members, node);
    /* The next group's members follow these, and it is usually read next. */
    size_t left = network->members.starts[network->members.count] - network->members.starts[node];
    for (uint32_t i = 0; i < members.count; i++) {
        network_read_ahead(network->base, members.ids + i, left - i);
        row_gather(network_row(network->base, reader->inner, members.ids[i]), network->of_base,
                   sums);
    }
    uint32_t *nodes = reader->words;
    uint32_t *weights = nodes + sums->count;
    uint32_t count = 0;
    for (uint32_t i = 0; i < sums->count; i++) {
        nodes[count] = sums->touched[i];
        weights[count] = sums->sums[sums->touched[i]];
        count += sums->touched[i] != node;
    }
    counter_clear(sums);
    return (struct link_row){nodes, weights, count};
}

/* A stored parent has fewer links than the base, so the new rows are summed from it. */
static enum status store_from_parent(struct community_network *network,
                                     const struct community_network *parent,
                                     const uint32_t *group_of, struct worker_pool *pool,
                                     uint64_t room, struct error *err) {
    struct community_network view = {.read = read_group, .base = parent, .of_base = group_of};
    enum status st = groups_build(group_of, parent->node_count, network->node_count, &view.memory,
                                  &view.members, err);
    if (st == STATUS_OK)
        st = store_from(network, &view, pool, MIN(room, parent->stored_links), err);
    network_free(&view);
    return st;
}

enum status network_aggregate(const struct community_network *parent, const uint32_t *group_of,
                              uint32_t group_count, struct worker_pool *pool, uint64_t room,
                              struct community_network *out, struct error *err) {
    const struct community_network *base = parent->base ? parent->base : parent;
    *out = (struct community_network){.node_count = group_count,
                                      .total_volume = parent->total_volume,
                                      .resolution = parent->resolution,
                                      .read = read_group,
                                      .base = base};
    uint32_t *of_base = SCRATCH_NEW(&out->memory, uint32_t, base->node_count);
    out->of_base = of_base;
    out->volumes = SCRATCH_NEW(&out->memory, uint32_t, group_count);
    TRY(scratch_status(&out->memory, err));
    for (uint32_t node = 0; node < base->node_count; node++) {
        of_base[node] = group_of[parent->base ? parent->of_base[node] : node];
    }
    for (uint32_t node = 0; node < parent->node_count; node++) {
        out->volumes[group_of[node]] += parent->volumes[node];
    }
    TRY(groups_build(of_base, base->node_count, group_count, &out->memory, &out->members, err));
    if (parent->base && parent->rows) {
        return store_from_parent(out, parent, group_of, pool, room, err);
    }
    return network_store(out, pool, room, err);
}

struct cut {
    const struct community_network *network;
    const uint32_t *labels;
    struct worker_pool *pool;
    _Atomic uint64_t weight;
};

static void add_to_cut(void *context, unsigned worker, size_t begin, size_t end) {
    struct cut *cut = context;
    uint64_t weight = 0;
    for (size_t node = begin; node < end; node++) {
        network_read_ahead_in_order(cut->network, (uint32_t)node);
        struct link_row row =
            network_row(cut->network, &cut->pool->workers[worker].reader, (uint32_t)node);
        uint32_t own = cut->labels[node];
        for (uint32_t i = 0; i < row.count; i++) {
            weight += (uint64_t)(cut->labels[row.nodes[i]] != own) * row_weight(row, i);
        }
    }
    cut->weight += weight;
}

uint64_t network_cut(const struct community_network *network, const uint32_t *labels,
                     struct worker_pool *pool) {
    struct cut cut = {.network = network, .labels = labels, .pool = pool};
    parallel_for(&pool->control, network->node_count, ROWS_PER_PIECE, add_to_cut, &cut);
    return cut.weight;
}

void network_free(struct community_network *network) {
    scratch_release(&network->memory);
    free(network->row_words);
    *network = (struct community_network){0};
}
