#include "core/community/bipartite.h"

#include "core/community/louvain.h"
#include "core/community/murata.h"
#include "core/community/suzuki_wakita.h"
#include "core/community/two_mode.h"

/* A topic that half the accounts use puts half the communities two hops from each of them. So a
 * visit looks only at the head of each partner's heap, and works out the exact gain only for the
 * most promising communities that it meets there. Time O(the node's partners). */
enum { HEAP_HEAD = 15, SHORTLIST = 4 };

struct bipartite {
    enum bipartite_objective objective;
    struct worker_pool *pool;
    const struct node_partition *partition;
    struct blocks blocks;
    struct murata murata;
    struct overlap *overlaps; /* By community, as far as the heads show; zeros between visits. */
    uint32_t *met;
    struct scratch memory;
};

/* Most promising first. */
struct candidate_list {
    struct move moves[SHORTLIST + 1];
    uint32_t count;
};

/* Returns how many communities it met. */
static uint32_t scan_heads(struct bipartite *bipartite, const struct visit *visit) {
    uint32_t count = 0;
    for (uint32_t i = 0; i < visit->links->count; i++) {
        uint32_t partner = visit->links->touched[i];
        const struct block_row *row = &bipartite->blocks.rows[partner];
        double edges = (double)counter_sum(visit->links, partner);
        double share = edges / (double)partition_volume(bipartite->partition, partner);
        for (uint32_t at = 0; at < MIN(row->count, HEAP_HEAD); at++) {
            struct block block = row->heap[at];
            struct overlap *overlap = &bipartite->overlaps[block.partner];
            bipartite->met[count] = block.partner;
            count += overlap->plain == 0;
            overlap->plain += edges * (double)block.edges;
            overlap->scaled += share * (double)block.edges;
        }
    }
    return count;
}

static void offer(struct candidate_list *list, struct move move) {
    uint32_t at = list->count;
    for (; at > 0 && list->moves[at - 1].gain < move.gain; at--) {
        list->moves[at] = list->moves[at - 1];
    }
    list->moves[at] = move;
    list->count = MIN(list->count + 1, SHORTLIST);
}

/* Suzuki and Wakita's gain ranks the candidates of both objectives: it sees every partner. */
static struct candidate_list draw_shortlist(struct bipartite *bipartite, const struct visit *visit,
                                            const struct leaving *leaving) {
    struct candidate_list list = {0};
    uint32_t count = scan_heads(bipartite, visit);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t to = bipartite->met[i];
        struct overlap overlap = bipartite->overlaps[to];
        bipartite->overlaps[to] = (struct overlap){0};
        if (to == visit->from) continue;
        offer(&list,
              (struct move){.to = to,
                            .gain = suzuki_wakita_gain(&bipartite->blocks, bipartite->partition,
                                                       visit, leaving, to, overlap)});
    }
    if (visit->vacant != NO_ID) list.moves[list.count++].to = visit->vacant;
    return list;
}

static double exact_gain(struct bipartite *bipartite, const struct visit *visit,
                         const struct leaving *leaving, uint32_t to) {
    const struct blocks *blocks = &bipartite->blocks;
    if (bipartite->objective == BIPARTITE_MURATA) return murata_gain(&bipartite->murata, visit, to);
    struct overlap overlap = {0};
    if (to != visit->vacant)
        overlap = suzuki_wakita_overlap(blocks, bipartite->partition, visit, to);
    return suzuki_wakita_gain(blocks, bipartite->partition, visit, leaving, to, overlap);
}

static struct move choose(void *state, const struct visit *visit) {
    struct bipartite *bipartite = state;
    struct leaving leaving = suzuki_wakita_leave(&bipartite->blocks, bipartite->partition, visit);
    struct candidate_list list = draw_shortlist(bipartite, visit, &leaving);
    struct move best = {.to = visit->from};
    for (uint32_t i = 0; i < list.count; i++) {
        double gain = exact_gain(bipartite, visit, &leaving, list.moves[i].to);
        /* Both objectives are at most 1. */
        if (gain > MAX(best.gain, CRITERION_TIE))
            best = (struct move){.to = list.moves[i].to, .gain = gain};
    }
    return best;
}

