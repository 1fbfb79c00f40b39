#include "core/rank/ranking.h"

#include <math.h>

enum { INDEXED_ONE_IN = 16 };

static size_t bytes_for(uint32_t count) {
    return sizeof(struct ranking) + (size_t)count * sizeof(struct ranked);
}

size_t ranking_bytes(const struct ranking *ranking) {
    return bytes_for(ranking->count) + ranking->indexed_nodes * sizeof *ranking->places;
}

static void destroy_ranking(void *object) {
    struct ranking *ranking = object;
    free(ranking->places);
    free(ranking);
}

enum status ranking_create(uint32_t capacity, struct ranking **out, struct error *err) {
    struct ranking *ranking = malloc(bytes_for(capacity));
    if (ranking == NULL) {
        return error_set(err, STATUS_NO_MEMORY, "out of memory for ranking %u accounts", capacity);
    }
    *ranking = (struct ranking){.converged = true};
    shared_init(&ranking->shared, destroy_ranking);
    *out = ranking;
    return STATUS_OK;
}

static struct scored as_scored(const struct ranked *item) {
    return (struct scored){item->node, item->score};
}

static int compare(const void *left, const void *right, void *names) {
    if (as_scored(left).id == as_scored(right).id) return 0;
    return scored_before(names, as_scored(left), as_scored(right)) ? -1 : 1;
}

void ranking_sort(struct ranking *ranking, const struct snapshot *snapshot) {
    struct dictionary names = snapshot->accounts;
    qsort_r(ranking->items, ranking->count, sizeof *ranking->items, compare, &names);
    if (ranking->count < snapshot->node_count / INDEXED_ONE_IN) return;
    ranking->places = calloc((size_t)snapshot->node_count + 1, sizeof *ranking->places);
    if (ranking->places == NULL) return; /* The index only saves time. */
    ranking->indexed_nodes = snapshot->node_count;
    for (uint32_t i = 0; i < ranking->count; i++) ranking->places[ranking->items[i].node] = i + 1;
}

enum status ranking_of_scores(const struct snapshot *snapshot, const double *scores,
                              const node_id *nodes, uint32_t count, struct ranking **out,
                              struct error *err) {
    uint32_t positive = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (!isfinite(scores[i]))
            return error_set(err, STATUS_DIVERGED, "a score came out as %g", scores[i]);
        positive += scores[i] > 0;
    }
    struct ranking *ranking = NULL;
    TRY(ranking_create(positive, &ranking, err));
    for (uint32_t i = 0; i < count; i++) {
        struct ranked item = {.node = nodes ? nodes[i] : i, .score = scores[i]};
        if (item.score > 0) ranking->items[ranking->count++] = item;
    }
    ranking_sort(ranking, snapshot);
    *out = ranking;
    return STATUS_OK;
}

/* The ranking may be newer than the snapshot, which then cannot name all its accounts. Counting
 * those as later among equals makes a search stop early at worst. */
static bool precedes(const struct snapshot *snapshot, struct scored listed, struct scored item) {
    if (listed.id >= snapshot->node_count) return listed.score > item.score;
    return scored_before(&snapshot->accounts, listed, item);
}

/* No later than the first item that is not listed before `item`. */
static uint32_t seek(const struct ranking *ranking, const struct snapshot *snapshot,
                     struct scored item) {
    uint32_t low = 0;
    for (uint32_t high = ranking->count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        if (precedes(snapshot, as_scored(&ranking->items[middle]), item)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

uint32_t ranking_shared(const struct ranking *ranking, const struct snapshot *snapshot,
                        struct scored item) {
    for (uint32_t i = seek(ranking, snapshot, item); i < ranking->count; i++) {
        if (ranking->items[i].node == item.id) return ranking->items[i].shared;
    }
    return 0;
}

static void offer(struct ranking_view view, struct ranked item, struct top_list *top) {
    if (view.keep == NULL || view.keep(view.filter->snapshot, item.node, view.argument)) {
        top_list_offer(top, item.node, item.score);
    }
}

void ranking_top(const struct ranking *ranking, struct ranking_view view, struct top_list *top) {
    const struct snapshot *snapshot = view.filter->snapshot;
    /* Reading in order takes some k·V / allowed steps, and reading the filter's accounts takes
     * `allowed`. */
    uint64_t allowed = filter_upper_bound(view.filter);
    if (ranking->places && allowed * allowed < (uint64_t)top->k * snapshot->node_count) {
        struct filter_cursor cursor = {.filter = view.filter};
        for (node_id node = 0; filter_cursor_next(&cursor, &node);) {
            uint32_t place = node < ranking->indexed_nodes ? ranking->places[node] : 0;
            if (place) offer(view, ranking->items[place - 1], top);
        }
        return;
    }
    uint32_t first = top->after.id == NO_ID ? 0 : seek(ranking, snapshot, top->after);
    for (uint32_t i = first; i < ranking->count && top->count < top->k; i++) {
        if (filter_allows(view.filter, ranking->items[i].node)) offer(view, ranking->items[i], top);
    }
}
