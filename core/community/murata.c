#include "core/community/murata.h"

/* A move that is being evaluated, or with `commit` made. Gains are whole numbers, in units of 1 /
 * (2m)². */
struct murata_trial {
    struct murata *murata;
    const struct visit *visit;
    uint32_t to;
    bool commit;
    int64_t gain;
    /* The chooser_volume of the two communities, without the choosers that the mover has an edge
     * to. */
    int64_t from_choosers;
    int64_t to_choosers;
};

static int64_t term(const struct murata *murata, uint32_t edges, uint32_t degree,
                    uint32_t partner_degree) {
    if (edges == 0) return 0;
    return (int64_t)edges * murata->partition->network->total_volume -
           (int64_t)degree * partner_degree;
}

static int64_t term_now(const struct murata *murata, uint32_t community) {
    const uint32_t *degrees = murata->partition->volumes;
    struct block chosen = murata->chosen[community];
    return term(murata, chosen.edges, degrees[community], degrees[chosen.partner]);
}

static uint32_t degree_after(const struct murata_trial *trial, uint32_t community) {
    uint32_t degree = trial->murata->partition->volumes[community];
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
    uint32_t degree = degree_after(trial, community);
    trial->gain += term(murata, next.edges, degree, degree_after(trial, next.partner)) -
                   term_now(murata, community);
    if (!trial->commit) return;
    murata->chooser_volume[murata->chosen[community].partner] -=
        murata->partition->volumes[community];
    murata->chooser_volume[next.partner] += degree;
    murata->chosen[community] = next;
}

/* The best in a subtree of the heap of the community being left. Only blocks that the move weakens
 * can hide a better one below them, so this visits O(the node's partners) of them. */
static struct block strongest_left(const struct murata_trial *trial, uint32_t at) {
    const struct block_row *row = &trial->murata->blocks->rows[trial->visit->from];
    if (at >= row->count) return (struct block){0};
    struct block block = row->heap[at];
    uint32_t taken = trial->visit->links->sums[block.partner];
    if (taken == 0) return block;
    block.edges -= taken;
    block = stronger(trial, block, strongest_left(trial, 2 * at + 1));
    return stronger(trial, block, strongest_left(trial, 2 * at + 2));
}

/* For a community that the mover has `edges` to, and that will have `joined` to its new one. */
static struct block strongest_opposite(const struct murata_trial *trial, uint32_t community,
                                       uint32_t edges, uint32_t joined) {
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

static int64_t evaluate_move(struct murata *murata, const struct visit *visit, uint32_t to,
                             bool commit) {
    struct murata_trial trial = {.murata = murata,
                                 .visit = visit,
                                 .to = to,
                                 .commit = commit,
                                 .from_choosers = murata->chooser_volume[visit->from],
                                 .to_choosers = murata->chooser_volume[to]};
    struct block to_best = murata->chosen[to];
    for (uint32_t i = 0; i < visit->links->count; i++) {
        uint32_t opposite = visit->links->touched[i];
        uint32_t edges = visit->links->sums[opposite];
        uint32_t joined = blocks_get(murata->blocks, to, opposite) + edges;
        uint32_t held = murata->chosen[opposite].partner;
        if (held == visit->from) trial.from_choosers -= murata->partition->volumes[opposite];
        if (held == to) trial.to_choosers -= murata->partition->volumes[opposite];
        to_best = stronger(&trial, to_best, (struct block){opposite, joined});
        choose_partner(&trial, opposite, strongest_opposite(&trial, opposite, edges, joined));
    }
    struct block from_best = murata->chosen[visit->from];
    if (visit->links->sums[from_best.partner] > 0) from_best = strongest_left(&trial, 0);
    choose_partner(&trial, visit->from, from_best);
    choose_partner(&trial, to, to_best);
    return trial.gain + visit->volume * (trial.from_choosers - trial.to_choosers);
}

static double from_units(const struct murata *murata, double units) {
    double total = murata->partition->network->total_volume;
    return total > 0 ? units / (total * total) : 0;
}

double murata_gain(struct murata *murata, const struct visit *visit, uint32_t to) {
    return from_units(murata, (double)evaluate_move(murata, visit, to, false));
}

void murata_apply(struct murata *murata, const struct visit *visit, uint32_t to) {
    evaluate_move(murata, visit, to, true);
}

double murata_value(const struct murata *murata) {
    double sum = 0;
    for (uint32_t k = 0; k < murata->partition->network->node_count; k++) {
        sum += (double)term_now(murata, k);
    }
    return from_units(murata, sum);
}

static struct block strongest_partner(const struct block_row *row, const uint32_t *degrees) {
    struct block best = row->heap[0];
    for (uint32_t at = 1; at < row->count; at++) {
        struct block block = row->heap[at];
        if (block.edges == best.edges && degrees[block.partner] < degrees[best.partner]) {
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
    murata->chooser_volume = SCRATCH_NEW(&murata->memory, uint32_t, count);
    TRY(scratch_status(&murata->memory, err));
    for (uint32_t k = 0; k < count; k++) {
        if (blocks->rows[k].count == 0) continue;
        murata->chosen[k] = strongest_partner(&blocks->rows[k], partition->volumes);
        murata->chooser_volume[murata->chosen[k].partner] += partition->volumes[k];
    }
    return STATUS_OK;
}

void murata_free(struct murata *murata) {
    scratch_release(&murata->memory);
}
