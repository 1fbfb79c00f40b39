/* Method `tr`. Each reached account holds the walks that end there and have not been passed on. A
 * round passes on those of the most promising accounts: along their follows or, at a landmark,
 * through its lists, which stand for all the ways to go on. No walk is counted twice, so every
 * score is a lower bound.
 *
 * With a depth, every account takes part in every round, which is the published method. Without
 * one, an account takes part only if it could move the wanted scores, so the search goes deep
 * exactly where too little has been found. */
#include "core/tr/gain.h"
#include "core/tr/lists.h"
#include "core/tr/ranking.h"
#include "core/tr/slot_index.h"

/* What must be in prospect, as a share of the last wanted score, to walk from an account; to do so
 * with spare work; to read on in a list; and to look up a gain while polishing. */
#define WORTH_WALKING 0.05
#define WORTH_SPARE 1e-5
#define WORTH_READING 0.03
#define WORTH_POLISHING 1e-4
#define TYPICAL_GAIN 0.125
/* A round leaves for later the accounts that promise less than this share of the best. */
#define ROUND_SPAN 0.01
/* Scores within this factor of the last wanted one could still change places with it. */
#define CONTENDING 0.9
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
    POLISH_GETS_ONE_IN = 10,
};

struct walks {
    double score; /* Their TR. */
    double open;  /* Their Katz with alpha * beta. */
    /* The same for walks that have passed a landmark. Its lists have accounted for their gains on
     * listed topics, but they go on for the sake of the others. */
    double past;
};

struct reached {
    struct gain_target account;
    struct walks walks;
};

/* An account that is to take part in a round. */
struct step {
    uint32_t slot;
    struct gain_user user;
    const struct landmark_lists *lists;
    double promise;     /* About what it would add to each account that it follows. */
    struct walks walks; /* As the round began, so that a round adds just one follow to a walk. */
};

struct search {
    const struct tr_query *query;
    struct tally *scores;
    struct gain gain;
    double factors[TOPIC_QUERY_CAPACITY];
    uint64_t listed;   /* The query's topics that have lists, */
    uint64_t unlisted; /* and those that do not but may gain. */
    double beta;
    double alpha_beta;
    double floor; /* A lower bound on the last wanted score. */
    /* Whether to walk from accounts whose follows cannot gain, in case the next ones can. On a rare
     * topic that is nearly all of the work. */
    bool prospecting;
    uint64_t budget;
    struct tr_effort effort;
    struct slot_index index;
    struct reached *reached;
    size_t reached_capacity;
    struct step *steps;
    size_t step_count;
    size_t step_capacity;
    double best_promise;
    struct pairs order;
};

static uint64_t budget_left(const struct search *search) {
    return search->budget - MIN(search->effort.work, search->budget);
}

static void make_room(struct search *search, size_t extra) {
    slot_index_reserve(&search->index, extra);
    MEM_RESERVE(search->reached, search->reached_capacity, search->index.count + extra);
}

static struct reached *reach(struct search *search, node_id node) {
    struct slot_cell *cell = slot_index_cell(&search->index, node);
    if (cell->slot == NO_ID) {
        slot_index_claim(&search->index, cell, node);
        search->reached[cell->slot] = (struct reached){.account = gain_target_of(node)};
    }
    return &search->reached[cell->slot];
}

static struct gain_user user_of(const struct search *search, struct reached *reached) {
    node_id node = reached->account.node;
    return (struct gain_user){node, gain_is_intricate(&search->gain, node),
                              gain_target_topics(&search->gain, &reached->account)};
}

/* After one more follow, but for what they gain on it. */
static struct walks lengthened(const struct search *search, struct walks walks) {
    return (struct walks){search->beta * walks.score, search->alpha_beta * walks.open,
                          search->alpha_beta * walks.past};
}

static inline double gain_on(struct search *search, struct gain_user user,
                             struct gain_target *target, struct walks carried) {
    uint64_t gaining = gain_of(&search->gain, user, target);
    if (gaining == 0) return 0;
    return carried.open * gain_sum(&search->gain, gaining, search->factors) +
           carried.past * gain_sum(&search->gain, gaining & search->unlisted, search->factors);
}

