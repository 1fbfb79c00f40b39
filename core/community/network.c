#include "core/community/network.h"

#include <assert.h>

enum {
    ROWS_PER_PIECE = 256,
    /* How many rows ahead to fetch a row's place, its first words, and what those index. */
    PLACE_AHEAD = 12,
    WORDS_AHEAD = 7,
    NEIGHBOURS_AHEAD = 4,
    WORDS_PER_LINE = 16,
    GATHERED_AT_ONCE = 64,
    /* With this many nodes to a group, a level is far smaller than the follows. */
    LARGE_GROUP = 32,
};

void row_gather(struct link_row row, const uint32_t *labels, struct counter *sums) {
    struct counter local = *sums; /* A copy stays in registers. */
    if (row.weights || local.sums.wide) {
        for (uint32_t i = 0; i < row.count; i++) {
            counter_add(&local, labels[row.nodes[i]], row_weight(row, i));
        }
    } else if (local.bound < CACHED_NODES) {
        for (uint32_t i = 0; i < row.count; i++) counter_add(&local, labels[row.nodes[i]], 1);
    } else {
        /* A loop that does nothing else has twice as many cache misses in flight. */
        for (uint32_t at = 0; at < row.count; at += GATHERED_AT_ONCE) {
            uint32_t found[GATHERED_AT_ONCE];
            uint32_t count = MIN(row.count - at, GATHERED_AT_ONCE);
            for (uint32_t i = 0; i < count; i++) {
                found[i] = labels[row.nodes[at + i]];
                sum_prefetch(local.sums, found[i]);
            }
            for (uint32_t i = 0; i < count; i++) counter_add(&local, found[i], 1);
        }
    }
    sums->count = local.count;
}

static struct row_reader reader_new(struct worker_pool *pool, struct row_reader *inner) {
    /* A weight of more than 32 bits is listed in several parts. See row_of_sums(). */
    size_t longest = pool->node_count + (size_t)pool->total_volume / UINT32_MAX;
    return (struct row_reader){.counter =
                                   counter_new(&pool->memory, pool->node_count, pool->total_volume),
                               .words = SCRATCH_NEW(&pool->memory, uint32_t, 3 * longest),
                               .inner = inner};
}

void worker_pool_init(struct worker_pool *pool, const struct control *control) {
    unsigned threads = MIN(control_threads(control), WORKER_POOL_MAX);
    *pool = (struct worker_pool){.control = {.cancel = control->cancel, .threads = threads}};
}

enum status worker_pool_fit(struct worker_pool *pool, const struct community_network *network,
                            struct error *err) {
    scratch_release(&pool->memory);
    pool->node_count = MAX(pool->node_count, network->node_count);
    pool->total_volume = MAX(pool->total_volume, network->total_volume);
    for (unsigned i = 0; i < pool->control.threads; i++) {
        struct pool_worker *worker = &pool->workers[i];
        worker->reader = reader_new(pool, &worker->inner);
        worker->inner = reader_new(pool, NULL);
        worker->links = counter_new(&pool->memory, pool->node_count, pool->total_volume);
    }
    return scratch_status(&pool->memory, err);
}

void worker_pool_free(struct worker_pool *pool) {
    scratch_release(&pool->memory);
}

void network_sum_volumes(struct community_network *network) {
    network->total_volume = 0;
    for (uint32_t node = 0; node < network->node_count; node++) {
        network->total_volume += network_volume(network, node);
    }
    network->resolution = 1;
}

static uint32_t copy_follows(const struct community_network *network, uint32_t node,
                             uint32_t *out) {
    struct id_list following = snapshot_following(network->source, node);
    id_list_copy(following, out);
    if (network->one_way) return following.count;
    struct id_list followers = snapshot_followers(network->source, node);
    id_list_copy(followers, out + following.count);
    return following.count + followers.count;
}

static struct link_row read_follows(const struct community_network *network,
                                    struct row_reader *reader, uint32_t node) {
    return (struct link_row){.nodes = reader->words,
                             .count = copy_follows(network, node, reader->words)};
}

static bool reads_snapshot(const struct community_network *network) {
    return network->read == read_follows && network->rows.starts == NULL;
}

