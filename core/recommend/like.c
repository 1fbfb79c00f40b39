#include "core/recommend/like.h"

#include <math.h>

#include "core/rank/trust.h"
#include "core/recommend/sample.h"

/* Shared among the examples. The budgets are in list members read. */
enum { NEIGHBOURS = 512, FOLLOWERS_BUDGET = 28000, FOLLOWS_BUDGET = 12000 };

/* Who follows an account says more about it than whom it follows, and is harder to fake. */
static const struct likeness {
    enum column_name outward;
    enum column_name back;
    uint32_t budget;
    double weight;
} likenesses[] = {
    {COLUMN_FOLLOWERS, COLUMN_FOLLOWING, FOLLOWERS_BUDGET, 0.8},
    {COLUMN_FOLLOWING, COLUMN_FOLLOWERS, FOLLOWS_BUDGET, 0.2},
};

/* An account without trust still counts for this much, so that a part of the graph which no seed
 * reaches keeps its order. */
static const double UNTRUSTED_WEIGHT = 0.001;

/* Added to each degree, in sampled neighbours, so that one shared neighbour is not a match. */
static const double SHRINKAGE = 5;

static double weight_of(const struct trust *trust, node_id node) {
    if (trust_is_suspect(trust, node)) return 0;
    return MAX(trust_weight(trust, node), UNTRUSTED_WEIGHT);
}

/* Offers `top` each account's cosine similarity to the example, from a sample of the two steps
 * between them. The example counts as its own neighbour, so one without any is still like the
 * accounts that it follows. */
static void compare(struct query *query, node_id example, const struct likeness *likeness,
                    struct sparse_tally *tally, struct top_list *top) {
    const struct snapshot *snapshot = query->sources->snapshot;
    const struct trust *trust = query->sources->trust;
    struct rng rng = sample_rng(snapshot, example);
    struct sample_room room = {0};
    struct id_list neighbours = snapshot_list(snapshot, likeness->outward, example);
    struct sample middles = sample_list(neighbours, NEIGHBOURS / query->like.count, &rng, &room);

    uint32_t count = middles.count + 1;
    struct id_list *lists = mem_resize(NULL, count, sizeof *lists);
    double *weights = mem_resize(NULL, count, sizeof *weights);
    for (uint32_t i = 0; i < count; i++) {
        node_id middle = i < middles.count ? middles.ids[i] : example;
        lists[i] = snapshot_list(snapshot, likeness->back, middle);
        weights[i] = weight_of(trust, middle) * (i < middles.count ? middles.weight : 1);
    }
    uint32_t limit = sample_limit(lists, count, likeness->budget / query->like.count);
    for (uint32_t i = 0; i < count; i++) {
        if (weights[i] == 0) continue;
        struct sample ends = sample_list(lists[i], limit, &rng, &room);
        /* Scaling a sampled list up in full would let one lucky draw outweigh all else. */
        double amount = weights[i] * sqrt((double)ends.weight);
        for (uint32_t j = 0; j < ends.count; j++) sparse_tally_add(tally, ends.ids[j], amount);
    }

    double shrinkage = SHRINKAGE * middles.weight;
    double own = neighbours.count + 1.0;
    for (uint32_t i = 1; i < tally->numbers.count; i++) {
        node_id node = tally->numbers.ids[i];
        double shared = tally->sums[i];
        /* An upper bound, which spares most of the lookups below. */
        if (shared / sqrt(own * (shared + shrinkage)) < top->floor) continue;
        if (!query_passes_filter(query, node)) continue;
        double degree = snapshot_list(snapshot, likeness->outward, node).count;
        double cosine = MIN(shared, degree) / sqrt(own * (degree + shrinkage));
        double score = cosine * weight_of(trust, node);
        if (score >= top->floor && !blocked_either_way(snapshot, example, node)) {
            query_offer(query, top, node, score);
        }
    }
    sparse_tally_reset(tally, query->sources->snapshot->node_count);
    free(weights);
    free(lists);
    free(room.ids);
}

void like_score(struct query *query, struct sparse_tally *tally, struct top_list *top) {
    struct top_list found[QUERY_MAX_LIKE][COUNT_OF(likenesses)];
    uint32_t examples = 0;
    ID_LIST_FOREACH(example, query->like) {
        for (size_t i = 0; i < COUNT_OF(likenesses); i++) {
            top_list_init(&found[examples][i], LIKE_CANDIDATES / query->like.count + 32, NULL);
            compare(query, example, &likenesses[i], tally, &found[examples][i]);
        }
        examples++;
    }
    /* Each example's scores are scaled by its best, so that all have the same say. */
    for (uint32_t e = 0; e < examples; e++) {
        double peak = 0;
        for (size_t i = 0; i < COUNT_OF(likenesses); i++) {
            top_list_sort(&found[e][i]);
            if (found[e][i].count > 0) peak += likenesses[i].weight * found[e][i].items[0].score;
        }
        for (size_t i = 0; i < COUNT_OF(likenesses); i++) {
            for (uint32_t at = 0; at < found[e][i].count; at++) {
                struct scored item = found[e][i].items[at];
                sparse_tally_add(tally, item.id,
                                 likenesses[i].weight * item.score / peak / examples);
            }
            top_list_free(&found[e][i]);
        }
    }
    for (uint32_t i = 1; i < tally->numbers.count; i++) {
        top_list_offer(top, tally->numbers.ids[i], tally->sums[i]);
    }
    sparse_tally_reset(tally, query->sources->snapshot->node_count);
}