static inline void walk_one(struct search *search, struct gain_user user, struct walks carried,
                            node_id target) {
    struct reached *to = reach(search, target);
    double score = carried.score + gain_on(search, user, &to->account, carried);
    if (score > 0) tally_add(search->scores, target, score);
    to->walks.score += score;
    to->walks.open += carried.open;
    to->walks.past += carried.past;
}

/* An account that follows too many for the budget is walked at even intervals. */
static void walk_follows(struct search *search, struct gain_user user, struct walks walks) {
    struct id_list following = snapshot_following(search->query->snapshot, user.node);
    uint64_t allowed = MIN(budget_left(search), search->budget / ACCOUNT_GETS_ONE_IN);
    if (following.count == 0 || allowed == 0) return;
    uint32_t stride = (uint32_t)((following.count + allowed - 1) / allowed);
    struct walks carried = lengthened(search, walks);
    make_room(search, following.count / stride + 1);
    search->effort.work += following.count / stride;
    uint32_t at = 0;
    for (uint32_t i = 0; i < following.span_count; i++) {
        struct id_span span = id_list_span(following, i);
        if (user.topics && stride == 1) gain_prefetch(&search->gain, span.ids, span.count);
        for (; at < span.count; at += stride) walk_one(search, user, carried, span.ids[at]);
        at -= span.count;
    }
}

/* A list can set the floor by itself, which spares reading all of it when nothing else is known. */
static void read_list(struct search *search, struct landmark_list list, double factor) {
    const struct tr_query *query = search->query;
    uint32_t count = (uint32_t)MIN(list.count, budget_left(search));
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
    const struct landmark *landmark = tr_model_find(search->query->model, node);
    if (landmark == NULL || landmark->lists == NULL) return NULL;
    FOREACH_BIT(topic, search->listed) {
        if (list_place(search, landmark->lists, topic) == NO_ID) return NULL;
    }
    return landmark->lists;
}

