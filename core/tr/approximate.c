/* Method `tr`. A round passes on the held walks of the most promising accounts: along their follows
 * or, at a landmark, through its lists, which stand for all the ways to go on.
 *
 * With a depth, every account takes part in every round, which is the published method. Without
 * one, an account takes part only if it could move the wanted scores, so the search goes deep
 * exactly where too little has been found. */
#include <math.h>

#include "core/tr/lists.h"
#include "core/tr/pull.h"

/* What must be in prospect, as a share of the last wanted score, to walk from an account; to do so
 * with spare work; and to read on in a list. */
#define WORTH_WALKING 0.05
#define WORTH_SPARE 1e-5
#define WORTH_READING 0.03
#define TYPICAL_GAIN 0.125
/* A round leaves for later the accounts that promise less than this share of the best. */
#define ROUND_SPAN 0.01
enum {
    MOST_ROUNDS = 64,
    GROUP = 32, /* Accounts looked up at once. */
    /* Work that is spent even when little seems left to find: one in so many of the graph's
     * follows, since long walks count for more in a large graph. */
    SPARE_ONE_IN = 2000,
    LEAST_SPARE = 500,
    /* Once enough are found, prospecting ends at this many times the spare work. */
    PROSPECTING_SPARES = 4,
    /* The most of the budget that goes to each of these. */
    SPARE_GETS_ONE_IN = 4,
    ROUND_GETS_ONE_IN = 3,
    ACCOUNT_GETS_ONE_IN = 4,
    CONTENDERS_GET_ONE_IN = 10,
    SIFTING_GETS_ONE_IN = 4,
    /* Starting from the posters costs about as much as walking this many follows for each. */
    WORK_PER_POSTER = 16,
    PULL_PER_WORK = 12, /* It may read this many follows for each walked, as they cost less. */
    FIRST_ROOM = 2000,  /* Most searches reach fewer accounts, and never have to move them. */
};

static inline void walk_one(struct search *search, struct gain_user user, struct walks carried,
                            node_id target) {
    struct reached *to = search_reach(search, target);
    double score = carried.score + search_gain_on(search, user, &to->account, carried);
    if (score > 0) tally_add(search->scores, target, score);
    to->walks.score += score;
    to->walks.open += carried.open;
    to->walks.past += carried.past;
}

/* An account that follows too many for the budget is walked at even intervals. */
static void walk_follows(struct search *search, struct gain_user user, struct walks walks) {
    struct id_list following = snapshot_following(search->query->snapshot, user.node);
    uint64_t allowed = MIN(search_budget_left(search), search->budget / ACCOUNT_GETS_ONE_IN);
    if (following.count == 0 || allowed == 0) return;
    uint32_t stride = (uint32_t)((following.count + allowed - 1) / allowed);
    struct walks carried = search_lengthen(search, walks);
    search_make_room(search, following.count / stride + 1);
    search->effort.work += following.count / stride;
    uint32_t at = 0;
    ID_LIST_FOREACH_BLOCK(block, following) {
        if (user.topics && stride == 1) gain_prefetch(&search->gain, block.ids, block.count);
        for (uint32_t ahead = at; carried.score > 0 && ahead < block.count; ahead += stride) {
            __builtin_prefetch(&search->scores->sums[block.ids[ahead]]);
        }
        for (; at < block.count; at += stride) walk_one(search, user, carried, block.ids[at]);
        at -= block.count;
    }
}

/* A list can set the floor by itself, which spares reading all of it when nothing else is known. */
static void read_list(struct search *search, struct landmark_list list, double factor) {
    const struct tr_query *query = search->query;
    uint32_t count = (uint32_t)MIN(list.count, search_budget_left(search));
    double share = query->depth ? 0 : WORTH_READING;
    uint32_t found = 0;
    uint32_t at = 0;
    for (; at < count; at++) {
        struct list_entry entry = list.entries[at];
        double score = factor * entry.score;
        if (score <= share * search->floor) break;
        if (entry.node >= query->snapshot->node_count) continue;
        tally_add(search->scores, entry.node, score);
        if (share > 0 && score > search->floor && tr_is_eligible(query, entry.node) &&
            ++found == query->wanted) {
            search->floor = score;
        }
    }
    search->effort.work += at;
}

static uint32_t list_place(const struct search *search, const struct landmark_lists *lists,
                           uint64_t topic) {
    struct topic_set topics = {lists->topics, lists->topic_count};
    return topic_set_find(topics, search->query->topics->topics[topic].id);
}

static void read_lists(struct search *search, const struct landmark_lists *lists,
                       struct walks walks) {
    search->effort.landmarks_met++;
    FOREACH_BIT(topic, search->listed) {
        read_list(search, landmark_list_at(lists, list_place(search, lists, topic)),
                  walks.open * search->factors[topic]);
    }
    read_list(search, landmark_list_at(lists, lists->topic_count), walks.score);
}

