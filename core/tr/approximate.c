/* Method `tr`: a best-first search over walks from the asker, within a budget of follows read.
 *
 * Each reached account holds the walks that end there and have not been extended yet. A round
 * expands the most promising accounts: along their follows or, at a landmark, through its lists,
 * which stand for all the ways to go on. No walk is counted twice, so every score is a lower bound.
 *
 * With a depth, every account is expanded in every round, which is the published method. Without
 * one, an account is expanded only if that could move the wanted scores, so the search goes deep
 * exactly where too little has been found. It also works backwards, along followers, in two cases
 * where few accounts matter: from the posters of a rare topic, and to break near-ties at the end.
 */
#include "core/tr/approximate.h"

#include <math.h>

#include "core/base/sort.h"
#include "core/tr/gain.h"
#include "core/tr/lists.h"

/* Each is the least that a step must be able to add, as a share of the last wanted score. */
#define WORTH_EXPANDING 0.05
#define WORTH_EXPANDING_CHEAPLY 1e-5 /* Before the minimum work has been done. */
#define WORTH_READING 0.03           /* The next entry of a landmark's list. */
#define WORTH_LOOKING_UP 1e-4        /* A gain, while breaking ties. */

/* What a follow on the topic is assumed to gain, before it is looked up. */
#define TYPICAL_GAIN 0.125
/* A round leaves for later the accounts that promise less than this share of the best. */
#define ROUND_SPAN 0.01
/* The backward search goes a follow further only if one walk could add this share to its total. */
#define WORTH_GOING_FURTHER 0.02
/* Scores within this factor of the last wanted one could still change places with it. */
#define NEAR_TIE 0.9

/* The most of the budget that goes to each of these. */
#define MIN_WORK_BUDGET_SHARE 0.25
#define ROUND_BUDGET_SHARE (1.0 / 3)
#define ACCOUNT_BUDGET_SHARE 0.25
#define TIE_BUDGET_SHARE 0.1
#define FILTER_BUDGET_SHARE 0.25 /* Building the Bloom filter of posters. */

enum {
    MAX_ROUNDS = 64,
    /* The minimum work is done even when little seems left to find. It grows with the graph, since
     * long walks count for more in a large one. */
    MIN_WORK = 500,
    FOLLOWS_PER_MIN_WORK = 2000,
    /* With enough results in hand, stop expanding off-topic accounts after this multiple of the
     * minimum work. */
    OFF_TOPIC_WORK_FACTOR = 4,
    /* The backward search sees gains this many follows beyond the held walks. */
    BACKWARD_REACH = 3,
    WORK_PER_POSTER = 16, /* What starting it from one account costs, in follows walked. */
    BACKWARD_WORK_FACTOR =
        12, /* It may read this many follows for each walked, as they cost less. */
    LOOKUP_BATCH = 32,
    PREFETCH_AHEAD = 4,
    INITIAL_ACCOUNTS = 2000, /* Most searches reach fewer, and never have to grow their arrays. */
};

struct walk_sums {
    double score; /* Their TR. */
    double open;  /* Their Katz with alpha * beta. */
    /* The same for walks that have passed a landmark. Its lists have accounted for their gains on
     * listed topics, but they go on for the sake of the others. */
    double past;
};

struct reached {
    struct gain_target account;
    struct walk_sums walks;
};

struct tr_search {
    const struct tr_query *query;
    const struct snapshot *snapshot;
    struct sparse_tally *scores;
    double least; /* See tr_search_scores(). */
    struct gain gain;
    double factors[TOPIC_QUERY_CAPACITY];
    uint64_t listed;   /* Bits for the query's topics that have lists. */
    uint64_t unlisted; /* Bits for those that do not, but may gain. */
    double beta;
    double alpha_beta;
    double floor; /* A lower bound on the last wanted score. */
    /* Whether to expand accounts whose follows cannot gain, in case the next ones can. On a rare
     * topic that is nearly all of the work. */
    bool expand_off_topic;
    uint64_t budget;
    struct tr_effort effort;
    struct bloom_filter landmarks;

    /* The accounts that hold walks, in order of first sight. Many others have only a score. */
    struct reached *reached;
    uint32_t reached_count;
    size_t reached_capacity;
    uint32_t *slots; /* By number in `scores`: the place in `reached`, plus 1; or 0. */
    size_t slot_capacity;

