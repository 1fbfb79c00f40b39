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
 * leaves the scores low, never high. Time O(budget), and memory O(budget) beside one tally,
 * which serves each stage in turn. */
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
    CELLS_AHEAD = 12,
    LISTS_AHEAD = 4,
};

/* A propagation's masks are those of a `struct gain` for these topics. */
static void listed_topics(const struct propagation_space *space, const struct snapshot *snapshot,
                          const struct taxonomy *taxonomy, struct topic_query *out) {
    topic_query_from_ids(out, snapshot, taxonomy, NO_ID, space->topics, space->topic_count);
}

/* Sets the masks of the accounts that differ from `before`. */
static void update_masks(struct propagation_space *space, const struct snapshot *before,
                         const struct snapshot *after) {
    struct topic_query topics;
    listed_topics(space, after, NULL, &topics);
    struct gain gain;
    gain_init(&gain, after, NULL, &topics);
    unsigned accounts = COLUMN_BIT(COLUMN_ACCOUNTS);
    for (node_id node = 0; (node = snapshot_next_change(before, after, accounts, node)) != NO_ID;
         node++) {
        space->masks[node] = gain_profile_topics(&gain, node);
    }
    gain_free(&gain);
    space->mask_count = after->node_count;
}

enum status propagation_space_prepare(struct propagation_space *space,
                                      const struct snapshot *snapshot, const struct tr_model *model,
                                      struct error *err) {
    size_t bytes = model->topic_count * sizeof *model->topics;
    if (space->mask_count > 0 && space->topic_count == model->topic_count &&
        memcmp(space->topics, model->topics, bytes) == 0) {
        return STATUS_OK;
    }
    scratch_release(&space->memory);
    space->mask_count = 0;
    space->topic_count = model->topic_count;
    memcpy(space->topics, model->topics, bytes);
    if (model->topic_count == 0) return STATUS_OK;
    space->mask_capacity = (size_t)snapshot->node_count + snapshot->node_count / 8 + 1;
    space->masks = SCRATCH_NEW(&space->memory, uint64_t, space->mask_capacity);
    TRY(scratch_status(&space->memory, err));
    update_masks(space, NULL, snapshot);
    return STATUS_OK;
}

void propagation_space_advance(struct propagation_space *space, const struct snapshot *before,
                               const struct snapshot *after) {
    if (before == NULL || after->node_count > space->mask_capacity) space->mask_count = 0;
    if (space->mask_count > 0) update_masks(space, before, after);
}

void propagation_space_clear(struct propagation_space *space) {
    tally_pool_free(&space->tallies);
    scratch_release(&space->memory);
    space->mask_count = 0;
}

/* Walks from one set of accounts, as the weight that ends at each account. Those of length i lie
 * from starts[i] up to starts[i + 1]. */
struct walks {
    struct scored_array ends;
    size_t starts[LONGEST_WALK + 2];
    unsigned lengths;
};

struct propagation_work {
    struct propagation *out;
    const struct control *control;
    double budget;
    struct tally *tally; /* Clear between stages. */
    struct pairs order;
    struct walks katz;
    struct walks topical;
    struct gain gain;
    /* By topic, what each follow gains. Those with derived labels still lack their authority, which
     * is looked up once for each account. */
    struct scored_array derived[TOPIC_QUERY_CAPACITY];
    struct scored_array labelled[TOPIC_QUERY_CAPACITY];
};

static void append(struct scored_array *array, node_id node, double score) {
    MEM_RESERVE(array->items, array->capacity, array->count + 1);
    array->items[array->count++] = (struct scored){node, score};
}

/* Appends the tally's sums, and clears it. */
static void drain(struct tally *tally, struct scored_array *to) {
    MEM_RESERVE(to->items, to->capacity, to->count + tally->count);
    for (uint32_t i = 0; i < tally->count; i++) {
        node_id node = tally->touched[i];
        to->items[to->count++] = (struct scored){node, tally->sums[node]};
        tally->sums[node] = 0;
    }
    tally->count = 0;
}

static void add_scaled(struct tally *to, const struct scored_array *from, size_t begin, size_t end,
                       double factor) {
    struct tally sums = *to; /* A local copy stays in registers. */
    for (size_t i = begin; i < end; i++) {
        double amount = factor * from->items[i].score;
        if (amount > 0) tally_add(&sums, from->items[i].id, amount);
    }
    to->count = sums.count;
}

/* Adds the walks from this length on, each times `decay` for every follow. */
static void add_walks(struct tally *to, const struct walks *walks, unsigned shortest,
                      double decay) {
    double factor = 1;
    for (unsigned length = 0; length < walks->lengths; length++) {
        if (length >= shortest) {
            add_scaled(to, &walks->ends, walks->starts[length], walks->starts[length + 1], factor);
        }
        factor *= decay;
    }
}

