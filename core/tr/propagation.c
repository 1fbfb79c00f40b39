/* A walk's score splits at the follow that gains:
 *
 *     TR(start, v, t) = sum over follows w -> x of
 *                       katz_ab(start, w) * alpha * beta * gain(w -> x, t) * katz(x, v),
 *
 * with both Katz scores counting the empty walk. So the part that is far-reaching and costly, the
 * walks before the gain, is found once for all topics and with one number for each account. One
 * pass over the follows of the best-reached accounts then collects every topic's gains, and each
 * topic needs only a short spread from its own. A rare topic thus gets as much care as a common
 * one.
 *
 * Every stage takes the heaviest accounts first and drops what its budget does not cover, which
 * leaves the scores low, never high. Time O(budget), memory O(V) of which O(budget) is touched. */
#include "core/tr/propagation.h"

#include "core/tr/gain.h"
#include "core/tr/tr.h"

/* The budget is a share of the graph's follows, within limits. These are shares of it. */
#define KATZ_LENGTH_SHARE 1.0
#define GAINS_SHARE 1.5
#define TOPIC_GAINS_SHARE 0.03
#define TOPIC_LENGTH_SHARE 0.025
/* When walks of one length exceed their allowance, the next length gets this share of it. */
#define TAPER 0.25
#define DROPPED (TR_NEGLIGIBLE * 1e-2)
enum {
    FOLLOWS_PER_BUDGET = 6,
    MIN_BUDGET = 200000,
    MAX_BUDGET = 800000,
    MIN_ALLOWANCE = 256,
    LONGEST_WALK = 64,
    LOOKUP_COST = 2,
    GROUP = 32
};

struct gains {
    struct scored *items;
    size_t count;
    size_t capacity;
};

struct propagation_work {
    struct propagation *out;
    const struct control *control;
    double budget;
    struct tally *front;
    struct tally *next;
    struct tally *sums; /* First katz_ab, then each topic's scores. */
    struct pairs order;
    struct gains gains[TOPIC_QUERY_CAPACITY];
};

/* Fills `order` with the accounts of a tally, heaviest first, and returns their total. */
static double order_by_weight(struct propagation_work *work, const struct tally *tally) {
    double total = 0;
    work->order.count = 0;
    for (uint32_t i = 0; i < tally->count; i++) {
        node_id node = tally->touched[i];
        total += tally->sums[node];
        pairs_add(&work->order, coarse_descending_key(tally->sums[node]), node);
    }
    pairs_sort_rows(&work->order);
    return total;
}

/* Makes the walks in `front` one follow longer. Returns whether the allowance covered them all. */
static bool lengthen(struct propagation_work *work, double allowance) {
    const struct snapshot *snapshot = work->out->snapshot;
    struct tally *front = work->front;
    struct tally next = *work->next; /* A local copy stays in registers. */
    double beta = work->out->model->beta;
    double total = order_by_weight(work, front);
    size_t done = 0;
    for (; done < work->order.count && allowance > 0; done++) {
        node_id node = pair_key(work->order.items[done]);
        double amount = beta * front->sums[node];
        if (amount < DROPPED) continue;
        node_id soon = pair_key(work->order.items[MIN(done + 4, work->order.count - 1)]);
        id_list_prefetch_start(snapshot_following(snapshot, soon));
        struct id_list following = snapshot_following(snapshot, node);
        ID_LIST_FOREACH(target, following) tally_add(&next, target, amount);
        tally_add(work->out->walked, node, front->sums[node] / total);
        allowance -= 1 + following.count;
    }
    work->next->count = next.count;
    tally_clear(front);
    work->front = work->next;
    work->next = front;
    return done == work->order.count;
}

static void add_scaled(struct tally *to, const struct tally *from, double factor) {
    for (uint32_t i = 0; i < from->count; i++) {
        tally_add(to, from->touched[i], factor * from->sums[from->touched[i]]);
    }
}