    struct pairs order; /* Of the current round: a sort key, and a slot or an account. */
};

static uint64_t budget_left(const struct tr_search *search) {
    return search->budget - MIN(search->effort.work, search->budget);
}

static uint64_t budget_share(const struct tr_search *search, double share) {
    return MIN(budget_left(search), (uint64_t)(share * (double)search->budget));
}

/* For so many more scores. */
static void reserve(struct tr_search *search, size_t extra) {
    sparse_tally_reserve(search->scores, extra);
    NUMBERING_EXTEND(&search->scores->numbers, search->slots, search->slot_capacity);
}

/* For so many more calls of reach(). It may move `reached`. */
static void reserve_reached(struct tr_search *search, size_t extra) {
    reserve(search, extra);
    MEM_RESERVE(search->reached, search->reached_capacity, search->reached_count + extra);
}

/* NULL unless the account has been reached. */
static inline struct reached *find_reached(const struct tr_search *search, node_id node) {
    uint32_t slot = search->slots[numbering_find(&search->scores->numbers, node)];
    return slot ? &search->reached[slot - 1] : NULL;
}

/* Free of branches, since an account is new about as often as not. */
static inline struct reached *reach(struct tr_search *search, node_id node, double **score) {
    uint32_t number = numbering_add(&search->scores->numbers, node);
    *score = &search->scores->sums[number];
    uint32_t known = search->slots[number];
    search->reached[search->reached_count] = (struct reached){.account = gain_target_of(node)};
    search->reached_count += known == 0;
    uint32_t slot = known | (search->reached_count & (0U - (known == 0)));
    search->slots[number] = slot;
    return &search->reached[slot - 1];
}

static inline struct gain_user as_user(const struct tr_search *search, struct reached *reached) {
    node_id node = reached->account.node;
    return (struct gain_user){node, gain_needs_labels(&search->gain, node),
                              gain_target_topics(&search->gain, &reached->account)};
}

/* The walks after one more follow, without what they gain on it. */
static inline struct walk_sums lengthen(const struct tr_search *search, struct walk_sums walks) {
    return (struct walk_sums){search->beta * walks.score, search->alpha_beta * walks.open,
                              search->alpha_beta * walks.past};
}

/* What lengthened walks gain on the follow from `user` to `target`. */
static inline double gain_on(struct tr_search *search, struct gain_user user,
                             struct gain_target *target, struct walk_sums carried) {
    uint64_t gaining = gain_of(&search->gain, user, target);
    if (gaining == 0) return 0;
    return carried.open * gain_sum(&search->gain, gaining, search->factors) +
           carried.past * gain_sum(&search->gain, gaining & search->unlisted, search->factors);
}

/* The forward search. */

/* An account that follows too many for the budget is sampled at even intervals. */
static void walk_follows(struct tr_search *search, struct gain_user user, struct walk_sums walks) {
    struct id_list following = snapshot_following(search->snapshot, user.node);
    uint64_t allowed = budget_share(search, ACCOUNT_BUDGET_SHARE);
    if (following.count == 0 || allowed == 0) return;
    uint32_t stride = (uint32_t)((following.count + allowed - 1) / allowed);
    struct walk_sums carried = lengthen(search, walks);
    reserve_reached(search, following.count / stride + 1);
    search->effort.work += following.count / stride;
    uint32_t at = 0;
    ID_LIST_FOREACH_BLOCK(block, following) {
        if (user.topics && stride == 1) gain_prefetch(&search->gain, block.ids, block.count);
        for (; at < block.count; at += stride) {
            double *sum = NULL;
            struct reached *to = reach(search, block.ids[at], &sum);
            double score = carried.score + gain_on(search, user, &to->account, carried);
            *sum += score;
            to->walks.score += score;
            to->walks.open += carried.open;
            to->walks.past += carried.past;
        }
        at -= block.count;
    }
}

/* A list can raise the floor by itself, which spares reading all of it when nothing else is known.
 */