/* NULL unless the account is a landmark with a list for each of the query's listed topics. */
static const struct landmark_lists *lists_of(const struct search *search, node_id node) {
    if (!sieve_passes(search->landmarks, node)) return NULL;
    const struct landmark *landmark = tr_model_find(search->query->model, node);
    if (landmark == NULL || landmark->lists == NULL) return NULL;
    FOREACH_BIT(topic, search->listed) {
        if (list_place(search, landmark->lists, topic) == NO_ID) return NULL;
    }
    return landmark->lists;
}

/* Passes on `walks`, which are among those that the account holds. */
static void take_step(struct search *search, uint32_t slot, struct walks walks) {
    struct gain_user user = search_user(search, &search->reached[slot]);
    const struct landmark_lists *lists = lists_of(search, user.node);
    struct walks *held = &search->reached[slot].walks;
    *held = (struct walks){MAX(held->score - walks.score, 0), MAX(held->open - walks.open, 0),
                           MAX(held->past - walks.past, 0)};
    if (lists == NULL) {
        walk_follows(search, user, walks);
        return;
    }
    read_lists(search, lists, walks);
    if (search->unlisted && search->query->depth == 0) {
        walk_follows(search, user, (struct walks){.past = walks.open + walks.past});
    }
}

/* Walks that cannot gain on the next follow must wait for the one after. */
static double promise_of(const struct search *search, struct walks walks, uint64_t can_gain) {
    double now = (can_gain ? walks.open : 0) + (can_gain & search->unlisted ? walks.past : 0);
    double later = search->prospecting ? search->alpha_beta * (walks.open + walks.past) : 0;
    return search->beta * walks.score + search->alpha_beta * TYPICAL_GAIN * (now + later);
}

static void consider(struct search *search, uint32_t slot, double least, bool landmarks_only) {
    struct reached *reached = &search->reached[slot];
    bool has_lists = lists_of(search, reached->account.node) != NULL;
    if (landmarks_only && !has_lists) return;
    uint64_t can_gain =
        gain_user_reach(search_user(search, reached)) | (has_lists ? search->listed : 0);
    double promise = promise_of(search, reached->walks, can_gain);
    if (promise > least) pairs_add(&search->order, coarse_descending_key(promise), slot);
}

/* Puts in order the accounts whose promise is above `least`, and returns whether there are any. */
static bool find_steps(struct search *search, double least, bool landmarks_only) {
    search->order.count = 0;
    for (uint32_t slot = 0; slot < search->index.count;) {
        uint32_t slots[GROUP] = {0};
        node_id nodes[GROUP];
        size_t count = 0;
        for (; slot < search->index.count && count < GROUP; slot++) {
            slots[count] = slot;
            nodes[count] = search->reached[slot].account.node;
            count += promise_of(search, search->reached[slot].walks, UINT64_MAX) > least;
        }
        if (!landmarks_only) gain_prefetch(&search->gain, nodes, count);
        for (size_t i = 0; i < count; i++) consider(search, slots[i], least, landmarks_only);
    }
    pairs_sort_rows(&search->order);
    return search->order.count > 0;
}

/* Takes the steps that promise at least `span` times the first, for up to `allowance` of work. With
 * `frozen`, a copy of `reached` as the round began, the round adds just one follow to a walk. */
static void take_steps(struct search *search, double span, uint64_t allowance,
                       const struct reached *frozen) {
    enum { FETCH_AHEAD = 4 };
    const struct pairs *order = &search->order;
    if (order->count == 0) return;
    uint32_t last_key = coarse_descending_key(span * coarse_score(pair_row(order->items[0])));
    uint64_t stop = search->effort.work + allowance;
    for (size_t i = 0; i < order->count && search->effort.work < stop; i++) {
        if (pair_row(order->items[i]) > last_key) break;
        uint32_t soon = pair_key(order->items[MIN(i + FETCH_AHEAD, order->count - 1)]);
        id_list_prefetch_start(
            snapshot_following(search->query->snapshot, search->reached[soon].account.node));
        uint32_t slot = pair_key(order->items[i]);
        take_step(search, slot, (frozen ? frozen : search->reached)[slot].walks);
        search->effort.work++;
    }
}

static void search_to_depth(struct search *search, uint32_t depth) {
    for (; search->effort.depth < depth; search->effort.depth++) {
        if (!find_steps(search, 0, false)) continue;
        size_t bytes = search->index.count * sizeof *search->reached;
        struct reached *frozen = memcpy(mem_alloc(bytes), search->reached, bytes);
        take_steps(search, 0, search_budget_left(search) / 2, frozen);
        free(frozen);
    }
    find_steps(search, 0, true);
    take_steps(search, 0, search_budget_left(search), NULL);
}