struct community_network network_one_way(const struct community_network *network) {
    struct community_network view = *network;
    view.one_way = reads_snapshot(network);
    return view;
}

enum status network_of_follows(const struct snapshot *snapshot, struct community_network *out,
                               struct error *err) {
    *out = (struct community_network){
        .node_count = snapshot->node_count, .read = read_follows, .source = snapshot};
    if (out->node_count > INT32_MAX) { /* A row could list each of them twice. */
        return error_set(err, STATUS_TOO_LARGE, "communities are limited to %d accounts",
                         INT32_MAX);
    }
    out->volumes = sum_array_new(&out->memory, out->node_count, 2 * (int64_t)out->node_count);
    TRY(scratch_status(&out->memory, err));
    for (node_id node = 0; node < out->node_count; node++) {
        sum_set(out->volumes, node,
                snapshot_following(snapshot, node).count +
                    snapshot_followers(snapshot, node).count);
    }
    network_sum_volumes(out);
    return STATUS_OK;
}

static inline void fetch(const void *address) {
    __builtin_prefetch(address);
    __asm__ volatile(""); /* GCC drops a function that only prefetches, as having no effect. */
}

static void fetch_place(const struct community_network *network, uint32_t node) {
    if (network->rows.starts) {
        fetch(stored_row_start(&network->rows, node));
    } else if (network->read == read_follows) {
        snapshot_prefetch(network->source, COLUMN_FOLLOWING, node);
        if (!network->one_way) snapshot_prefetch(network->source, COLUMN_FOLLOWERS, node);
        __asm__ volatile("");
    }
}

static void fetch_words(const struct community_network *network, uint32_t node) {
    if (network->rows.starts) {
        struct link_row row = stored_row(&network->rows, node);
        size_t count = row.weights ? 2 * (size_t)row.count : row.count;
        fetch(row.nodes);
        fetch(row.nodes + MIN(count, WORDS_PER_LINE));
        fetch(row.nodes + MIN(count, 2 * WORDS_PER_LINE));
        fetch(row.nodes + MIN(count, 3 * WORDS_PER_LINE));
    } else if (network->read == read_follows) {
        id_list_prefetch(snapshot_following(network->source, node));
        if (!network->one_way) id_list_prefetch(snapshot_followers(network->source, node));
    }
}

struct id_block network_peek(const struct community_network *network, uint32_t node,
                             uint32_t room[PEEKED_LINKS]) {
    struct id_block none = {room, 0};
    if (network->node_count < CACHED_NODES) return none;
    if (network->rows.starts) {
        struct link_row row = stored_row(&network->rows, node);
        return row.count <= PEEKED_LINKS ? (struct id_block){row.nodes, row.count} : none;
    }
    if (network->read != read_follows || network_volume(network, node) > PEEKED_LINKS) return none;
    return (struct id_block){room, copy_follows(network, node, room)};
}

static void fetch_neighbours(const struct community_network *network, uint32_t node,
                             const uint32_t *by_neighbour) {
    uint32_t room[PEEKED_LINKS];
    struct id_block neighbours = network_peek(network, node, room);
    for (uint32_t i = 0; i < neighbours.count; i++) fetch(&by_neighbour[neighbours.ids[i]]);
}

void network_read_ahead(const struct community_network *network, const uint32_t *nodes,
                        size_t count, const uint32_t *by_neighbour) {
    if (count > PLACE_AHEAD) fetch_place(network, nodes[PLACE_AHEAD]);
    if (count > WORDS_AHEAD) fetch_words(network, nodes[WORDS_AHEAD]);
    if (count > NEIGHBOURS_AHEAD) fetch_neighbours(network, nodes[NEIGHBOURS_AHEAD], by_neighbour);
}

void network_read_ahead_in_order(const struct community_network *network, uint32_t node,
                                 const uint32_t *by_neighbour) {
    uint32_t count = network->node_count - node;
    if (count > 2 * PLACE_AHEAD) fetch_place(network, node + 2 * PLACE_AHEAD);
    if (count > WORDS_AHEAD) fetch_words(network, node + WORDS_AHEAD);
    if (count > NEIGHBOURS_AHEAD) fetch_neighbours(network, node + NEIGHBOURS_AHEAD, by_neighbour);
}