static void read_list(struct tr_search *search, struct landmark_list list, double factor) {
    const struct tr_query *query = search->query;
    uint32_t count = (uint32_t)MIN(list.count, budget_left(search));
    double share = query->depth ? 0 : WORTH_READING;
    reserve(search, count);
    uint32_t found = 0;
    uint32_t at = 0;
    for (; at < count; at++) {
        struct list_entry entry = list.entries[at];
        double score = factor * entry.score;
        if (score <= share * search->floor + search->least) break;
        if (entry.node >= search->snapshot->node_count) continue;
        search->scores->sums[numbering_add(&search->scores->numbers, entry.node)] += score;
        if (share > 0 && score > search->floor && tr_is_eligible(query, entry.node) &&
            ++found == query->wanted) {
            search->floor = score;
        }
    }
    search->effort.work += at;
}

/* Which of the landmark's lists is for the query's topic at that index; NO_ID if none is. */
static uint32_t list_for(const struct tr_search *search, const struct landmark_lists *lists,
                         uint64_t topic) {
    struct topic_set topics = {lists->topics, lists->topic_count};
    return topic_set_find(topics, search->query->topics->topics[topic].id);
}

/* NULL unless the account is a landmark with a list for each of the query's listed topics. */
static const struct landmark_lists *lists_of(const struct tr_search *search, node_id node) {
    if (!bloom_may_have(search->landmarks, node)) return NULL;
    const struct landmark *landmark = tr_model_find(search->query->model, node);
    if (landmark == NULL || landmark->lists == NULL) return NULL;
    FOREACH_BIT(topic, search->listed) {
        if (list_for(search, landmark->lists, topic) == NO_ID) return NULL;
    }
    return landmark->lists;
}

/* About the most that expanding an account could add to a score. `can_gain` has the topics on which
 * its own follows could gain; other walks must wait for the follow after. */
static double promise_of(const struct tr_search *search, struct walk_sums walks,
                         uint64_t can_gain) {
    double now = (can_gain ? walks.open : 0) + (can_gain & search->unlisted ? walks.past : 0);
    double later = search->expand_off_topic ? search->alpha_beta * (walks.open + walks.past) : 0;
    return search->beta * walks.score + search->alpha_beta * TYPICAL_GAIN * (now + later);
}

/* Puts in `order` the accounts whose promise is above `least`, the most promising first, and
 * returns whether there are any. Profiles are looked up in batches, so that their cache misses
 * overlap, and only for accounts that would pass if they were on every topic. */
static bool plan_round(struct tr_search *search, double least, bool landmarks_only) {
    search->order.count = 0;
    for (uint32_t slot = 0; slot < search->reached_count;) {
        uint32_t slots[LOOKUP_BATCH] = {0};
        node_id nodes[LOOKUP_BATCH];
        size_t count = 0;
        for (; slot < search->reached_count && count < LOOKUP_BATCH; slot++) {
            slots[count] = slot;
            nodes[count] = search->reached[slot].account.node;
            count += promise_of(search, search->reached[slot].walks, UINT64_MAX) > least;
        }
        if (!landmarks_only) gain_prefetch(&search->gain, nodes, count);
        for (size_t i = 0; i < count; i++) {
            struct reached *reached = &search->reached[slots[i]];
            bool has_lists = lists_of(search, reached->account.node) != NULL;
            if (landmarks_only && !has_lists) continue;
            uint64_t can_gain =
                gain_user_reach(as_user(search, reached)) | (has_lists ? search->listed : 0);
            double promise = promise_of(search, reached->walks, can_gain);
            if (promise > least)
                pairs_add(&search->order, coarse_descending_key(promise), slots[i]);
        }
    }
    pairs_sort_rows(&search->order);
    return search->order.count > 0;
}

/* Expands the planned accounts that promise at least `span` times the first, for up to `allowance`
 * of work. With `frozen`, a copy of `reached` as the round began, a walk grows by just one follow.
 */