/* Lengthens the walks in `front` until they fade, adding each length to `sums`, and to `decayed` by
 * alpha for each follow if that is not NULL. */
static void spread(struct propagation_work *work, double allowance, struct tally *sums,
                   struct tally *decayed) {
    double decay = 1;
    for (unsigned length = 1; length <= LONGEST_WALK && work->front->count > 0; length++) {
        if (control_cancelled(work->control) || allowance < MIN_ALLOWANCE) break;
        if (!lengthen(work, allowance)) allowance *= TAPER;
        add_scaled(sums, work->front, 1);
        decay *= work->out->model->settings.alpha;
        if (decayed) add_scaled(decayed, work->front, decay);
    }
    tally_clear(work->front);
}

/* The state of the pass that collects gains. */
struct collector {
    struct gain gain;
    struct gain_target *targets; /* By account; set for those in `judged`. */
    uint64_t open;               /* The topics that still have room. */
    double allowance;
    double total; /* Of katz_ab. */
};

static void meet_targets(struct propagation_work *work, struct collector *collector,
                         struct id_block block) {
    struct tally *judged = work->out->judged;
    uint32_t known = judged->count;
    for (uint32_t i = 0; i < block.count; i++) tally_add(judged, block.ids[i], 1);
    gain_prefetch(&collector->gain, judged->touched + known, judged->count - known);
    for (; known < judged->count; known++) {
        collector->targets[judged->touched[known]] = gain_target_of(judged->touched[known]);
    }
}

static void gain_along(struct propagation_work *work, struct collector *collector,
                       struct gain_user user, struct id_block block, double walks) {
    meet_targets(work, collector, block);
    for (uint32_t i = 0; i < block.count; i++) {
        uint64_t gaining = gain_of(&collector->gain, user, &collector->targets[block.ids[i]]);
        FOREACH_BIT(topic, gaining & collector->open) {
            struct gains *gains = &work->gains[topic];
            MEM_RESERVE(gains->items, gains->capacity, gains->count + 1);
            gains->items[gains->count++] =
                (struct scored){block.ids[i], walks * collector->gain.values[topic]};
        }
    }
}

static void gain_from(struct propagation_work *work, struct collector *collector, node_id node) {
    const struct tr_model *model = work->out->model;
    struct gain_user user = gain_user_of(&collector->gain, node);
    collector->allowance -= LOOKUP_COST;
    if ((gain_user_reach(user) & collector->open) == 0) return;
    struct id_list following = snapshot_following(work->out->snapshot, node);
    double walks = model->settings.alpha * model->beta * work->sums->sums[node];
    ID_LIST_FOREACH_BLOCK(block, following) gain_along(work, collector, user, block, walks);
    tally_add(work->out->walked, node, work->sums->sums[node] / collector->total);
    collector->allowance -= following.count;
    FOREACH_BIT(topic, gain_user_reach(user) & collector->open) {
        bool full = (double)work->gains[topic].count > TOPIC_GAINS_SHARE * work->budget;
        collector->open ^= (uint64_t)full << topic;
    }
}

static void collect_gains(struct propagation_work *work, struct gain_target *targets) {
    const struct snapshot *snapshot = work->out->snapshot;
    const struct tr_model *model = work->out->model;
    if (model->topic_count == 0) return;
    struct topic_query topics;
    topic_query_from_ids(&topics, snapshot, model->taxonomy, NO_ID, model->topics,
                         model->topic_count);
    struct collector collector = {.targets = targets,
                                  .open = UINT64_MAX >> (64 - model->topic_count),
                                  .allowance = GAINS_SHARE * work->budget,
                                  .total = order_by_weight(work, work->sums)};
    gain_init(&collector.gain, snapshot, model->authority, &topics);
    for (size_t at = 0; at < work->order.count && collector.open && collector.allowance > 0;) {
        node_id nodes[GROUP];
        size_t count = MIN(GROUP, work->order.count - at);
        for (size_t i = 0; i < count; i++) nodes[i] = pair_key(work->order.items[at++]);
        gain_prefetch(&collector.gain, nodes, count);
        for (size_t i = 0; i < count; i++) gain_from(work, &collector, nodes[i]);
    }
    gain_free(&collector.gain);
}

