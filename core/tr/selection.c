/* Every strategy gives each account a merit, and the best are taken in turn. */
#include "core/tr/selection.h"

#include <math.h>

#include "core/base/rng.h"
#include "core/base/sort.h"

#define WINS_TIES (1 + 1e-12)
#define ALWAYS_STAYS 1e30
/* Changing the listed topics makes every landmark stale. */
#define LISTED_TOPIC_BONUS 1.25

const char *const landmark_strategy_names[LANDMARK_STRATEGY_COUNT + 1] = {
    [LANDMARKS_RANDOM] = "random",     [LANDMARKS_FOLLOW] = "follow",
    [LANDMARKS_PUBLISH] = "publish",   [LANDMARKS_IN_DEG] = "in-deg",
    [LANDMARKS_OUT_DEG] = "out-deg",   [LANDMARKS_BTW_FOL] = "btw-fol",
    [LANDMARKS_BTW_PUB] = "btw-pub",   [LANDMARKS_CENTRAL] = "central",
    [LANDMARKS_OUT_CEN] = "out-cen",   [LANDMARKS_COMBINE] = "combine",
    [LANDMARKS_COMBINE2] = "combine2",
};

struct selection {
    const struct snapshot *snapshot;
    const struct landmark_rules *rules;
    const struct control *control;
    /* What searches have added to each account: first its reach, then whether it is too close. */
    float *marks;
    uint32_t *seen_by; /* The last search that came to each account. */
    uint32_t searches;
    node_id *queue;
};

/* Adds `amount` to the mark of each other account within `distance` of `start`. */
static void mark_around(struct selection *selection, node_id start, enum column_name column,
                        uint32_t distance, double amount) {
    uint32_t search = ++selection->searches;
    uint32_t queued = 0;
    selection->queue[queued++] = start;
    selection->seen_by[start] = search;
    for (uint32_t at = 0; distance > 0 && !control_cancelled(selection->control); distance--) {
        for (uint32_t end = queued; at < end; at++) {
            ID_LIST_FOREACH(node,
                            snapshot_list(selection->snapshot, column, selection->queue[at])) {
                if (selection->seen_by[node] == search) continue;
                selection->seen_by[node] = search;
                selection->marks[node] += (float)amount;
                selection->queue[queued++] = node;
            }
        }
    }
}

/* The k highest are a sample without replacement in proportion to weight (Efraimidis and Spirakis).
 */
static double draw(node_id node, double weight) {
    struct rng rng = {node};
    return weight > 0 ? weight / -log(fmax(rng_unit(&rng), 0x1p-53)) : 0;
}

/* `forward` is the worth of being reached from a seed; reaching one is worth the rest of 1. */
static void mark_reach(struct selection *selection, double forward) {
    const struct snapshot *snapshot = selection->snapshot;
    uint32_t distance = selection->rules->seed_distance;
    struct top_list seeds;
    top_list_init(&seeds, selection->rules->seeds, NULL);
    for (node_id node = 0; node < snapshot->node_count; node++) {
        top_list_offer(&seeds, node, draw(node, snapshot_is_active(snapshot, node)));
    }
    for (uint32_t i = 0; i < seeds.count; i++) {
        node_id seed = seeds.items[i].id;
        if (forward > 0) mark_around(selection, seed, COLUMN_FOLLOWING, distance, forward);
        if (forward < 1) mark_around(selection, seed, COLUMN_FOLLOWERS, distance, 1 - forward);
    }
    top_list_free(&seeds);
}

static bool within(uint32_t degree, struct degree_range range) {
    return degree >= range.min && degree <= range.max;
}

static double merit_in_range(const struct selection *selection, node_id node, double by_followers,
                             bool is_landmark) {
    const struct landmark_rules *rules = selection->rules;
    uint32_t followers = snapshot_followers(selection->snapshot, node).count;
    uint32_t following = snapshot_following(selection->snapshot, node).count;
    double weight = by_followers * within(followers, rules->followers) +
                    (1 - by_followers) * within(following, rules->following);
    return draw(node, weight) * (is_landmark ? ALWAYS_STAYS : 1);
}

