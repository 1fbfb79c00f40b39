/* From the scores of a propagation to a landmark's lists and region. */
#include <float.h>

#include "core/tr/lists.h"
#include "core/tr/ranking.h"

/* The best of one column so far, as (descending score, slot). */
struct leaders {
    struct pairs pairs;
    double floor;
};

/* Rounded down, so that it stays a lower bound. */
static uint32_t key_of(double score) {
    return descending_key((float)MIN(score * (1 - FLT_EPSILON), FLT_MAX));
}

static void trim(struct leaders *leaders, uint32_t size) {
    pairs_sort(&leaders->pairs);
    if (leaders->pairs.count < size) return;
    leaders->pairs.count = size;
    leaders->floor = descending_score(pair_row(leaders->pairs.items[size - 1]));
}

/* Slots come roughly best first, so after the first trim few scores pass the floor. */
static void find_leaders(const struct propagation *propagation, struct leaders *leaders,
                         uint32_t columns, uint32_t size) {
    for (uint32_t column = 0; column < columns; column++) leaders[column].floor = TR_NEGLIGIBLE;
    for (uint32_t slot = 0; slot < propagation->index.count; slot++) {
        const double *row = propagation_row(propagation, slot);
        for (uint32_t column = 0; column < columns; column++) {
            if (row[column] <= leaders[column].floor) continue;
            pairs_add(&leaders[column].pairs, key_of(row[column]), slot);
            if (leaders[column].pairs.count >= 3 * (size_t)size) trim(&leaders[column], size);
        }
    }
    for (uint32_t column = 0; column < columns; column++) trim(&leaders[column], size);
}

/* Makes the Katz list hold every account that is on any list. */
static void widen_katz(const struct propagation *propagation, struct leaders *leaders,
                       uint32_t katz) {
    bool *listed = mem_zeroed(propagation->index.count, sizeof *listed);
    for (uint32_t column = 0; column <= katz; column++) {
        const struct pairs *pairs = &leaders[column].pairs;
        for (size_t i = 0; i < pairs->count; i++) listed[pair_key(pairs->items[i])] = true;
    }
    leaders[katz].pairs.count = 0;
    for (uint32_t slot = 0; slot < propagation->index.count; slot++) {
        double score = listed[slot] ? propagation_row(propagation, slot)[katz] : 0;
        if (score > TR_NEGLIGIBLE) pairs_add(&leaders[katz].pairs, key_of(score), slot);
    }
    pairs_sort(&leaders[katz].pairs);
    free(listed);
}

static void fill_entries(struct landmark_lists *lists, const struct propagation *propagation,
                         uint32_t size) {
    uint32_t columns = lists->topic_count + 1;
    struct leaders leaders[TOPIC_QUERY_CAPACITY + 1] = {0};
    find_leaders(propagation, leaders, columns, size);
    widen_katz(propagation, leaders, lists->topic_count);
    for (uint32_t column = 0; column < columns; column++) {
        lists->starts[column + 1] = lists->starts[column] + (uint32_t)leaders[column].pairs.count;
    }
    lists->entries = mem_resize(NULL, lists->starts[columns], sizeof *lists->entries);
    struct list_entry *entry = lists->entries;
    for (uint32_t column = 0; column < columns; column++) {
        for (size_t i = 0; i < leaders[column].pairs.count; i++) {
            uint64_t pair = leaders[column].pairs.items[i];
            *entry++ = (struct list_entry){propagation->accounts[pair_key(pair)].node,
                                           descending_score(pair_row(pair))};
        }
        pairs_free(&leaders[column].pairs);
    }
}

static void fill_walked(struct region *region, const struct propagation *propagation) {
    struct pairs by_node = {0};
    double total = DBL_MIN;
    for (uint32_t place = 0; place < propagation->walked_count; place++) {
        pairs_add(&by_node, propagation->accounts[propagation->walked[place].slot].node, place);
        total += propagation->walked[place].weight;
    }
    pairs_sort(&by_node);
    region->walked_count = (uint32_t)by_node.count;
    region->walked = mem_resize(NULL, by_node.count, sizeof *region->walked);
    region->weights = mem_resize(NULL, by_node.count, sizeof *region->weights);
    for (size_t i = 0; i < by_node.count; i++) {
        uint32_t place = pair_key(by_node.items[i]);
        region->walked[i] = pair_row(by_node.items[i]);
        region->weights[i] = place == 0 ? 1 : (float)(propagation->walked[place].weight / total);
    }
    pairs_free(&by_node);
}

static void fill_reached(struct region *region, const struct propagation *propagation) {
    uint32_t count = propagation->index.count;
    node_id *nodes = mem_resize(NULL, count, sizeof *nodes);
    for (uint32_t slot = 0; slot < count; slot++) nodes[slot] = propagation->accounts[slot].node;
    region_set_reached(region, nodes, count, propagation->snapshot->node_count);
    free(nodes);
}

const struct landmark_lists *landmark_lists_cut(const struct propagation *propagation,
                                                uint32_t size) {
    struct landmark_lists *lists = landmark_lists_create();
    lists->topic_count = propagation->model->topic_count;
    memcpy(lists->topics, propagation->model->topics, sizeof lists->topics);
    fill_entries(lists, propagation, size);
    fill_walked(&lists->region, propagation);
    fill_reached(&lists->region, propagation);
    return lists;
}

enum status landmark_lists_build(const struct snapshot *snapshot, const struct tr_model *model,
                                 node_id landmark, const struct control *control,
                                 const struct landmark_lists **out, struct error *err) {
    struct propagation propagation;
    enum status st = propagation_run(&propagation, snapshot, model, landmark, control, err);
    if (st == STATUS_OK) *out = landmark_lists_cut(&propagation, model->settings.list_size);
    propagation_free(&propagation);
    return st;
}
