#include "core/tr/pull.h"

#include "core/base/sort.h"

/* What must be in prospect, as a share of the last wanted score, to look up a gain. */
#define WORTH_LOOKING_UP 1e-4
/* A longer pull is made only if one walk could add this share to what a shorter one found. */
#define WORTH_PULLING 0.02
/* Scores within this factor of the last wanted one could still change places with it. */
#define CONTENDING 0.9
enum { FETCH_AHEAD = 4 };

static void pull_last_follow(struct search *search, node_id node, struct id_list followers) {
    struct gain_target target = gain_target_of(node);
    bool posts = gain_target_topics(&search->gain, &target) != 0;
    bool may_gain = posts || !gain_needs_posters(&search->gain);
    double score = 0;
    ID_LIST_FOREACH(follower, followers) {
        uint32_t slot = slot_index_cell(&search->index, follower)->slot;
        if (slot == NO_ID) continue;
        struct reached *from = &search->reached[slot];
        struct walks carried = search_lengthen(search, from->walks);
        score += carried.score;
        if (!may_gain || carried.open + carried.past <= WORTH_LOOKING_UP * search->floor) continue;
        score += search_gain_on(search, search_user(search, from), &target, carried);
    }
    if (score > 0) tally_add(search->scores, node, score);
    search->effort.work += followers.count;
}

void pull_to_contenders(struct search *search, uint64_t allowance) {
    const struct snapshot *snapshot = search->query->snapshot;
    const struct tally *scores = search->scores;
    search->order.count = 0;
    for (uint32_t i = 0; i < scores->count; i++) {
        node_id node = scores->touched[i];
        if (scores->sums[node] < CONTENDING * search->floor) continue;
        if (!tr_is_eligible(search->query, node)) continue;
        pairs_add(&search->order, descending_key((float)scores->sums[node]), node);
        __builtin_prefetch(column_cell(&snapshot->columns[COLUMN_FOLLOWERS], node));
    }
    if (search->order.count <= search->query->wanted) return;
    pairs_sort_rows(&search->order);
    for (size_t i = 0; i < search->order.count; i++) {
        node_id soon = pair_key(search->order.items[MIN(i + FETCH_AHEAD, search->order.count - 1)]);
        __builtin_prefetch(snapshot_followers(snapshot, soon).data);
        node_id node = pair_key(search->order.items[i]);
        if (scores->sums[node] * CONTENDING * CONTENDING > search->floor) continue;
        struct id_list followers = snapshot_followers(snapshot, node);
        if (followers.count > allowance / 2) continue;
        allowance -= followers.count;
        pull_last_follow(search, node, followers);
    }
}

/* Whether the budget allows reading the list, which is then paid for. */
static bool afford(struct search *search, struct id_list list) {
    if (list.count >= search_budget_left(search)) return false;
    search->effort.work += list.count + 1;
    return true;
}

static void add_held(const struct search *search, node_id node, double factor, struct walks *sum) {
    uint32_t slot = slot_index_cell(&search->index, node)->slot;
    if (slot == NO_ID) return;
    sum->open += factor * search->reached[slot].walks.open;
    sum->past += factor * search->reached[slot].walks.past;
}

static void add_followers(struct search *search, node_id node, double factor, struct walks *sum) {
    struct id_list followers = snapshot_followers(search->query->snapshot, node);
    if (!afford(search, followers)) return;
    ID_LIST_FOREACH(follower, followers) add_held(search, follower, factor, sum);
}

/* The held walks that are at the account, or would be after one or two follows. */
static struct walks arriving_at(struct search *search, node_id node, double heaviest) {
    const struct snapshot *snapshot = search->query->snapshot;
    struct walks sum = {0};
    add_held(search, node, 1, &sum);
    add_followers(search, node, search->alpha_beta, &sum);
    double twice = search->alpha_beta * search->alpha_beta;
    if (twice * heaviest < WORTH_PULLING * (sum.open + sum.past)) return sum;
    struct id_list followers = snapshot_followers(snapshot, node);
    if (!afford(search, followers)) return sum;
    ID_LIST_FOREACH(follower, followers) {
        __builtin_prefetch(snapshot_followers(snapshot, follower).data);
    }
    ID_LIST_FOREACH(follower, followers) add_followers(search, follower, twice, &sum);
    return sum;
}

static void score_follows_of(struct search *search, node_id poster, double heaviest) {
    struct id_list following = snapshot_following(search->query->snapshot, poster);
    if (!afford(search, following)) return;
    struct gain_user user = gain_user_of(&search->gain, poster);
    struct walks carried = {0};
    bool pulled = false;
    ID_LIST_FOREACH(target, following) {
        if ((gain_topics(&search->gain, target) & user.topics) == 0) continue;
        if (!pulled) carried = search_lengthen(search, arriving_at(search, poster, heaviest));
        pulled = true;
        search_make_room(search, 1);
        struct reached *to = search_reach(search, target);
        double score = search_gain_on(search, user, &to->account, carried);
        if (score > 0) tally_add(search->scores, target, score);
        to->walks.score += score;
    }
}

void pull_to_posters(struct search *search) {
    const struct tr_query *query = search->query;
    node_id *posters = mem_resize(NULL, gain_poster_count(&search->gain), sizeof *posters);
    size_t count = 0;
    for (uint32_t i = 0; i < query->topics->count; i++) {
        struct id_list list = snapshot_posters(query->snapshot, query->topics->topics[i].id);
        id_list_copy(list, posters + count);
        count += list.count;
    }
    count = sort_unique_u32(posters, count);
    double heaviest = search_heaviest_open(search);
    for (size_t i = 0; i < count; i++) {
        node_id soon = posters[MIN(i + FETCH_AHEAD, count - 1)];
        __builtin_prefetch(snapshot_following(query->snapshot, soon).data);
        score_follows_of(search, posters[i], heaviest);
    }
    free(posters);
    for (uint32_t slot = 0; slot < search->index.count; slot++) {
        search->reached[slot].walks.open = search->reached[slot].walks.past = 0;
    }
}