static void run_round(struct tr_search *search, double span, uint64_t allowance,
                      const struct reached *frozen) {
    const struct pairs *order = &search->order;
    if (order->count == 0) return;
    uint32_t last_key = coarse_descending_key(span * coarse_score(pair_row(order->items[0])));
    uint64_t stop = search->effort.work + allowance;
    for (size_t i = 0; i < order->count && search->effort.work < stop; i++) {
        if (pair_row(order->items[i]) > last_key) break;
        uint32_t soon = pair_key(order->items[MIN(i + PREFETCH_AHEAD, order->count - 1)]);
        id_list_prefetch_start(
            snapshot_following(search->snapshot, search->reached[soon].account.node));

        uint32_t slot = pair_key(order->items[i]);
        struct walk_sums walks = (frozen ? frozen : search->reached)[slot].walks;
        struct walk_sums *held = &search->reached[slot].walks;
        *held =
            (struct walk_sums){MAX(held->score - walks.score, 0), MAX(held->open - walks.open, 0),
                               MAX(held->past - walks.past, 0)};
        struct gain_user user = as_user(search, &search->reached[slot]);
        const struct landmark_lists *lists = lists_of(search, user.node);
        if (lists == NULL) {
            walk_follows(search, user, walks);
        } else {
            search->effort.landmarks_met++;
            FOREACH_BIT(topic, search->listed) {
                read_list(search, landmark_list_at(lists, list_for(search, lists, topic)),
                          walks.open * search->factors[topic]);
            }
            read_list(search, landmark_list_at(lists, lists->topic_count), walks.score);
            if (search->unlisted && search->query->depth == 0) {
                walk_follows(search, user, (struct walk_sums){.past = walks.open + walks.past});
            }
        }
        search->effort.work++;
    }
}

/* The backward search. Without a taxonomy, a follow gains only if it has an explicit label or joins
 * two posters of a topic. On a rare topic it is far cheaper to pull the held walks to those few
 * follows than to push the walks everywhere. */

/* An account with a follow that gains, and the held walks that are on their way to it. */
struct gain_source {
    struct gain_user user;
    struct walk_sums arriving;
    bool distant; /* Walks that are two follows away could count. */
};

/* The most that any account holds of walks that may still gain. */
static double heaviest_open(const struct tr_search *search) {
    double heaviest = 0;
    for (uint32_t slot = 0; slot < search->reached_count; slot++) {
        struct walk_sums walks = search->reached[slot].walks;
        heaviest = MAX(heaviest, walks.open + walks.past);
    }
    return heaviest;
}

/* Whether the backward search would find every gain that could count. */
static bool is_within_backward_reach(const struct tr_search *search) {
    if (search->query->topics->taxonomy) return false;
    double heaviest = heaviest_open(search);
    double beyond = heaviest * pow(search->alpha_beta, BACKWARD_REACH + 1) * TYPICAL_GAIN;
    return heaviest > 0 && beyond < WORTH_EXPANDING * MAX(search->floor, TR_NEGLIGIBLE);
}

/* Lists the posters of the query's topics and the accounts that have explicit labels, ascending.
 * Returns false if the latter are too many for the work done so far. */
static bool list_possible_sources(const struct tr_search *search, struct id_array *out) {
    const struct snapshot *snapshot = search->snapshot;
    node_id node = snapshot->labels.count ? snapshot_next_labelled(snapshot, 0) : NO_ID;
    for (; node != NO_ID; node = snapshot_next_labelled(snapshot, node + 1)) {
        if (out->count >= search->effort.work / WORK_PER_POSTER) return false;
        id_array_add(out, node);
    }
    for (uint32_t i = 0; i < search->query->topics->count; i++) {
        struct id_list posters = snapshot_posters(snapshot, search->query->topics->topics[i].id);
        if (posters.count == 0) continue;
        MEM_RESERVE(out->ids, out->capacity, out->count + posters.count);
        id_list_copy(posters, out->ids + out->count);
        out->count += posters.count;
    }
    if (out->count > 0) out->count = sort_unique_u32(out->ids, out->count);
    return true;
}

static bool follow_gains(struct gain *gain, struct gain_user user, node_id target) {
    if (user.needs_labels) return gain_of_label(gain, user.node, target) != 0;
    return (gain_topics(gain, target) & user.topics) != 0;
}

/* Counts reading the list as work, unless that would bring the work to `stop`. */
static bool afford(struct tr_search *search, struct id_list list, uint64_t stop) {
    if (search->effort.work + list.count >= stop) return false;
    search->effort.work += list.count + 1;
    return true;
}