static void trim(struct pairs *leaders, uint32_t size, double *floor) {
    pairs_sort_rows(leaders);
    if (leaders->count < size) return;
    leaders->count = size;
    *floor = descending_score(pair_row(leaders->items[size - 1]));
}

/* Accounts come roughly best first, so after the first trim few pass the floor. */
static void find_leaders(const struct tally *scores, uint32_t size, struct pairs *leaders) {
    double floor = TR_NEGLIGIBLE;
    for (uint32_t i = 0; i < scores->count; i++) {
        node_id node = scores->touched[i];
        if (scores->sums[node] <= floor) continue;
        pairs_add(leaders, descending_key_below(scores->sums[node]), node);
        if (leaders->count >= 3 * (size_t)size) trim(leaders, size, &floor);
    }
    trim(leaders, size, &floor);
}

static void spread_topic(struct propagation_work *work, uint32_t topic) {
    struct gains *gains = &work->gains[topic];
    for (size_t i = 0; i < gains->count; i++) {
        tally_add(work->front, gains->items[i].id, gains->items[i].score);
    }
    add_scaled(work->sums, work->front, 1);
    spread(work, TOPIC_LENGTH_SHARE * work->budget, work->sums, NULL);
    find_leaders(work->sums, work->out->model->settings.list_size, &work->out->leaders[topic]);
    tally_clear(work->sums);
}

static enum status run_stages(struct propagation_work *work, node_id start, struct error *err) {
    struct propagation *out = work->out;
    struct scratch scratch = {0};
    struct gain_target *targets =
        SCRATCH_NEW(&scratch, struct gain_target, out->snapshot->node_count);
    TRY(scratch_status(&scratch, err));
    tally_add(work->front, start, 1);
    tally_add(work->sums, start, 1);
    spread(work, KATZ_LENGTH_SHARE * work->budget, out->katz, work->sums);
    collect_gains(work, targets);
    scratch_release(&scratch);
    tally_clear(work->sums);
    uint32_t topic_count = out->model->topic_count;
    for (uint32_t topic = 0; topic < topic_count; topic++) spread_topic(work, topic);
    find_leaders(out->katz, out->model->settings.list_size, &out->leaders[topic_count]);
    return control_status(work->control, err);
}

enum status propagation_run(struct propagation *propagation, const struct snapshot *snapshot,
                            const struct tr_model *model, node_id start,
                            const struct control *control, struct error *err) {
    *propagation = (struct propagation){.snapshot = snapshot, .model = model};
    uint64_t budget = snapshot->follow_count / FOLLOWS_PER_BUDGET;
    struct propagation_work work = {.out = propagation,
                                    .control = control,
                                    .budget = (1 - model->haste) *
                                              (double)MIN(MAX(budget, MIN_BUDGET), MAX_BUDGET)};
    struct tally **tallies[] = {&propagation->katz, &propagation->walked, &propagation->judged,
                                &work.front,        &work.next,           &work.sums};
    enum status st = STATUS_OK;
    for (size_t i = 0; st == STATUS_OK && i < COUNT_OF(tallies); i++) {
        st = tally_create(snapshot->node_count, tallies[i], err);
    }
    if (st == STATUS_OK) st = run_stages(&work, start, err);
    tally_destroy(work.front);
    tally_destroy(work.next);
    tally_destroy(work.sums);
    pairs_free(&work.order);
    for (size_t i = 0; i < COUNT_OF(work.gains); i++) free(work.gains[i].items);
    return st;
}

void propagation_free(struct propagation *propagation) {
    for (size_t i = 0; i < COUNT_OF(propagation->leaders); i++)
        pairs_free(&propagation->leaders[i]);
    tally_destroy(propagation->katz);
    tally_destroy(propagation->walked);
    tally_destroy(propagation->judged);
}
