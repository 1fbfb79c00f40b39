#include "core/community/murata.h"

/* A move that is being evaluated, or with `commit` made. Gains are whole numbers, in units of 1 /
 * (2m)². */
struct murata_trial {
    struct murata *murata;
    const struct visit *visit;
    uint32_t to;
    bool commit;
    edge_product gain;
    /* The chooser_volume of the two communities, without the choosers that the mover has an edge
     * to. */
    int64_t from_choosers;
    int64_t to_choosers;
};

static int64_t degree_of(const struct murata *murata, uint32_t community) {
    return partition_volume(murata->partition, community);
}

static edge_product term(const struct murata *murata, int64_t edges, int64_t degree,
                         int64_t partner_degree) {
    if (edges == 0) return 0;
    return (edge_product)edges * murata->partition->network->total_volume -
           (edge_product)degree * partner_degree;
}

static edge_product term_now(const struct murata *murata, uint32_t community) {
    struct block chosen = murata->chosen[community];
    return term(murata, chosen.edges, degree_of(murata, community),
                degree_of(murata, chosen.partner));
}

static int64_t degree_after(const struct murata_trial *trial, uint32_t community) {
    int64_t degree = degree_of(trial->murata, community);
    if (community == trial->visit->from) return degree - trial->visit->volume;
    return community == trial->to ? degree + trial->visit->volume : degree;
}

static struct block stronger(const struct murata_trial *trial, struct block one,
                             struct block other) {
    if (one.edges != other.edges) return one.edges > other.edges ? one : other;
    return degree_after(trial, other.partner) < degree_after(trial, one.partner) ? other : one;
}

static void choose_partner(struct murata_trial *trial, uint32_t community, struct block next) {
    struct murata *murata = trial->murata;
    int64_t degree = degree_after(trial, community);
    trial->gain += term(murata, next.edges, degree, degree_after(trial, next.partner)) -
                   term_now(murata, community);
    if (!trial->commit) return;
    sum_add(murata->chooser_volume, murata->chosen[community].partner,
            -degree_of(murata, community));
    sum_add(murata->chooser_volume, next.partner, degree);
    murata->chosen[community] = next;
}

/* The best in a subtree of the heap of the community being left. Only blocks that the move weakens
 * can hide a better one below them, so this visits O(the node's partners) of them. */
static struct block strongest_left(const struct murata_trial *trial, uint32_t at) {
    const struct block_row *row = &trial->murata->blocks->rows[trial->visit->from];
    if (at >= row->count) return (struct block){0};
    struct block block = row->heap[at];
    int64_t taken = counter_sum(trial->visit->links, block.partner);
    if (taken == 0) return block;
    block.edges -= taken;
    block = stronger(trial, block, strongest_left(trial, 2 * at + 1));
    return stronger(trial, block, strongest_left(trial, 2 * at + 2));
}

/* For a community that the mover has `edges` to, and that will have `joined` to its new one. */
static struct block strongest_opposite(const struct murata_trial *trial, uint32_t community,
                                       int64_t edges, int64_t joined) {
    struct block held = trial->murata->chosen[community];
    struct block best = {trial->to, joined};
    if (held.partner != trial->visit->from) return stronger(trial, held, best);
    best = stronger(trial, best, (struct block){held.partner, held.edges - edges});
    const struct block_row *row = &trial->murata->blocks->rows[community];
    /* The runner-up is the root or one of its children. */
    for (uint32_t at = 0; at < MIN(row->count, 3); at++) {
        if (row->heap[at].partner != held.partner) best = stronger(trial, best, row->heap[at]);
    }
    return best;
}

static edge_product evaluate_move(struct murata *murata, const struct visit *visit, uint32_t to,
                                  bool commit) {
    struct murata_trial trial = {.murata = murata,
                                 .visit = visit,
                                 .to = to,
                                 .commit = commit,
                                 .from_choosers = sum_at(murata->chooser_volume, visit->from),
                                 .to_choosers = sum_at(murata->chooser_volume, to)};
    struct block to_best = murata->chosen[to];
    for (uint32_t i = 0; i < visit->links->count; i++) {
        uint32_t opposite = visit->links->touched[i];
        int64_t edges = counter_sum(visit->links, opposite);
        int64_t joined = blocks_get(murata->blocks, to, opposite) + edges;
        uint32_t held = murata->chosen[opposite].partner;
        if (held == visit->from) trial.from_choosers -= degree_of(murata, opposite);
        if (held == to) trial.to_choosers -= degree_of(murata, opposite);
        to_best = stronger(&trial, to_best, (struct block){opposite, joined});
        choose_partner(&trial, opposite, strongest_opposite(&trial, opposite, edges, joined));
    }
    struct block from_best = murata->chosen[visit->from];
    if (counter_sum(visit->links, from_best.partner) > 0) from_best = strongest_left(&trial, 0);
    choose_partner(&trial, visit->from, from_best);
    choose_partner(&trial, to, to_best);
    return trial.gain + (edge_product)visit->volume * (trial.from_choosers - trial.to_choosers);
}

static double from_units(const struct murata *murata, edge_product units) {
    double total = (double)murata->partition->network->total_volume;
    return total > 0 ? edge_product_value(units) / (total * total) : 0;
}

double murata_gain(struct murata *murata, const struct visit *visit, uint32_t to) {
    return from_units(murata, evaluate_move(murata, visit, to, false));
}

void murata_apply(struct murata *murata, const struct visit *visit, uint32_t to) {
    evaluate_move(murata, visit, to, true);
}

double murata_value(const struct murata *murata) {
    edge_product sum = 0;
    for (uint32_t k = 0; k < murata->partition->network->node_count; k++) {
        sum += term_now(murata, k);
    }
    return from_units(murata, sum);
}

static struct block strongest_partner(const struct block_row *row, struct sum_array degrees) {
    struct block best = row->heap[0];
    for (uint32_t at = 1; at < row->count; at++) {
        struct block block = row->heap[at];
        if (block.edges == best.edges &&
            sum_at(degrees, block.partner) < sum_at(degrees, best.partner)) {
            best = block;
        }
    }
    return best;
}

enum status murata_enter(struct murata *murata, const struct blocks *blocks,
                         const struct node_partition *partition, struct error *err) {
    uint32_t count = partition->network->node_count;
    murata_free(murata);
    murata->blocks = blocks;
    murata->partition = partition;
    murata->chosen = SCRATCH_NEW(&murata->memory, struct block, count);
    murata->chooser_volume =
        sum_array_new(&murata->memory, count, partition->network->total_volume);
    TRY(scratch_status(&murata->memory, err));
    for (uint32_t k = 0; k < count; k++) {
        if (blocks->rows[k].count == 0) continue;
        murata->chosen[k] = strongest_partner(&blocks->rows[k], partition->volumes);
        sum_add(murata->chooser_volume, murata->chosen[k].partner, degree_of(murata, k));
    }
    return STATUS_OK;
}

void murata_free(struct murata *murata) {
    scratch_release(&murata->memory);
}
