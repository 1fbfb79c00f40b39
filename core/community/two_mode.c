#include "core/community/two_mode.h"

/* Counts each node's edges. */
static enum status weigh_nodes(const struct snapshot *snapshot, struct community_network *network,
                               struct error *err) {
    for (node_id account = 0; account < snapshot->node_count; account++) {
        struct topic_set topics = profile_topics(snapshot_profile(snapshot, account));
        network->volumes[account] = topics.count;
        for (uint32_t i = 0; i < topics.count; i++) {
            network->volumes[snapshot->node_count + topics.ids[i]]++;
        }
    }
    return network_sum_volumes(network, err);
}

static void add_link(struct community_network *network, uint32_t *words, uint32_t node,
                     uint32_t neighbour) {
    struct link_row *row = &network->rows[node];
    words[row->nodes - words + row->count++] = neighbour;
}

enum status two_mode_network(const struct snapshot *snapshot, struct community_network *out,
                             struct error *err) {
    uint64_t node_count = (uint64_t)snapshot->node_count + snapshot->topics.count;
    if (node_count >= NO_ID)
        return error_set(err, STATUS_TOO_LARGE, "too many accounts and topics");
    *out = (struct community_network){.node_count = (uint32_t)node_count};
    out->volumes = SCRATCH_NEW(&out->memory, uint32_t, node_count);
    out->rows = SCRATCH_NEW(&out->memory, struct link_row, node_count);
    TRY(scratch_status(&out->memory, err));
    TRY(weigh_nodes(snapshot, out, err));
    uint32_t *words = SCRATCH_NEW(&out->memory, uint32_t, out->total_volume);
    TRY(scratch_status(&out->memory, err));
    for (size_t node = 0, used = 0; node < node_count; used += out->volumes[node++]) {
        out->rows[node].nodes = words + used;
    }
    for (node_id account = 0; account < snapshot->node_count; account++) {
        struct topic_set topics = profile_topics(snapshot_profile(snapshot, account));
        for (uint32_t i = 0; i < topics.count; i++) {
            add_link(out, words, account, snapshot->node_count + topics.ids[i]);
            add_link(out, words, snapshot->node_count + topics.ids[i], account);
        }
    }
    return STATUS_OK;
}

static struct link_row read_projection(const struct community_network *network,
                                       struct row_reader *reader, uint32_t node) {
    const struct projection *projection = network->source;
    const struct link_row *rows = projection->two_mode->rows;
    struct counter *shared = &reader->counter;
    struct link_row own = rows[projection->first + node];
    for (uint32_t i = 0; i < own.count; i++) {
        struct link_row middle = rows[own.nodes[i]];
        if (middle.count > projection->rule.hub_limit) continue;
        for (uint32_t j = 0; j < middle.count; j++) {
            counter_add(shared, middle.nodes[j] - projection->first, 1);
        }
    }
    uint32_t count = 0;
    for (uint32_t i = 0; i < shared->count; i++) {
        uint32_t other = shared->touched[i];
        if (other != node && shared->sums[other] >= projection->rule.min_shared) {
            reader->words[count++] = other;
        }
    }
    counter_clear(shared);
    return (struct link_row){.nodes = reader->words, .count = count};
}

enum status projection_init(struct projection *projection, const struct community_network *two_mode,
                            uint32_t account_count, enum side side, struct projection_rule rule,
                            struct worker_pool *pool, uint64_t room, struct error *err) {
    bool accounts = side == SIDE_ACCOUNTS;
    *projection = (struct projection){
        .network = {.node_count = accounts ? account_count : two_mode->node_count - account_count,
                    .read = read_projection,
                    .source = projection},
        .two_mode = two_mode,
        .rule = rule,
        .first = accounts ? 0 : account_count};
    struct community_network *network = &projection->network;
    network->volumes = SCRATCH_NEW(&network->memory, uint32_t, network->node_count);
    TRY(scratch_status(&network->memory, err));
    for (uint32_t node = 0; node < network->node_count; node++) {
        TRY(control_status(&pool->control, err));
        network->volumes[node] = read_projection(network, &pool->workers[0].reader, node).count;
    }
    TRY(network_sum_volumes(network, err));
    return network->total_volume <= room ? network_store(network, pool, room, err) : STATUS_OK;
}