/* Only the part of `words` that is filled is ever touched, and so made resident. */
struct row_store {
    const struct community_network *network;
    struct worker_pool *pool;
    struct stored_rows rows;
    uint64_t room;
    _Atomic uint64_t used;
};

/* A piece's size is known only at its end, so it is put together on the side. */
static void store_piece(void *context, unsigned worker, size_t begin, size_t end) {
    struct row_store *store = context;
    uint64_t *starts = store->rows.starts + begin + (begin >> store->rows.piece_bits);
    uint32_t *words = NULL;
    size_t capacity = 0;
    size_t used = 0;
    for (size_t node = begin; node < end && store->used <= store->room; node++) {
        struct link_row row =
            network_row(store->network, &store->pool->workers[worker].reader, (uint32_t)node);
        starts[node - begin] = 2 * used + (row.weights != NULL);
        if (row.count == 0) continue;
        assert(row.nodes != NULL);
        MEM_RESERVE(words, capacity, MAX(used + 2 * (size_t)row.count, 16 * ROWS_PER_PIECE));
        memcpy(words + used, row.nodes, row.count * sizeof *words);
        used += row.count;
        if (row.weights == NULL) continue;
        memcpy(words + used, row.weights, row.count * sizeof *words);
        used += row.count;
    }
    starts[end - begin] = 2 * used;
    uint64_t at = atomic_fetch_add(&store->used, used);
    if (words && at + used <= store->room) {
        memcpy(store->rows.words + at, words, used * sizeof *words);
    }
    for (size_t i = 0; i <= end - begin; i++) starts[i] += 2 * at;
    free(words);
}

/* Gives `network` the rows of `source`, which is the same graph, perhaps read more cheaply. */
static enum status store_from(struct community_network *network,
                              const struct community_network *source, struct worker_pool *pool,
                              uint64_t room, struct error *err) {
    struct row_store store = {.network = source, .pool = pool};
    uint64_t volume = (uint64_t)network->total_volume;
    uint64_t pairs = (uint64_t)network->node_count * network->node_count + volume / UINT32_MAX;
    uint64_t most_words = 2 * MIN(volume, pairs);
    store.room = MIN(room, most_words);
    /* A group's row is summed from all its members' rows, so a piece holds fewer of those. */
    uint32_t rows_read = source->base ? source->base->node_count : network->node_count;
    size_t grain = 1 + (size_t)ROWS_PER_PIECE * network->node_count / MAX(rows_read, 1);
    store.rows.piece_bits = 63 - (unsigned)__builtin_clzll(grain);
    size_t pieces = 1 + ((size_t)network->node_count >> store.rows.piece_bits);
    struct scratch memory = {0};
    store.rows.starts = SCRATCH_NEW(&memory, uint64_t, network->node_count + pieces);
    store.rows.words = SCRATCH_NEW(&memory, uint32_t, store.room);
    /* Without the memory, the rows are simply not stored. */
    if (memory.refused_bytes == 0) {
        parallel_for(&pool->control, network->node_count, (size_t)1 << store.rows.piece_bits,
                     store_piece, &store);
    }
    if (memory.refused_bytes == 0 && store.used <= store.room) {
        network->rows = store.rows;
        network->rows.word_count = store.used;
        network->rows.memory = memory;
    } else {
        scratch_release(&memory);
    }
    return control_status(&pool->control, err);
}

enum status network_store(struct community_network *network, struct worker_pool *pool,
                          uint64_t room, struct error *err) {
    return store_from(network, network, pool, room, err);
}

/* The sums as a row, but for the node's own. Where few are above 1, as at the low levels of a
 * sparse graph, it is shorter to repeat those neighbours than to give every one a weight. */