/* Fills `order` with the places of the items, heaviest first, and returns their total. */
static double order_by_weight(struct propagation_work *work, const struct scored *items,
                              size_t count) {
    double total = 0;
    work->order.count = 0;
    for (size_t i = 0; i < count; i++) {
        total += items[i].score;
        pairs_add(&work->order, coarse_descending_key(items[i].score), (uint32_t)i);
    }
    pairs_sort_rows(&work->order);
    return total;
}

/* The item at this place in the order. It starts fetching the follows of those that come soon. */
static struct scored take_in_order(const struct propagation_work *work, const struct scored *items,
                                   size_t place) {
    const struct snapshot *snapshot = work->out->snapshot;
    const uint64_t *order = work->order.items;
    size_t last = work->order.count - 1;
    __builtin_prefetch(&items[pair_key(order[MIN(place + 2 * (size_t)CELLS_AHEAD, last)])]);
    node_id later = items[pair_key(order[MIN(place + CELLS_AHEAD, last)])].id;
    snapshot_prefetch(snapshot, COLUMN_FOLLOWING, later);
    node_id soon = items[pair_key(order[MIN(place + LISTS_AHEAD, last)])].id;
    id_list_prefetch(snapshot_following(snapshot, soon));
    return items[pair_key(order[place])];
}

/* Puts in the tally these walks made one follow longer. Returns whether the allowance covered them
 * all. */
static bool lengthen(struct propagation_work *work, const struct scored *ends, size_t count,
                     double allowance) {
    struct tally next = *work->tally;
    double beta = work->out->model->beta;
    double total = order_by_weight(work, ends, count);
    size_t done = 0;
    for (; done < count && allowance > 0; done++) {
        struct scored end = take_in_order(work, ends, done);
        double amount = beta * end.score;
        if (amount < DROPPED) continue;
        struct id_list following = snapshot_following(work->out->snapshot, end.id);
        ID_LIST_FOREACH_BLOCK(block, following) {
            for (uint32_t i = 0; i < block.count; i++) tally_add(&next, block.ids[i], amount);
        }
        append(&work->out->walked, end.id, end.score / total);
        allowance -= 1.0 + following.count;
    }
    work->tally->count = next.count;
    return done == count;
}

/* Takes the tally as the walks of no length, and lengthens them until they fade. */
static void spread(struct propagation_work *work, double allowance, struct walks *walks) {
    walks->ends.count = walks->lengths = 0;
    while (work->tally->count > 0) {
        size_t first = walks->ends.count;
        drain(work->tally, &walks->ends);
        walks->starts[++walks->lengths] = walks->ends.count;
        if (walks->lengths > LONGEST_WALK || allowance < MIN_ALLOWANCE ||
            control_cancelled(work->control)) {
            break;
        }
        if (!lengthen(work, walks->ends.items + first, walks->ends.count - first, allowance)) {
            allowance *= TAPER;
        }
    }
}

static void mark_judged(struct propagation_work *work, node_id node) {
    work->out->judged[node / 32] |= 1U << node % 32;
}

/* The follows of an account that posts on these topics, and has no explicit labels. */
static void gain_derived(struct propagation_work *work, struct id_list following, uint64_t topics,
                         double walks) {
    const uint64_t *masks = work->out->space->masks;
    ID_LIST_FOREACH_BLOCK(block, following) {
        for (uint32_t first = 0; first < block.count; first += 64) {
            /* As bits first, so that no load waits behind a mispredicted branch. */
            const node_id *ids = block.ids + first;
            uint64_t gaining = 0;
            for (uint32_t i = 0; i < MIN(64, block.count - first); i++) {
                gaining |= (uint64_t)((masks[ids[i]] & topics) != 0) << i;
            }
            FOREACH_BIT(i, gaining) {
                FOREACH_BIT(topic, masks[ids[i]] & topics) {
                    append(&work->derived[topic], ids[i], walks);
                }
                mark_judged(work, ids[i]);
            }
        }
    }
}

static void gain_labelled(struct propagation_work *work, node_id user, struct id_list following,
                          uint64_t topics, double walks) {
    ID_LIST_FOREACH(target, following) {
        mark_judged(work, target);
        FOREACH_BIT(topic, gain_of_label(&work->gain, user, target) & topics) {
            append(&work->labelled[topic], target, walks * work->gain.values[topic]);
        }
    }
}

