/* Passing an account's walks on along its follows is linear, and needs no lengths once alpha^k is
 * folded into the Katz score. So accounts can be taken in any order, and walks that are never
 * passed on merely leave the scores low. Each round takes the accounts that hold the largest shares
 * of what is outstanding on any topic, so that a rare topic gets as much care as a common one.
 *
 * Time O(budget * topics), memory O(MOST_ACCOUNTS * topics). */
#include "core/tr/propagation.h"

#include "core/tr/ranking.h"

enum {
    /* The follows to walk: a share of the graph's, within limits. */
    BUDGET_ONE_IN = 10,
    LEAST_BUDGET = 200000,
    MOST_BUDGET = 2000000,
    ROUNDS_IN_BUDGET = 3,
    MOST_ROUNDS = 64,
    MOST_ACCOUNTS = 1 << 18,
};

static uint32_t katz_column(const struct propagation *propagation) {
    return propagation->width - 2;
}

static uint32_t walks_column(const struct propagation *propagation) {
    return propagation->width - 1;
}

/* NO_ID for a new account when there is no more room. Those that matter most were met early. */
static uint32_t slot_of(struct propagation *propagation, node_id node) {
    struct slot_cell *cell = slot_index_cell(&propagation->index, node);
    if (cell->slot == NO_ID && propagation->index.count < propagation->slot_limit) {
        slot_index_claim(&propagation->index, cell, node);
        propagation->accounts[cell->slot] = gain_target_of(node);
    }
    return cell->slot;
}

static size_t walked_place(struct propagation *propagation, uint32_t slot) {
    if (propagation->walked_as[slot] > 0) return propagation->walked_as[slot] - 1;
    size_t place = propagation->walked_count++;
    size_t row_bytes = propagation->width * sizeof(double);
    if (place == propagation->walked_capacity) {
        MEM_RESERVE(propagation->walked, propagation->walked_capacity, place + 1);
        propagation->passed =
            mem_resize(propagation->passed, propagation->walked_capacity, row_bytes);
    }
    propagation->walked[place] = (struct walked){.slot = slot};
    memset(propagation->passed + place * propagation->width, 0, row_bytes);
    propagation->walked_as[slot] = (uint32_t)place + 1;
    return place;
}

/* What each follow of an account carries: the columns that are not zero. */
struct load {
    uint32_t count;
    uint32_t columns[TOPIC_QUERY_CAPACITY + 2];
    double amounts[TOPIC_QUERY_CAPACITY + 2];
    double walks;
};

static void take_load(struct propagation *propagation, uint32_t slot, uint32_t follows,
                      struct load *load) {
    size_t place = walked_place(propagation, slot);
    double *passed = propagation->passed + place * propagation->width;
    double *row = propagation_row(propagation, slot);
    double beta = propagation->model->beta;
    propagation->walked[place].weight += row[katz_column(propagation)] * follows;
    load->walks = beta * propagation->model->settings.alpha * row[walks_column(propagation)];
    load->count = 0;
    for (uint32_t column = 0; column < propagation->width; column++) {
        if (row[column] == 0) continue;
        load->columns[load->count] = column;
        load->amounts[load->count++] =
            column == walks_column(propagation) ? load->walks : beta * row[column];
        passed[column] += row[column];
        row[column] = 0;
    }
}

/* Returns the follows walked. */
static uint32_t pass_on(struct propagation *propagation, uint32_t slot) {
    node_id node = propagation->accounts[slot].node;
    struct id_list following = snapshot_following(propagation->snapshot, node);
    struct gain_user user = gain_user_of(&propagation->gain, node);
    struct load load;
    take_load(propagation, slot, following.count, &load);
    slot_index_reserve(&propagation->index,
                       MIN(following.count, propagation->slot_limit - propagation->index.count));
    ID_LIST_FOREACH(target, following) {
        uint32_t to = slot_of(propagation, target);
        if (to == NO_ID) continue;
        double *row = propagation_row(propagation, to);
        for (uint32_t i = 0; i < load.count; i++) row[load.columns[i]] += load.amounts[i];
        FOREACH_BIT(topic, gain_of(&propagation->gain, user, &propagation->accounts[to])) {
            row[topic] += load.walks * propagation->gain.values[topic];
        }
    }
    return following.count;
}

/* Sets the reciprocal of what is outstanding in each column; 0 where that is negligible. Walks
 * count towards a topic where the next follow could gain on it. */