static struct link_row row_of_sums(const struct counter *counter, uint32_t node, uint32_t *words) {
    struct counter sums = *counter;
    int64_t weight = -counter_sum(&sums, node);
    uint32_t count = sums.count - (weight != 0);
    for (uint32_t i = 0; i < sums.count; i++) weight += counter_sum(&sums, sums.touched[i]);
    bool weighted = weight > (int64_t)count + count / 2;
    int64_t most = weighted ? UINT32_MAX : 1;
    uint32_t *weights = words + (weighted ? count + weight / UINT32_MAX : weight);
    count = 0;
    for (uint32_t i = 0; i < sums.count; i++) {
        uint32_t neighbour = sums.touched[i];
        if (neighbour == node) continue;
        for (int64_t left = counter_sum(&sums, neighbour); left > 0; left -= most) {
            words[count] = neighbour;
            weights[count++] = (uint32_t)MIN(left, most);
        }
    }
    return (struct link_row){words, weighted ? weights : NULL, count};
}

static struct link_row read_group(const struct community_network *network,
                                  struct row_reader *reader, uint32_t node) {
    struct counter *sums = &reader->counter;
    struct id_block members = groups_members(&network->members, node);
    /* The next group's members follow these, and it is usually read next. */
    size_t left = network->members.starts[network->members.count] - network->members.starts[node];
    for (uint32_t i = 0; i < members.count; i++) {
        network_read_ahead(network->base, members.ids + i, left - i, network->of_base);
        row_gather(network_row(network->base, reader->inner, members.ids[i]), network->of_base,
                   sums);
    }
    struct link_row row = row_of_sums(sums, node, reader->words);
    counter_clear(sums);
    return row;
}

/* Stores the rows of the groups of `parent`'s nodes, if they fit. */
static enum status store_groups(struct community_network *network,
                                const struct community_network *parent, const uint32_t *group_of,
                                struct worker_pool *pool, uint64_t room, struct error *err) {
    struct community_network view = {
        .read = read_group, .base = parent, .of_base = (uint32_t *)group_of};
    enum status st = groups_build(group_of, parent->node_count, network->node_count, &view.memory,
                                  &view.members, err);
    if (st == STATUS_OK) st = store_from(network, &view, pool, room, err);
    network_free(&view);
    return st;
}

/* Gives `network` the links of `one_way`, which are stored, at both of their ends. */
static enum status store_both_ways(struct community_network *network,
                                   const struct community_network *one_way, struct error *err) {
    struct stored_rows *rows = &network->rows;
    *rows = (struct stored_rows){.piece_bits = 32};
    struct scratch memory = {0};
    uint64_t *filled = SCRATCH_NEW(&memory, uint64_t, network->node_count);
    rows->starts = SCRATCH_NEW(&rows->memory, uint64_t, (size_t)network->node_count + 1);
    rows->words = SCRATCH_NEW(&rows->memory, uint32_t, 4 * one_way->rows.word_count);
    enum status st = scratch_status(&memory, err);
    if (st == STATUS_OK) st = scratch_status(&rows->memory, err);
    if (st != STATUS_OK) goto cleanup;

    for (uint32_t node = 0; node < network->node_count; node++) {
        struct link_row row = stored_row(&one_way->rows, node);
        filled[node] += row.count;
        for (uint32_t i = 0; i < row.count; i++) filled[row.nodes[i]]++;
    }
    for (uint32_t node = 0; node < network->node_count; node++) {
        rows->starts[node] = 2 * rows->word_count + 1;
        rows->word_count += 2 * filled[node];
        filled[node] = 0;
    }
    rows->starts[network->node_count] = 2 * rows->word_count;
    for (uint32_t node = 0; node < network->node_count; node++) {
        struct link_row row = stored_row(&one_way->rows, node);
        for (uint32_t i = 0; i < row.count; i++) {
            uint32_t ends[2] = {node, row.nodes[i]};
            for (int end = 0; end < 2; end++) {
                uint32_t *words = rows->words + rows->starts[ends[end]] / 2 + filled[ends[end]]++;
                words[0] = ends[!end];
                words[stored_row(rows, ends[end]).count] = row_weight(row, i);
            }
        }
    }
cleanup:
    scratch_release(&memory);
    return st;
}

/* The same as store_groups(). For a few large groups of the follows, the work is in reading those,
 * so each is read once. */
