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
        id_list_prefetch_start(snapshot_followers(snapshot, soon));
        node_id node = pair_key(search->order.items[i]);
        if (scores->sums[node] * CONTENDING * CONTENDING > search->floor) continue;
        struct id_list followers = snapshot_followers(snapshot, node);
        if (followers.count > allowance / 2) continue;
        allowance -= followers.count;
        pull_last_follow(search, node, followers);
    }
}

/* A poster who follows another, and the held walks that are on their way to it. */
struct source {
    node_id node;
    struct walks arriving;
    bool distant; /* Walks that are two follows away could count. */
};

struct meeting {
    struct search *search;
    uint64_t stop; /* The most that the search's work may come to. */
    struct source *sources;
    size_t count;
    size_t capacity;
};

/* Whether reading the list stays within the allowance. If so it is paid for. */
static bool afford(struct meeting *meeting, struct id_list list) {
    uint64_t *work = &meeting->search->effort.work;
    if (*work + list.count >= meeting->stop) return false;
    *work += list.count + 1;
    return true;
}

static bool follows_a_poster(const struct gain *gain, node_id node, struct id_list following) {
    uint64_t topics = gain_topics(gain, node);
    ID_LIST_FOREACH(target, following) {
        if (gain_topics(gain, target) & topics) return true;
    }
    return false;
}

static bool find_sources(struct meeting *meeting) {
    const struct gain *gain = &meeting->search->gain;
    node_id *posters = mem_resize(NULL, gain_poster_count(gain), sizeof *posters);
    size_t count = 0;
    for (uint32_t i = 0; i < gain->query->count; i++) {
        struct id_list list = snapshot_posters(gain->snapshot, gain->query->topics[i].id);
        id_list_copy(list, posters + count);
        count += list.count;
    }
    count = sort_unique_u32(posters, count);
    size_t at = 0;
    for (; at < count; at++) {
        node_id soon = posters[MIN(at + FETCH_AHEAD, count - 1)];
        id_list_prefetch_start(snapshot_following(gain->snapshot, soon));
        struct id_list following = snapshot_following(gain->snapshot, posters[at]);
        if (!afford(meeting, following)) break;
        if (!follows_a_poster(gain, posters[at], following)) continue;
        MEM_RESERVE(meeting->sources, meeting->capacity, meeting->count + 1);
        meeting->sources[meeting->count++] = (struct source){.node = posters[at]};
    }
    free(posters);
    return at == count;
}

static void add_held(const struct search *search, node_id node, double factor, struct walks *sum) {
    uint32_t slot = slot_index_cell(&search->index, node)->slot;
    if (slot == NO_ID) return;
    sum->open += factor * search->reached[slot].walks.open;
    sum->past += factor * search->reached[slot].walks.past;
}

/* Also pays for pull_two_follows(), so that it is known to fit before it starts. */
static bool pull_one_follow(struct meeting *meeting) {
    struct search *search = meeting->search;
    const struct snapshot *snapshot = search->query->snapshot;
    double farther = search->alpha_beta * search->alpha_beta * search_heaviest_open(search);
    uint64_t to_come = 0;
    for (size_t i = 0; i < meeting->count; i++) {
        struct source *source = &meeting->sources[i];
        struct walks *sum = &source->arriving;
        struct id_list followers = snapshot_followers(snapshot, source->node);
        if (!afford(meeting, followers)) return false;
        add_held(search, source->node, 1, sum);
        ID_LIST_FOREACH(follower, followers) add_held(search, follower, search->alpha_beta, sum);
        source->distant = farther >= WORTH_PULLING * (sum->open + sum->past);
        if (!source->distant) continue;
        ID_LIST_FOREACH(follower, followers)
            to_come += snapshot_followers(snapshot, follower).count;
        if (search->effort.work + to_come > meeting->stop) return false;
    }
    if (search->effort.work + to_come > meeting->stop) return false;
    search->effort.work += to_come;
    return true;
}

static void pull_two_follows(const struct search *search, struct source *source) {
    const struct snapshot *snapshot = search->query->snapshot;
    struct id_list followers = snapshot_followers(snapshot, source->node);
    ID_LIST_FOREACH(follower, followers) {
        id_list_prefetch_start(snapshot_followers(snapshot, follower));
    }
    ID_LIST_FOREACH(follower, followers) {
        ID_LIST_FOREACH(farther, snapshot_followers(snapshot, follower)) {
            add_held(search, farther, search->alpha_beta * search->alpha_beta, &source->arriving);
        }
    }
}

static void score_follows(struct search *search, const struct source *source) {
    struct gain_user user = gain_user_of(&search->gain, source->node);
    struct walks carried = search_lengthen(search, source->arriving);
    ID_LIST_FOREACH(target, snapshot_following(search->query->snapshot, source->node)) {
        if ((gain_topics(&search->gain, target) & user.topics) == 0) continue;
        search_make_room(search, 1);
        struct reached *to = search_reach(search, target);
        double score = search_gain_on(search, user, &to->account, carried);
        if (score > 0) tally_add(search->scores, target, score);
        to->walks.score += score;
    }
}

bool pull_to_posters(struct search *search, uint64_t allowance) {
    struct meeting meeting = {.search = search, .stop = search->effort.work + allowance};
    bool fits = find_sources(&meeting) && pull_one_follow(&meeting);
    for (size_t i = 0; fits && i < meeting.count; i++) {
        if (meeting.sources[i].distant) pull_two_follows(search, &meeting.sources[i]);
        score_follows(search, &meeting.sources[i]);
    }
    for (uint32_t slot = 0; fits && slot < search->index.count; slot++) {
        search->reached[slot].walks.open = search->reached[slot].walks.past = 0;
    }
    free(meeting.sources);
    return fits;
}