/* Whether pull_to_posters() would find every gain that could count. */
static bool is_within_pull(const struct search *search) {
    if (!gain_needs_posters(&search->gain)) return false;
    double heaviest = search_heaviest_open(search);
    double beyond = heaviest * pow(search->alpha_beta, PULL_POSTERS_REACH + 1) * TYPICAL_GAIN;
    return heaviest > 0 && beyond < WORTH_WALKING * MAX(search->floor, TR_NEGLIGIBLE);
}

static void search_adaptively(struct search *search) {
    uint64_t spare = search->query->snapshot->follow_count / SPARE_ONE_IN;
    spare = MIN(MAX(spare, LEAST_SPARE), search->budget / SPARE_GETS_ONE_IN);
    uint64_t patience = PROSPECTING_SPARES * spare;
    uint64_t pull_at = WORK_PER_POSTER * gain_poster_count(&search->gain);
    for (;; search->effort.depth++) {
        search->floor = tr_last_wanted(search->query, search->scores, search->floor);
        if (search_budget_left(search) == 0 || search->effort.depth == MOST_ROUNDS) break;
        if (search->floor == 0 && search->effort.work >= pull_at && is_within_pull(search)) {
            uint64_t most = PULL_PER_WORK * MAX(search->effort.work, patience);
            if (pull_to_posters(search, MIN(search_budget_left(search) / 2, most))) continue;
            pull_at = 2 * search->effort.work;
        }
        search->prospecting = search->floor == 0 || search->effort.work < patience;
        uint64_t allowance = MIN(search_budget_left(search), search->budget / ROUND_GETS_ONE_IN);
        /* In rounds that double the work, so as to stop soon after enough are found. */
        if (search->prospecting) allowance = MIN(allowance, MAX(search->effort.work, patience));
        /* While too few are found, any score that is not negligible would be wanted. */
        bool any = find_steps(search, WORTH_WALKING * MAX(search->floor, TR_NEGLIGIBLE), false);
        if (!any && search->effort.work < spare) {
            allowance = spare - search->effort.work;
            any = find_steps(search, MAX(WORTH_SPARE * search->floor, TR_NEGLIGIBLE), false);
        }
        if (!any) break;
        take_steps(search, ROUND_SPAN, allowance, NULL);
    }
    uint64_t allowance = MIN(search_budget_left(search), search->budget / CONTENDERS_GET_ONE_IN);
    if (search->floor > 0) pull_to_contenders(search, allowance);
}

/* Returns whether the model knows of any follow on the query's topics. */
static bool classify_topics(struct search *search) {
    const struct tr_model *model = search->query->model;
    struct topic_set listed = {model->topics, model->topic_count};
    bool any_followed = false;
    for (uint32_t i = 0; i < search->query->topics->count; i++) {
        topic_id topic = search->query->topics->topics[i].id;
        if (topic == NO_ID) continue;
        *(topic_set_find(listed, topic) != NO_ID ? &search->listed : &search->unlisted) |=
            UINT64_C(1) << i;
        any_followed |= authority_most_follows(model->authority, topic) > 0;
    }
    return any_followed;
}

static void prepare(struct search *search) {
    const struct tr_model *model = search->query->model;
    if (gain_poster_count(&search->gain) <= search->budget / SIFTING_GETS_ONE_IN) {
        gain_sift_posters(&search->gain);
    }
    search->landmarks = sieve_create(model->landmark_count, search->query->snapshot->node_count);
    for (uint32_t i = 0; i < model->landmark_count; i++) {
        sieve_add(search->landmarks, model->landmarks[i].node);
    }
    search_make_room(search, FIRST_ROOM);
}

static void run(struct search *search) {
    const struct tr_query *query = search->query;
    bool any_followed = classify_topics(search);
    bool current = query->model->authority && query->model->seq >= query->snapshot->changed_seq;
    if ((search->listed | search->unlisted) == 0 || (current && !any_followed)) return;
    prepare(search);
    walk_follows(search, gain_user_of(&search->gain, query->asker), (struct walks){.open = 1});
    search->effort.depth = 1;
    if (query->depth > 0) {
        search_to_depth(search, query->depth);
    } else if (any_followed || query->model->authority == NULL || search->scores->count > 0) {
        search_adaptively(search);
    } else {
        search_to_depth(search, 2); /* Only a follow newer than the model could gain. */
    }
}

struct tr_effort tr_approximate(const struct tr_query *query, struct tally *scores) {
    const struct tr_model *model = query->model;
    struct search search = {.query = query,
                            .scores = scores,
                            .beta = model->beta,
                            .alpha_beta = model->settings.alpha * model->beta,
                            .prospecting = true,
                            .budget = query->budget ? query->budget : model->settings.query_budget};
    gain_init(&search.gain, query->snapshot, model->authority, query->topics);
    gain_factors(&search.gain, search.factors);
    run(&search);
    gain_free(&search.gain);
    sieve_free(&search.landmarks);
    slot_index_free(&search.index);
    free(search.reached);
    pairs_free(&search.order);
    return search.effort;
}