static enum status apply(void *state, const struct visit *visit, uint32_t to, struct error *err) {
    struct bipartite *bipartite = state;
    if (bipartite->objective == BIPARTITE_MURATA) murata_apply(&bipartite->murata, visit, to);
    return blocks_move(&bipartite->blocks, visit, to, err);
}

static enum status enter(void *state, const struct node_partition *partition, struct error *err) {
    struct bipartite *bipartite = state;
    size_t count = partition->network->node_count;
    bipartite->partition = partition;
    scratch_release(&bipartite->memory);
    bipartite->overlaps = SCRATCH_NEW(&bipartite->memory, struct overlap, count);
    bipartite->met = SCRATCH_NEW(&bipartite->memory, uint32_t, count + 1);
    TRY(scratch_status(&bipartite->memory, err));
    TRY(blocks_enter(&bipartite->blocks, partition, bipartite->pool, err));
    if (bipartite->objective != BIPARTITE_MURATA) return STATUS_OK;
    return murata_enter(&bipartite->murata, &bipartite->blocks, partition, err);
}

static double value(void *state) {
    const struct bipartite *bipartite = state;
    if (bipartite->objective == BIPARTITE_MURATA) return murata_value(&bipartite->murata);
    return suzuki_wakita_value(&bipartite->blocks, bipartite->partition);
}

static void destroy(void *state) {
    struct bipartite *bipartite = state;
    blocks_free(&bipartite->blocks);
    murata_free(&bipartite->murata);
    scratch_release(&bipartite->memory);
    free(bipartite);
}

struct criterion bipartite_criterion(enum bipartite_objective objective, struct worker_pool *pool) {
    struct bipartite *bipartite = mem_zeroed(1, sizeof *bipartite);
    bipartite->objective = objective;
    bipartite->pool = pool;
    return (struct criterion){.state = bipartite,
                              .enter = enter,
                              .choose = choose,
                              .apply = apply,
                              .value = value,
                              .destroy = destroy};
}

static enum status begin_from_two_mode(const struct search_params *search,
                                       const struct community_network *two_mode,
                                       uint32_t account_count, uint32_t *labels,
                                       struct error *err) {
    double modularity = 0;
    uint32_t count = two_mode->node_count;
    uint32_t used = 0;
    TRY(louvain_run(search, two_mode, labels, &modularity, err));
    TRY(labels_compact(labels, account_count, count, &used, err));
    TRY(labels_compact(labels + account_count, count - account_count, count, &used, err));
    for (uint32_t node = account_count; node < count; node++) labels[node] += account_count;
    return STATUS_OK;
}

static enum status begin_from_projection(const struct search_params *search,
                                         const struct community_network *two_mode,
                                         uint32_t account_count, enum side side,
                                         struct projection_rule rule, uint32_t *labels,
                                         struct error *err) {
    struct projection projection;
    double modularity = 0;
    enum status st = projection_init(&projection, two_mode, account_count, side, rule, search->pool,
                                     search->room, err);
    uint32_t *own = labels + projection.first;
    uint32_t count = projection.network.node_count;
    labels_separate(own, count);
    if (st == STATUS_OK) st = louvain_run(search, &projection.network, own, &modularity, err);
    for (uint32_t node = 0; node < count; node++) own[node] += projection.first;
    network_free(&projection.network);
    return st;
}

enum status bipartite_begin(const struct search_params *search,
                            const struct community_network *two_mode, uint32_t account_count,
                            const struct bipartite_options *options, uint32_t *labels,
                            struct error *err) {
    labels_separate(labels, two_mode->node_count);
    if (options->start == BIPARTITE_SINGLETONS) return STATUS_OK;
    if (options->start == BIPARTITE_TWO_MODE) {
        return begin_from_two_mode(search, two_mode, account_count, labels, err);
    }
    for (enum side side = 0; side < SIDE_COUNT; side++) {
        TRY(begin_from_projection(search, two_mode, account_count, side, options->projection[side],
                                  labels, err));
    }
    return STATUS_OK;
}