static void add_held(const struct tr_search *search, node_id node, double factor,
                     struct walk_sums *sum) {
    const struct reached *reached = find_reached(search, node);
    if (reached == NULL) return;
    sum->open += factor * reached->walks.open;
    sum->past += factor * reached->walks.past;
}

/* Scores every follow that gains, so that the held walks have nothing more to gain from any. If
 * that takes over `allowance` of work, it returns false and changes no walk or score. */
static bool search_backward(struct tr_search *search, uint64_t allowance) {
    const struct snapshot *snapshot = search->snapshot;
    uint64_t stop = search->effort.work + allowance;
    struct id_array possible = {0};
    struct gain_source *sources = NULL;
    size_t count = 0;
    size_t capacity = 0;
    bool done = false;

    /* Find the accounts that have a follow that gains. */
    if (!list_possible_sources(search, &possible)) goto cleanup;
    for (size_t i = 0; i < possible.count; i++) {
        node_id soon = possible.ids[MIN(i + PREFETCH_AHEAD, possible.count - 1)];
        id_list_prefetch_start(snapshot_following(snapshot, soon));
        struct id_list following = snapshot_following(snapshot, possible.ids[i]);
        if (!afford(search, following, stop)) goto cleanup;
        struct gain_user user = gain_user_of(&search->gain, possible.ids[i]);
        ID_LIST_FOREACH(target, following) {
            if (!follow_gains(&search->gain, user, target)) continue;
            MEM_RESERVE(sources, capacity, count + 1);
            sources[count++] = (struct gain_source){.user = user};
            break;
        }
    }

    /* Pull the walks that are one follow away, and price the pull from two away before it starts.
     */
    double two_follows = search->alpha_beta * search->alpha_beta;
    double heaviest_distant = two_follows * heaviest_open(search);
    uint64_t distant_work = 0;
    for (size_t i = 0; i < count; i++) {
        struct walk_sums *sum = &sources[i].arriving;
        struct id_list followers = snapshot_followers(snapshot, sources[i].user.node);
        if (!afford(search, followers, stop)) goto cleanup;
        add_held(search, sources[i].user.node, 1, sum);
        ID_LIST_FOREACH(follower, followers) add_held(search, follower, search->alpha_beta, sum);
        sources[i].distant = heaviest_distant >= WORTH_GOING_FURTHER * (sum->open + sum->past);
        if (!sources[i].distant) continue;
        ID_LIST_FOREACH(follower, followers) {
            distant_work += snapshot_followers(snapshot, follower).count;
        }
        if (search->effort.work + distant_work > stop) goto cleanup;
    }
    if (search->effort.work + distant_work > stop) goto cleanup;
    search->effort.work += distant_work;

    for (size_t i = 0; i < count; i++) {
        struct gain_source source = sources[i];
        if (source.distant) {
            struct id_list followers = snapshot_followers(snapshot, source.user.node);
            ID_LIST_FOREACH(follower, followers) {
                id_list_prefetch_start(snapshot_followers(snapshot, follower));
            }
            ID_LIST_FOREACH(follower, followers) {
                ID_LIST_FOREACH(further, snapshot_followers(snapshot, follower)) {
                    add_held(search, further, two_follows, &source.arriving);
                }
            }
        }
        struct walk_sums carried = lengthen(search, source.arriving);
        ID_LIST_FOREACH(target, snapshot_following(snapshot, source.user.node)) {
            if (!follow_gains(&search->gain, source.user, target)) continue;
            reserve_reached(search, 1);
            double *sum = NULL;
            struct reached *to = reach(search, target, &sum);
            double score = gain_on(search, source.user, &to->account, carried);
            *sum += score;
            to->walks.score += score;
        }
    }
    for (uint32_t slot = 0; slot < search->reached_count; slot++) {
        search->reached[slot].walks.open = search->reached[slot].walks.past = 0;
    }
    done = true;
cleanup:
    free(possible.ids);
    free(sources);
    return done;
}

/* Accounts that one short walk reaches often tie, and only longer walks tell them apart. This pulls
 * the held walks one follow further to those near the last wanted score, reading at most
 * `allowance` follows. It must come last, because it leaves those walks held. */