static void take_step(struct search *search, const struct step *step) {
    struct walks *held = &search->reached[step->slot].walks;
    struct walks walks = step->walks;
    *held = (struct walks){MAX(held->score - walks.score, 0), MAX(held->open - walks.open, 0),
                           MAX(held->past - walks.past, 0)};
    if (step->lists == NULL) {
        walk_follows(search, step->user, walks);
        return;
    }
    read_lists(search, step->lists, walks);
    if (search->unlisted && search->query->depth == 0) {
        walk_follows(search, step->user, (struct walks){.past = walks.open + walks.past});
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
    struct step step = {
        .slot = slot, .lists = lists_of(search, reached->account.node), .walks = reached->walks};
    if (landmarks_only && step.lists == NULL) return;
    step.user = user_of(search, reached);
    uint64_t can_gain = gain_user_reach(step.user) | (step.lists ? search->listed : 0);
    step.promise = promise_of(search, step.walks, can_gain);
    if (step.promise <= least) return;
    MEM_RESERVE(search->steps, search->step_capacity, search->step_count + 1);
    search->steps[search->step_count++] = step;
    search->best_promise = MAX(search->best_promise, step.promise);
}

/* Lists the accounts whose promise is above `least`, and returns whether there are any. */
static bool find_steps(struct search *search, double least, bool landmarks_only) {
    search->step_count = 0;
    search->best_promise = 0;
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
    return search->step_count > 0;
}

/* Takes the steps that promise at least `least`, best first, for up to `allowance` of work. */
static void take_steps(struct search *search, double least, uint64_t allowance) {
    search->order.count = 0;
    for (uint32_t i = 0; i < search->step_count; i++) {
        double promise = search->steps[i].promise;
        if (promise >= least) pairs_add(&search->order, coarse_descending_key(promise), i);
    }
    pairs_sort_rows(&search->order);
    uint64_t stop = search->effort.work + allowance;
    for (size_t i = 0; i < search->order.count && search->effort.work < stop; i++) {
        node_id soon =
            search->steps[pair_key(search->order.items[MIN(i + 4, search->order.count - 1)])]
                .user.node;
        __builtin_prefetch(snapshot_following(search->query->snapshot, soon).data);
        take_step(search, &search->steps[pair_key(search->order.items[i])]);
        search->effort.work++;
    }
}

static void search_to_depth(struct search *search, uint32_t depth) {
    for (; search->effort.depth < depth; search->effort.depth++) {
        find_steps(search, 0, false);
        take_steps(search, 0, budget_left(search) / 2);
    }
    find_steps(search, 0, true);
    take_steps(search, 0, budget_left(search));
}

/* Adds the held walks that one more follow would bring to the account. */
static void pull_last_follow(struct search *search, node_id node, struct id_list followers) {
    struct gain_target target = gain_target_of(node);
    double score = 0;
    ID_LIST_FOREACH(follower, followers) {
        uint32_t slot = slot_index_cell(&search->index, follower)->slot;
        if (slot == NO_ID) continue;
        struct reached *from = &search->reached[slot];
        struct walks carried = lengthened(search, from->walks);
        score += carried.score;
        if (carried.open + carried.past <= WORTH_POLISHING * search->floor) continue;
        score += gain_on(search, user_of(search, from), &target, carried);
    }
    if (score > 0) tally_add(search->scores, node, score);
    search->effort.work += followers.count;
}

/* Accounts that one short walk reaches often tie, and only longer walks tell them apart. Pulling
 * those to the few contenders costs far less than pushing them everywhere. It must come last, as it
 * leaves the walks where they are. */
static void polish(struct search *search, uint64_t allowance) {
    const struct tally *scores = search->scores;
    search->order.count = 0;
    for (uint32_t i = 0; i < scores->count; i++) {
        node_id node = scores->touched[i];
        if (scores->sums[node] < CONTENDING * search->floor) continue;
        if (!tr_is_eligible(search->query, node)) continue;
        pairs_add(&search->order, descending_key((float)scores->sums[node]), node);
    }
    if (search->order.count <= search->query->wanted) return;
    pairs_sort_rows(&search->order);
    for (size_t i = 0; i < search->order.count; i++) {
        node_id node = pair_key(search->order.items[i]);
        if (scores->sums[node] * CONTENDING * CONTENDING > search->floor) continue;
        struct id_list followers = snapshot_followers(search->query->snapshot, node);
        if (followers.count > allowance / 2) continue;
        allowance -= followers.count;
        pull_last_follow(search, node, followers);
    }
}

static void search_adaptively(struct search *search) {
    uint64_t spare = search->query->snapshot->follow_count / SPARE_ONE_IN;
    spare = MIN(MAX(spare, LEAST_SPARE), search->budget / SPARE_GETS_ONE_IN);
    uint64_t patience = PROSPECTING_SPARES * spare;
    for (;; search->effort.depth++) {
        search->floor = tr_last_wanted(search->query, search->scores, search->floor);
        if (budget_left(search) == 0 || search->effort.depth == MOST_ROUNDS) break;
        search->prospecting = search->floor == 0 || search->effort.work < patience;
        uint64_t allowance = MIN(budget_left(search), search->budget / ROUND_GETS_ONE_IN);
        /* In rounds that double the work, so as to stop soon after enough are found. */
        if (search->prospecting) allowance = MIN(allowance, MAX(search->effort.work, patience));
        /* While too few are found, any score that is not negligible would be wanted. */
        bool any = find_steps(search, WORTH_WALKING * MAX(search->floor, TR_NEGLIGIBLE), false);
        if (!any && search->effort.work < spare) {
            allowance = spare - search->effort.work;
            any = find_steps(search, MAX(WORTH_SPARE * search->floor, TR_NEGLIGIBLE), false);
        }
        if (!any) break;
        take_steps(search, search->best_promise * ROUND_SPAN, allowance);
    }
    if (search->floor > 0)
        polish(search, MIN(budget_left(search), search->budget / POLISH_GETS_ONE_IN));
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

static void run(struct search *search) {
    const struct tr_query *query = search->query;
    bool any_followed = classify_topics(search);
    bool current = query->model->authority && query->model->seq >= query->snapshot->changed_seq;
    if ((search->listed | search->unlisted) == 0 || (current && !any_followed)) return;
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
    slot_index_free(&search.index);
    free(search.reached);
    free(search.steps);
    pairs_free(&search.order);
    return search.effort;
}