static void weigh_columns(struct propagation *propagation, double *scales) {
    uint32_t columns = walks_column(propagation);
    memset(scales, 0, columns * sizeof *scales);
    for (uint32_t slot = 0; slot < propagation->index.count; slot++) {
        const double *row = propagation_row(propagation, slot);
        for (uint32_t column = 0; column < columns; column++) scales[column] += row[column];
        FOREACH_BIT(topic, gain_target_topics(&propagation->gain, &propagation->accounts[slot])) {
            scales[topic] += row[columns];
        }
    }
    for (uint32_t column = 0; column < columns; column++) {
        bool matters = scales[column] * propagation->model->beta > TR_NEGLIGIBLE;
        scales[column] = matters ? 1 / scales[column] : 0;
    }
}

/* Fills `order` with the slots that have walks to pass on, the most urgent first. */
static void plan_round(struct propagation *propagation, struct pairs *order) {
    double scales[TOPIC_QUERY_CAPACITY + 1];
    weigh_columns(propagation, scales);
    uint32_t columns = walks_column(propagation);
    order->count = 0;
    for (uint32_t slot = 0; slot < propagation->index.count; slot++) {
        const double *row = propagation_row(propagation, slot);
        double urgency = 0;
        for (uint32_t column = 0; column < columns; column++)
            urgency += row[column] * scales[column];
        FOREACH_BIT(topic, propagation->accounts[slot].topics)
        urgency += row[columns] * scales[topic];
        if (urgency > 0) pairs_add(order, coarse_descending_key(urgency), slot);
    }
    pairs_sort(order);
}

static void run_rounds(struct propagation *propagation, const struct control *control) {
    uint64_t budget = propagation->snapshot->follow_count / BUDGET_ONE_IN;
    budget = MIN(MAX(budget, LEAST_BUDGET), MOST_BUDGET);
    struct pairs order = {0};
    uint64_t work = 0;
    for (unsigned round = 0; round < MOST_ROUNDS && work < budget; round++) {
        plan_round(propagation, &order);
        if (order.count == 0 || control_cancelled(control)) break;
        uint64_t stop = MIN(work + budget / ROUNDS_IN_BUDGET, budget);
        for (size_t i = 0; i < order.count && work < stop; i++) {
            work += 1 + pass_on(propagation, pair_key(order.items[i]));
        }
    }
    pairs_free(&order);
}

/* The walk of no follows is passed on like any other, but is no part of a score. */
static void start_at(struct propagation *propagation, node_id start) {
    slot_index_reserve(&propagation->index, 1);
    uint32_t slot = slot_of(propagation, start);
    double *row = propagation_row(propagation, slot);
    row[katz_column(propagation)] = row[walks_column(propagation)] = 1;
    pass_on(propagation, slot);
    memset(propagation->passed, 0, propagation->width * sizeof(double));
}

static void add_passed(struct propagation *propagation) {
    for (size_t place = 0; place < propagation->walked_count; place++) {
        double *row = propagation_row(propagation, propagation->walked[place].slot);
        const double *passed = propagation->passed + place * propagation->width;
        for (uint32_t column = 0; column < propagation->width; column++)
            row[column] += passed[column];
    }
}

enum status propagation_run(struct propagation *propagation, const struct snapshot *snapshot,
                            const struct tr_model *model, node_id start,
                            const struct control *control, struct error *err) {
    uint32_t limit = MIN(snapshot->node_count, MOST_ACCOUNTS);
    *propagation = (struct propagation){
        .snapshot = snapshot, .model = model, .width = model->topic_count + 2, .slot_limit = limit};
    topic_query_from_ids(&propagation->topics, snapshot, model->taxonomy, NO_ID, model->topics,
                         model->topic_count);
    gain_init(&propagation->gain, snapshot, model->authority, &propagation->topics);
    struct scratch *memory = &propagation->memory;
    propagation->accounts = SCRATCH_NEW(memory, struct gain_target, limit);
    propagation->rows = SCRATCH_NEW(memory, double, (size_t)limit * propagation->width);
    propagation->walked_as = SCRATCH_NEW(memory, uint32_t, limit);
    TRY(scratch_status(memory, err));
    start_at(propagation, start);
    run_rounds(propagation, control);
    add_passed(propagation);
    return control_status(control, err);
}

void propagation_free(struct propagation *propagation) {
    gain_free(&propagation->gain);
    slot_index_free(&propagation->index);
    free(propagation->walked);
    free(propagation->passed);
    scratch_release(&propagation->memory);
}