static void break_ties(struct tr_search *search, uint64_t allowance) {
    const struct snapshot *snapshot = search->snapshot;
    struct sparse_tally *scores = search->scores;
    struct pairs *order = &search->order;
    order->count = 0;
    for (uint32_t i = 1; i < scores->numbers.count; i++) {
        node_id node = scores->numbers.ids[i];
        if (scores->sums[i] < NEAR_TIE * search->floor) continue;
        if (!tr_is_eligible(search->query, node)) continue;
        pairs_add(order, descending_key((float)scores->sums[i]), node);
        snapshot_prefetch(snapshot, COLUMN_FOLLOWERS, node);
    }
    if (order->count <= search->query->wanted) return;
    pairs_sort_rows(order);

    bool only_posters_gain = snapshot->labels.count == 0 && search->query->topics->taxonomy == NULL;
    for (size_t i = 0; i < order->count; i++) {
        node_id soon = pair_key(order->items[MIN(i + PREFETCH_AHEAD, order->count - 1)]);
        id_list_prefetch_start(snapshot_followers(snapshot, soon));
        node_id node = pair_key(order->items[i]);
        double *sum = &scores->sums[numbering_find(&scores->numbers, node)];
        if (*sum * NEAR_TIE * NEAR_TIE > search->floor) continue;
        struct id_list followers = snapshot_followers(snapshot, node);
        if (followers.count > allowance / 2) continue;
        allowance -= followers.count;
        search->effort.work += followers.count;

        struct gain_target target = gain_target_of(node);
        bool may_gain = gain_target_topics(&search->gain, &target) != 0 || !only_posters_gain;
        double score = 0;
        ID_LIST_FOREACH(follower, followers) {
            struct reached *from = find_reached(search, follower);
            if (from == NULL) continue;
            struct walk_sums carried = lengthen(search, from->walks);
            score += carried.score;
            if (may_gain && carried.open + carried.past > WORTH_LOOKING_UP * search->floor) {
                score += gain_on(search, as_user(search, from), &target, carried);
            }
        }
        *sum += score;
    }
}

static void search_to_depth(struct tr_search *search, uint32_t depth) {
    for (; search->effort.depth < depth; search->effort.depth++) {
        if (!plan_round(search, 0, false)) continue;
        size_t bytes = search->reached_count * sizeof *search->reached;
        struct reached *frozen = memcpy(mem_alloc(bytes), search->reached, bytes);
        run_round(search, 0, budget_left(search) / 2, frozen);
        free(frozen);
    }
    /* The lists of landmarks at the rim only add walks longer than those asked for. */
    if (search->least > 0) return;
    plan_round(search, 0, true);
    run_round(search, 0, budget_left(search), NULL);
}

/* Raises the floor to the score of the last wanted eligible account, if there are enough. */
static void raise_floor(struct tr_search *search) {
    const struct sparse_tally *scores = search->scores;
    if (search->query->wanted == 0 || scores->numbers.count <= search->query->wanted) return;
    struct top_list top;
    top_list_init(&top, search->query->wanted, NULL);
    top.floor = search->floor;
    for (uint32_t i = 1; i < scores->numbers.count; i++) {
        if (scores->sums[i] > top.floor && tr_is_eligible(search->query, scores->numbers.ids[i])) {
            top_list_offer(&top, i, scores->sums[i]);
        }
    }
    search->floor = top.floor;
    top_list_free(&top);
}

static bool any_score(const struct sparse_tally *scores) {
    for (uint32_t i = 1; i < scores->numbers.count; i++) {
        if (scores->sums[i] > 0) return true;
    }
    return false;
}

