#include "core/community/inertia.h"

/* From rounding, identical profiles show a total inertia of up to this share of their number. */
#define INERTIA_NOISE 1e-7

/* A probe costs about as much as scanning this many slots. */
enum { PROBE_COST = 3 };

struct inertia_table {
    struct holding *slots;
    size_t size;
};

static struct inertia_table table_of(const struct inertia *inertia, topic_id topic) {
    return (struct inertia_table){inertia->holdings + inertia->tables[topic],
                                  inertia->tables[topic + 1] - inertia->tables[topic]};
}

static size_t home_slot(struct inertia_table table, uint32_t community) {
    return (uint64_t)(community * 0x9e3779b1U) * table.size >> 32;
}

static size_t next_slot(struct inertia_table table, size_t at) {
    return at + 1 == table.size ? 0 : at + 1;
}

static size_t steps(struct inertia_table table, size_t from, size_t to) {
    return to >= from ? to - from : to + table.size - from;
}

/* The community's slot, or the free one where it would go. */
static size_t find_slot(struct inertia_table table, uint32_t community) {
    size_t at = home_slot(table, community);
    while (table.slots[at].community != community && table.slots[at].sum != 0) {
        at = next_slot(table, at);
    }
    return at;
}

/* Pulls later slots back into the gap, so that no probe stops short of its community. */
static void close_gap(struct inertia_table table, size_t gap) {
    for (size_t at = next_slot(table, gap); table.slots[at].sum != 0; at = next_slot(table, at)) {
        size_t home = home_slot(table, table.slots[at].community);
        if (steps(table, home, at) < steps(table, gap, at)) continue;
        table.slots[gap] = table.slots[at];
        table.slots[at].sum = 0;
        gap = at;
    }
}

enum status inertia_init(struct inertia *inertia, const struct snapshot *snapshot,
                         bool list_isolated, struct error *err) {
    *inertia = (struct inertia){0};
    struct cluster all;
    TRY(interests_of_accounts(snapshot, list_isolated, &inertia->accounts, &all, err));
    inertia->account_count = all.size;
    inertia->centre = cluster_spread(all);
    double total = all.posters - inertia->centre;
    inertia->per_total = total > INERTIA_NOISE * all.posters ? 1 / total : 0;
    return STATUS_OK;
}

void inertia_free(struct inertia *inertia) {
    interests_free(&inertia->accounts);
    interests_free(&inertia->groups);
    scratch_release(&inertia->memory);
}

static enum status lay_out_tables(struct inertia *inertia, uint32_t community_count,
                                  struct error *err) {
    const struct interests *nodes = inertia->nodes;
    inertia->tables = SCRATCH_NEW(&inertia->memory, size_t, (size_t)nodes->topic_count + 1);
    TRY(scratch_status(&inertia->memory, err));
    for (topic_id topic = 0; topic < nodes->topic_count; topic++) {
        size_t most = nodes->holders[topic];
        inertia->tables[topic + 1] = inertia->tables[topic] + most + most / 2;
    }
    inertia->holdings =
        SCRATCH_NEW(&inertia->memory, struct holding, inertia->tables[nodes->topic_count]);
    inertia->clusters = SCRATCH_NEW(&inertia->memory, struct cluster, community_count);
    inertia->dots = SCRATCH_NEW(&inertia->memory, double, community_count);
    return scratch_status(&inertia->memory, err);
}

enum status inertia_enter(struct inertia *inertia, const struct node_partition *partition,
                          const struct control *control, struct error *err) {
    const struct community_network *network = partition->network;
    scratch_release(&inertia->memory);
    interests_free(&inertia->groups);
    inertia->count = 0;
    inertia->spread = 0;
    inertia->nodes = network->base ? &inertia->groups : &inertia->accounts;
    if (network->base) {
        TRY(interests_of_groups(&inertia->accounts, network->of_base, network->node_count,
                                &inertia->groups, err));
    }
    TRY(lay_out_tables(inertia, network->node_count, err));
    for (uint32_t node = 0; node < network->node_count && !control_cancelled(control); node++) {
        inertia_shift(inertia, node, partition->labels[node], 1);
    }
    return control_status(control, err);
}

void inertia_multiply(struct inertia *inertia, uint32_t node, uint32_t own,
                      const uint32_t *communities, uint32_t count) {
    const struct interests *nodes = inertia->nodes;
    double *dots = inertia->dots;
    double self = 0;
    for (uint32_t i = 0; i < count; i++) dots[communities[i]] = 0;
    for (size_t at = nodes->starts[node]; at < nodes->starts[node + 1]; at++) {
        __builtin_prefetch(table_of(inertia, nodes->topics[at]).slots);
    }
    for (size_t at = nodes->starts[node]; at < nodes->starts[node + 1]; at++) {
        struct inertia_table table = table_of(inertia, nodes->topics[at]);
        double value = nodes->values[at];
        self += value * value;
        if (table.size <= (size_t)PROBE_COST * count) {
            for (size_t i = 0; i < table.size; i++) {
                dots[table.slots[i].community] += value * table.slots[i].sum;
            }
            continue;
        }
        for (uint32_t i = 0; i < count; i++) {
            dots[communities[i]] += value * table.slots[find_slot(table, communities[i])].sum;
        }
    }
    dots[own] -= self;
}

void inertia_shift(struct inertia *inertia, uint32_t node, uint32_t community, int sign) {
    const struct interests *nodes = inertia->nodes;
    double dot = 0;
    for (size_t at = nodes->starts[node]; at < nodes->starts[node + 1]; at++) {
        struct inertia_table table = table_of(inertia, nodes->topics[at]);
        size_t slot = find_slot(table, community);
        double before = table.slots[slot].sum;
        double after = before + sign * nodes->values[at];
        table.slots[slot] = (struct holding){community, after};
        if (after == 0) close_gap(table, slot);
        dot += nodes->values[at] * MIN(before, after);
    }
    struct cluster before = inertia->clusters[community];
    struct cluster after = cluster_with(before, nodes->clusters[node], sign, dot);
    inertia->clusters[community] = after;
    inertia->count = inertia->count + (after.size > 0) - (before.size > 0);
    inertia->spread += cluster_spread(after) - cluster_spread(before);
}