static double merit(const struct selection *selection, node_id node, bool is_landmark) {
    const struct snapshot *snapshot = selection->snapshot;
    switch (selection->rules->strategy) {
    case LANDMARKS_RANDOM: return draw(node, 1);
    case LANDMARKS_FOLLOW: return draw(node, snapshot_followers(snapshot, node).count);
    case LANDMARKS_PUBLISH: return draw(node, snapshot_following(snapshot, node).count);
    case LANDMARKS_IN_DEG: return snapshot_followers(snapshot, node).count;
    case LANDMARKS_OUT_DEG: return snapshot_following(snapshot, node).count;
    case LANDMARKS_BTW_FOL: return merit_in_range(selection, node, 1, is_landmark);
    case LANDMARKS_BTW_PUB: return merit_in_range(selection, node, 0, is_landmark);
    case LANDMARKS_COMBINE2:
        return merit_in_range(selection, node, selection->rules->mix, is_landmark);
    default: return selection->marks[node];
    }
}

static void rank_accounts(struct selection *selection, const struct tr_model *current,
                          struct top_list *top) {
    const struct landmark_rules *rules = selection->rules;
    if (rules->strategy == LANDMARKS_CENTRAL) mark_reach(selection, 1);
    if (rules->strategy == LANDMARKS_OUT_CEN) mark_reach(selection, 0);
    if (rules->strategy == LANDMARKS_COMBINE) mark_reach(selection, rules->mix);
    uint32_t next = 0; /* Among the current landmarks, which ascend too. */
    for (node_id node = 0; node < selection->snapshot->node_count; node++) {
        bool is_landmark =
            current && next < current->landmark_count && current->landmarks[next].node == node;
        next += is_landmark;
        if (!snapshot_is_active(selection->snapshot, node)) continue;
        top_list_offer(top, node,
                       merit(selection, node, is_landmark) * (is_landmark ? WINS_TIES : 1));
    }
    top_list_sort(top);
}

static uint32_t take_apart(struct selection *selection, const struct top_list *top, node_id *out) {
    uint32_t too_close = MAX(selection->rules->min_distance, 1) - 1;
    memset(selection->marks, 0, selection->snapshot->node_count * sizeof *selection->marks);
    uint32_t count = 0;
    for (uint32_t i = 0; i < top->count && count < selection->rules->count; i++) {
        node_id node = top->items[i].id;
        if (selection->marks[node] > 0) continue;
        out[count++] = node;
        mark_around(selection, node, COLUMN_FOLLOWING, too_close, 1);
        mark_around(selection, node, COLUMN_FOLLOWERS, too_close, 1);
    }
    sort_u32(out, count);
    return count;
}

enum status select_landmarks(const struct snapshot *snapshot, const struct landmark_rules *rules,
                             const struct tr_model *current, const struct control *control,
                             node_id *out, uint32_t *count, struct error *err) {
    struct scratch scratch = {0};
    struct selection selection = {.snapshot = snapshot,
                                  .rules = rules,
                                  .control = control,
                                  .marks = SCRATCH_NEW(&scratch, float, snapshot->node_count),
                                  .seen_by = SCRATCH_NEW(&scratch, uint32_t, snapshot->node_count),
                                  .queue = SCRATCH_NEW(&scratch, node_id, snapshot->node_count)};
    enum status st = scratch_status(&scratch, err);
    if (st == STATUS_OK) {
        struct top_list top;
        top_list_init(&top, rules->min_distance > 1 ? snapshot->account_count : rules->count, NULL);
        rank_accounts(&selection, current, &top);
        *count = take_apart(&selection, &top, out);
        top_list_free(&top);
        st = control_status(control, err);
    }
    scratch_release(&scratch);
    return st;
}

uint32_t select_topics(const struct snapshot *snapshot, const struct tr_model *model,
                       topic_id *out) {
    struct topic_set listed = {model->topics, model->topic_count};
    struct top_list top;
    top_list_init(&top, model->settings.listed_topics, NULL);
    for (topic_id topic = 0; topic < snapshot->topics.count; topic++) {
        double follows = (double)authority_topic_follows(model->authority, topic);
        if (follows * LISTED_TOPIC_BONUS < top.floor) continue;
        bool is_listed = topic_set_find(listed, topic) != NO_ID;
        top_list_offer(&top, topic, follows * (is_listed ? LISTED_TOPIC_BONUS : 1));
    }
    uint32_t count = top.count;
    for (uint32_t i = 0; i < count; i++) out[i] = top.items[i].id;
    sort_u32(out, count);
    top_list_free(&top);
    return count;
}