static void search_adaptively(struct tr_search *search) {
    uint64_t min_work = MAX(search->snapshot->follow_count / FOLLOWS_PER_MIN_WORK, MIN_WORK);
    min_work = MIN(min_work, (uint64_t)(MIN_WORK_BUDGET_SHARE * (double)search->budget));
    uint64_t off_topic_work = OFF_TOPIC_WORK_FACTOR * min_work;
    uint64_t backward_at = WORK_PER_POSTER * gain_poster_count(&search->gain);
    for (;; search->effort.depth++) {
        raise_floor(search);
        if (budget_left(search) == 0 || search->effort.depth == MAX_ROUNDS) break;
        bool too_few = search->floor == 0;
        if (too_few && search->effort.work >= backward_at && is_within_backward_reach(search)) {
            uint64_t most = BACKWARD_WORK_FACTOR * MAX(search->effort.work, off_topic_work);
            if (search_backward(search, MIN(budget_left(search) / 2, most))) continue;
            backward_at = 2 * search->effort.work;
        }
        uint64_t work = search->effort.work;
        uint64_t allowance = budget_share(search, ROUND_BUDGET_SHARE);
        search->expand_off_topic = too_few || work < off_topic_work;
        /* Such rounds at most double the work, so as to stop soon after enough are found. */
        if (search->expand_off_topic) allowance = MIN(allowance, MAX(work, off_topic_work));
        /* While too few are found, any score that is not negligible would be wanted. */
        bool any = plan_round(search, WORTH_EXPANDING * MAX(search->floor, TR_NEGLIGIBLE), false);
        if (!any && work < min_work) {
            allowance = min_work - work;
            any = plan_round(search, MAX(WORTH_EXPANDING_CHEAPLY * search->floor, TR_NEGLIGIBLE),
                             false);
        }
        if (!any) break;
        run_round(search, ROUND_SPAN, allowance, NULL);
    }
    if (search->floor > 0) break_ties(search, budget_share(search, TIE_BUDGET_SHARE));
}

struct tr_effort tr_search_scores(const struct tr_query *query, double least,
                                  struct sparse_tally *scores) {
    sparse_tally_reset(scores, query->snapshot->node_count);
    const struct tr_model *model = query->model;
    struct tr_search search = {.query = query,
                               .snapshot = query->snapshot,
                               .scores = scores,
                               .beta = model->beta,
                               .alpha_beta = model->settings.alpha * model->beta,
                               .least = least,
                               .expand_off_topic = least == 0,
                               .budget =
                                   query->budget ? query->budget : model->settings.query_budget};

    struct topic_set listed = {model->topics, model->topic_count};
    bool any_followed = false; /* Whether the model knows of a follow on the query's topics. */
    for (uint32_t i = 0; i < query->topics->count; i++) {
        topic_id topic = query->topics->topics[i].id;
        if (topic == NO_ID) continue;
        *(topic_set_find(listed, topic) != NO_ID ? &search.listed : &search.unlisted) |= UINT64_C(1)
                                                                                         << i;
        any_followed |= authority_most_follows(model->authority, topic) > 0;
    }
    bool current = model->authority && model->seq >= query->snapshot->changed_seq;
    if ((search.listed | search.unlisted) == 0 || (current && !any_followed)) return search.effort;

    gain_init(&search.gain, query->snapshot, model->authority, query->topics);
    gain_factors(&search.gain, search.factors);
    if (gain_poster_count(&search.gain) <= budget_share(&search, FILTER_BUDGET_SHARE)) {
        gain_filter_posters(&search.gain);
    }
    search.landmarks = bloom_create(model->landmark_count, query->snapshot->node_count);
    for (uint32_t i = 0; i < model->landmark_count; i++) {
        bloom_add(search.landmarks, model->landmarks[i].node);
    }
    reserve_reached(&search, INITIAL_ACCOUNTS);

    walk_follows(&search, gain_user_of(&search.gain, query->asker), (struct walk_sums){.open = 1});
    search.effort.depth = 1;
    if (query->depth > 0) {
        search_to_depth(&search, query->depth);
    } else if (any_followed || model->authority == NULL || any_score(scores)) {
        search_adaptively(&search);
    } else {
        search_to_depth(&search, 2); /* Only a follow newer than the model could gain. */
    }

    gain_free(&search.gain);
    bloom_free(&search.landmarks);
    free(search.slots);
    free(search.reached);
    pairs_free(&search.order);
    return search.effort;
}

struct tr_effort tr_approximate(const struct tr_query *query, struct tally *scores) {
    struct sparse_tally found = {0};
    struct tr_effort effort = tr_search_scores(query, 0, &found);
    for (uint32_t i = 1; i < found.numbers.count; i++) {
        if (found.sums[i] > 0) tally_add(scores, found.numbers.ids[i], found.sums[i]);
    }
    sparse_tally_free(&found);
    return effort;
}