/* `reached` holds katz_ab. */
static void collect_gains(struct propagation_work *work, const struct scored_array *reached) {
    const struct snapshot *snapshot = work->out->snapshot;
    const struct tr_model *model = work->out->model;
    uint64_t open = UINT64_MAX >> (64 - model->topic_count); /* Topics that still have room. */
    double allowance = GAINS_SHARE * work->budget;
    double total = order_by_weight(work, reached->items, reached->count);
    for (size_t at = 0; at < reached->count && open && allowance > 0; at++) {
        struct scored user = take_in_order(work, reached->items, at);
        allowance -= LOOKUP_COST;
        bool labelled = gain_needs_labels(&work->gain, user.id);
        uint64_t topics = labelled ? open : open & work->out->space->masks[user.id];
        if (topics == 0) continue;
        struct id_list following = snapshot_following(snapshot, user.id);
        double walks = model->settings.alpha * model->beta * user.score;
        if (labelled) {
            gain_labelled(work, user.id, following, topics, walks);
        } else {
            gain_derived(work, following, topics, walks);
        }
        append(&work->out->walked, user.id, user.score / total);
        allowance -= following.count;
        FOREACH_BIT(topic, topics) {
            size_t count = work->derived[topic].count + work->labelled[topic].count;
            open ^= (uint64_t)((double)count > TOPIC_GAINS_SHARE * work->budget) << topic;
        }
    }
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
    struct tally *tally = work->tally;
    add_scaled(tally, &work->derived[topic], 0, work->derived[topic].count, 1);
    gain_scale_by_authority(&work->gain, topic, tally->touched, tally->count, tally->sums);
    add_scaled(tally, &work->labelled[topic], 0, work->labelled[topic].count, 1);
    spread(work, TOPIC_LENGTH_SHARE * work->budget, &work->topical);
    add_walks(tally, &work->topical, 0, 1);
    find_leaders(tally, work->out->model->settings.list_size, &work->out->leaders[topic]);
    tally_clear(tally);
}

static void run_stages(struct propagation_work *work, node_id start) {
    struct propagation *out = work->out;
    const struct tr_model *model = out->model;
    tally_add(work->tally, start, 1);
    spread(work, KATZ_LENGTH_SHARE * work->budget, &work->katz);
    if (model->topic_count > 0) {
        struct scored_array reached = {0};
        add_walks(work->tally, &work->katz, 0, model->settings.alpha);
        drain(work->tally, &reached);
        collect_gains(work, &reached);
        free(reached.items);
    }
    for (uint32_t topic = 0; topic < model->topic_count; topic++) spread_topic(work, topic);

    /* One entry for each account. A share too small for a double still marks it as walked. */
    for (size_t i = 0; i < out->walked.count; i++) {
        tally_add(work->tally, out->walked.items[i].id, MAX(out->walked.items[i].score, DBL_MIN));
    }
    out->walked.count = 0;
    drain(work->tally, &out->walked);

    add_walks(work->tally, &work->katz, 1, 1);
    find_leaders(work->tally, model->settings.list_size, &out->leaders[model->topic_count]);
}

enum status propagation_run(struct propagation *propagation, struct propagation_space *space,
                            const struct snapshot *snapshot, const struct tr_model *model,
                            node_id start, const struct control *control, struct error *err) {
    *propagation = (struct propagation){.snapshot = snapshot, .model = model, .space = space};
    TRY(tally_pool_acquire(&space->tallies, snapshot->node_count, &propagation->katz, err));
    propagation->judged = mem_zeroed(snapshot->node_count / 32 + 1, sizeof *propagation->judged);
    uint64_t budget = snapshot->follow_count / FOLLOWS_PER_BUDGET;
    struct propagation_work work = {.out = propagation,
                                    .control = control,
                                    .tally = propagation->katz,
                                    .budget = (1 - model->haste) *
                                              (double)MIN(MAX(budget, MIN_BUDGET), MAX_BUDGET)};
    struct topic_query topics;
    listed_topics(space, snapshot, model->taxonomy, &topics);
    gain_init(&work.gain, snapshot, model->authority, &topics);
    run_stages(&work, start);
    gain_free(&work.gain);
    pairs_free(&work.order);
    free(work.katz.ends.items);
    free(work.topical.ends.items);
    for (size_t i = 0; i < TOPIC_QUERY_CAPACITY; i++) {
        free(work.derived[i].items);
        free(work.labelled[i].items);
    }
    return control_status(control, err);
}

void propagation_free(struct propagation *propagation) {
    for (size_t i = 0; i < COUNT_OF(propagation->leaders); i++)
        pairs_free(&propagation->leaders[i]);
    tally_pool_release(&propagation->space->tallies, propagation->katz);
    free(propagation->walked.items);
    free(propagation->judged);
}