static enum status store_groups_of_base(struct community_network *network,
                                        const struct community_network *base,
                                        const uint32_t *group_of, struct worker_pool *pool,
                                        uint64_t room, struct error *err) {
    struct community_network follows = network_one_way(base);
    if (follows.one_way && network->node_count <= base->node_count / LARGE_GROUP) {
        struct community_network groups = {.node_count = network->node_count,
                                           .total_volume = network->total_volume};
        enum status st = store_groups(&groups, &follows, group_of, pool, room / 5, err);
        if (st == STATUS_OK && groups.rows.starts) st = store_both_ways(network, &groups, err);
        network_free(&groups);
        if (st != STATUS_OK || network->rows.starts) return st;
    }
    return store_groups(network, base, group_of, pool, room, err);
}

enum status network_aggregate(struct community_network *level, const struct community_network *base,
                              const uint32_t *group_of, uint32_t group_count,
                              struct worker_pool *pool, uint64_t room, struct error *err) {
    struct community_network old = *level;
    const struct community_network *parent = old.base ? &old : base;
    *level = (struct community_network){.node_count = group_count,
                                        .total_volume = base->total_volume,
                                        .resolution = base->resolution,
                                        .read = read_group,
                                        .base = base,
                                        .of_base = old.of_base,
                                        .of_base_memory = old.of_base_memory};
    old.of_base_memory = (struct scratch){0};
    level->volumes = sum_array_new(&level->memory, group_count, base->total_volume);
    enum status st = scratch_status(&level->memory, err);
    for (uint32_t node = 0; node < parent->node_count && st == STATUS_OK; node++) {
        sum_add(level->volumes, group_of[node], network_volume(parent, node));
    }
    bool first = old.base == NULL;
    if (st == STATUS_OK && first) st = store_groups_of_base(level, base, group_of, pool, room, err);
    /* A stored level has fewer links than the base, so the new rows are summed from it. */
    if (st == STATUS_OK && old.rows.starts) {
        st = store_groups(level, parent, group_of, pool, room - old.rows.word_count, err);
    }
    network_free(&old);
    TRY(st);

    if (first) level->of_base = SCRATCH_NEW(&level->of_base_memory, uint32_t, base->node_count);
    TRY(scratch_status(&level->of_base_memory, err));
    for (uint32_t node = 0; node < base->node_count; node++) {
        level->of_base[node] = group_of[first ? node : level->of_base[node]];
    }
    if (!first && level->rows.starts == NULL) {
        TRY(store_groups_of_base(level, base, level->of_base, pool, room, err));
    }
    if (level->rows.starts) return STATUS_OK;
    return groups_build(level->of_base, base->node_count, group_count, &level->memory,
                        &level->members, err);
}

struct cut {
    const struct community_network *network;
    const uint32_t *labels;
    struct worker_pool *pool;
    _Atomic int64_t weight;
};

static void add_to_cut(void *context, unsigned worker, size_t begin, size_t end) {
    struct cut *cut = context;
    int64_t weight = 0;
    for (size_t node = begin; node < end; node++) {
        network_read_ahead_in_order(cut->network, (uint32_t)node, cut->labels);
        struct link_row row =
            network_row(cut->network, &cut->pool->workers[worker].reader, (uint32_t)node);
        uint32_t own = cut->labels[node];
        for (uint32_t i = 0; i < row.count; i++) {
            weight += (int64_t)(cut->labels[row.nodes[i]] != own) * row_weight(row, i);
        }
    }
    cut->weight += weight;
}

int64_t network_cut(const struct community_network *network, const uint32_t *labels,
                    struct worker_pool *pool) {
    struct community_network view = network_one_way(network);
    struct cut cut = {.network = &view, .labels = labels, .pool = pool};
    parallel_for(&pool->control, network->node_count, ROWS_PER_PIECE, add_to_cut, &cut);
    return view.one_way ? 2 * cut.weight : cut.weight;
}

void network_free(struct community_network *network) {
    scratch_release(&network->memory);
    scratch_release(&network->rows.memory);
    scratch_release(&network->of_base_memory);
    *network = (struct community_network){0};
}
