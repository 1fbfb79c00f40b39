#include "core/community/two_mode.h"

enum status two_mode_network(const struct snapshot *snapshot, struct community_network *out,
                             struct error *err) {
    uint32_t account_count = snapshot->node_count;
    uint64_t node_count = (uint64_t)account_count + snapshot->topics.count;
    if (node_count >= NO_ID)
        return error_set(err, STATUS_TOO_LARGE, "too many accounts and topics");
    *out = (struct community_network){.node_count = (uint32_t)node_count};
    out->volumes = sum_array_new(&out->memory, node_count, out->node_count);
    TRY(scratch_status(&out->memory, err));
    for (node_id account = 0; account < account_count; account++) {
        struct topic_set topics = profile_topics(snapshot_profile(snapshot, account));
        if (topics.count > 0) sum_set(out->volumes, account, topics.count);
        for (uint32_t i = 0; i < topics.count; i++) {
            sum_add(out->volumes, account_count + topics.ids[i], 1);
        }
    }
    network_sum_volumes(out);

    struct stored_rows *rows = &out->rows;
    *rows = (struct stored_rows){.word_count = (uint64_t)out->total_volume, .piece_bits = 32};
    rows->starts = SCRATCH_NEW(&rows->memory, uint64_t, node_count + 2);
    rows->words = SCRATCH_NEW(&rows->memory, uint32_t, rows->word_count);
    TRY(scratch_status(&rows->memory, err));
    if (rows->word_count == 0) return STATUS_OK;
    /* Each start begins one place up, so that filling the rows leaves it where it belongs. */
    uint64_t *ends = rows->starts + 1;
    for (uint32_t node = 0; node < node_count; node++) {
        ends[node + 1] = ends[node] + 2 * (uint64_t)network_volume(out, node);
    }
    for (node_id account = 0; account < account_count; account++) {
        struct topic_set topics = profile_topics(snapshot_profile(snapshot, account));
        for (uint32_t i = 0; i < topics.count; i++) {
            uint32_t topic = account_count + topics.ids[i];
            rows->words[ends[account] / 2] = topic;
            rows->words[ends[topic] / 2] = account;
            ends[account] += 2;
            ends[topic] += 2;
        }
    }
    return STATUS_OK;
}

static struct link_row read_projection(const struct community_network *network,
                                       struct row_reader *reader, uint32_t node) {
    const struct projection *projection = network->source;
    const struct stored_rows *rows = &projection->two_mode->rows;
    struct counter *shared = &reader->counter;
    struct link_row own = stored_row(rows, projection->first + node);
    for (uint32_t i = 0; i < own.count; i++) {
        struct link_row middle = stored_row(rows, own.nodes[i]);
        if (middle.count > projection->rule.hub_limit) continue;
        for (uint32_t j = 0; j < middle.count; j++) {
            counter_add(shared, middle.nodes[j] - projection->first, 1);
        }
    }
    uint32_t count = 0;
    for (uint32_t i = 0; i < shared->count; i++) {
        uint32_t other = shared->touched[i];
        if (other != node && counter_sum(shared, other) >= projection->rule.min_shared) {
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
    network->volumes = sum_array_new(&network->memory, network->node_count, network->node_count);
    TRY(scratch_status(&network->memory, err));
    for (uint32_t node = 0; node < network->node_count; node++) {
        TRY(control_status(&pool->control, err));
        sum_set(network->volumes, node,
                read_projection(network, &pool->workers[0].reader, node).count);
    }
    network_sum_volumes(network);
    TRY(worker_pool_fit(pool, network, err));
    if ((uint64_t)network->total_volume > room) return STATUS_OK;
    return network_store(network, pool, room, err);
}
