#include "tools/lab/eval/split.h"

#include <inttypes.h>

#include "core/base/rng.h"
#include "core/base/sort.h"
#include "core/recommend/fit.h"

enum { FOLLOWS_PER_HIDDEN = 20 };

/* A place in the order of time. */
struct moment {
    int64_t time_ms;
    size_t index;
};

struct dated_follow {
    struct follow_pair follow;
    struct moment moment;
};

struct case_splitter {
    const struct split_rules *rules;
    const struct snapshot *whole;
    struct change_batch changes;
    struct rng rng;
    uint32_t count;
    struct moment cut; /* Events from here on are left out. */
    struct split *split;
};

static uint64_t pair_of(node_id user, node_id target) {
    return (uint64_t)user << 32 | target;
}

bool split_hides(const struct split *split, node_id user, node_id target) {
    uint64_t pair = pair_of(user, target);
    return bsearch(&pair, split->hidden, split->hidden_count, sizeof pair, compare_u64) != NULL;
}

/* Reservoir sampling that also shuffles: `seen` counts the cases offered before this one. */
static void offer_case(struct case_splitter *splitter, struct case_set *set, uint64_t seen,
                       struct test_case item) {
    uint64_t place = rng_next(&splitter->rng) % (seen + 1);
    if (set->count < splitter->count) {
        set->items[set->count++] = set->items[place];
    }
    if (place < set->count) set->items[place] = item;
}

static void offer_follow(struct case_splitter *splitter, struct follow_pair follow,
                         uint64_t seen[2]) {
    struct test_case item = {follow.user, follow.target, NO_ID};
    offer_case(splitter, &splitter->split->plain, seen[0]++, item);
    item.topic = fit_pick_topic(splitter->whole, follow, &splitter->rng);
    if (item.topic != NO_ID) offer_case(splitter, &splitter->split->topical, seen[1]++, item);
}

static void choose_at_random(struct case_splitter *splitter) {
    uint64_t seen[2] = {0};
    for (node_id user = 0; user < splitter->whole->node_count; user++) {
        ID_LIST_FOREACH(target, snapshot_following(splitter->whole, user)) {
            offer_follow(splitter, (struct follow_pair){user, target}, seen);
        }
    }
}

static int compare_moments(struct moment a, struct moment b) {
    if (a.time_ms != b.time_ms) return a.time_ms < b.time_ms ? -1 : 1;
    return (a.index > b.index) - (a.index < b.index);
}

static int by_moment(const void *left, const void *right) {
    return compare_moments(((const struct dated_follow *)left)->moment,
                           ((const struct dated_follow *)right)->moment);
}

/* Among friendships, the two directions are one. */
static uint64_t identity_of(struct follow_pair follow, bool mutual) {
    bool flip = mutual && follow.user > follow.target;
    return flip ? pair_of(follow.target, follow.user) : pair_of(follow.user, follow.target);
}

static int by_identity(const void *left, const void *right, void *mutual) {
    uint64_t a = identity_of(((const struct dated_follow *)left)->follow, *(bool *)mutual);
    uint64_t b = identity_of(((const struct dated_follow *)right)->follow, *(bool *)mutual);
    return a != b ? compare_u64(&a, &b) : by_moment(left, right);
}

/* The follows that last to the end, each at its first event, oldest first. */
static size_t date_follows(const struct case_splitter *splitter, struct dated_follow *dated) {
    bool mutual = splitter->split->mutual;
    size_t count = 0;
    for (size_t i = 0; i < splitter->changes.count; i++) {
        const struct change *change = &splitter->changes.changes[i];
        struct id_list following = snapshot_following(splitter->whole, change->user);
        if (change->type != EVENT_FOLLOW || !id_list_contains(following, change->target)) continue;
        dated[count++] =
            (struct dated_follow){{change->user, change->target}, {change->time_ms, i}};
    }
    qsort_r(dated, count, sizeof *dated, by_identity, &mutual);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        bool repeats = kept > 0 && identity_of(dated[i].follow, mutual) ==
                                       identity_of(dated[kept - 1].follow, mutual);
        if (!repeats) dated[kept++] = dated[i];
    }
    qsort(dated, kept, sizeof *dated, by_moment);
    return kept;
}

static enum status choose_latest(struct case_splitter *splitter, struct error *err) {
    struct scratch scratch = {0};
    struct dated_follow *dated =
        SCRATCH_NEW(&scratch, struct dated_follow, splitter->changes.count);
    enum status st = scratch_status(&scratch, err);
    if (st == STATUS_OK) {
        size_t count = date_follows(splitter, dated);
        uint64_t seen[2] = {0};
        splitter->cut = dated[count - splitter->count].moment;
        for (size_t i = count - splitter->count; i < count; i++) {
            offer_follow(splitter, dated[i].follow, seen);
        }
    }
    scratch_release(&scratch);
    return st;
}

static void list_hidden(struct split *split) {
    const struct case_set sets[] = {split->plain, split->topical};
    size_t most = 2 * ((size_t)split->plain.count + split->topical.count);
    split->hidden = mem_resize(NULL, most, sizeof *split->hidden);
    for (size_t s = 0; s < COUNT_OF(sets); s++) {
        for (uint32_t i = 0; i < sets[s].count; i++) {
            struct test_case item = sets[s].items[i];
            split->hidden[split->hidden_count++] = pair_of(item.user, item.target);
            if (split->mutual)
                split->hidden[split->hidden_count++] = pair_of(item.target, item.user);
        }
    }
    qsort(split->hidden, split->hidden_count, sizeof *split->hidden, compare_u64);
}

static enum status choose(struct case_splitter *splitter, struct error *err) {
    struct split *split = splitter->split;
    const struct split_rules *rules = splitter->rules;
    uint64_t follows = splitter->whole->follow_count;
    splitter->count = (uint32_t)MIN(rules->count, follows / FOLLOWS_PER_HIDDEN);
    if (splitter->count == 0) {
        return error_set(err, STATUS_INVALID,
                         "too few follows to hide any: %" PRIu64 ", and it takes %d", follows,
                         FOLLOWS_PER_HIDDEN);
    }
    split->mutual = rules->mutual == MUTUAL_AUTO ? fit_graph_is_mutual(splitter->whole)
                                                 : rules->mutual == MUTUAL_YES;
    split->plain.items = mem_zeroed(splitter->count, sizeof(struct test_case));
    split->topical.items = mem_zeroed(splitter->count, sizeof(struct test_case));
    if (rules->hide == HIDE_LATEST) {
        TRY(choose_latest(splitter, err));
    } else {
        choose_at_random(splitter);
    }
    list_hidden(split);
    return STATUS_OK;
}

/* A hidden follow becomes an unfollow, which makes its two accounts exist and does nothing else. */
static void censor(struct case_splitter *splitter) {
    for (size_t i = 0; i < splitter->changes.count; i++) {
        struct change *change = &splitter->changes.changes[i];
        if (change->type == EVENT_FOLLOW &&
            split_hides(splitter->split, change->user, change->target)) {
            change->type = EVENT_UNFOLLOW;
        } else if (compare_moments((struct moment){change->time_ms, i}, splitter->cut) >= 0) {
            change->user = NO_ID;
        }
    }
}

enum status split_events(const struct event_batch *events, const struct split_rules *rules,
                         struct split *out, struct error *err) {
    struct split split = {.graph = graph_create(0)};
    struct case_splitter splitter = {.rules = rules,
                                     .rng = {rng_mix(rules->seed)},
                                     .cut = {INT64_MAX, SIZE_MAX},
                                     .split = &split};
    /* Ids go by first sight, so the two graphs agree on them. */
    struct graph *whole = graph_create(0);
    graph_ingest(whole, events, rules->profiles);
    graph_resolve(split.graph, events, rules->profiles, &splitter.changes);
    splitter.whole = graph_acquire(whole);
    enum status st = choose(&splitter, err);
    snapshot_release(splitter.whole);
    graph_destroy(whole);
    if (st == STATUS_OK) {
        censor(&splitter);
        graph_apply(split.graph, &splitter.changes);
        graph_publish(split.graph);
        split.snapshot = graph_acquire(split.graph);
        *out = split;
    } else {
        split_free(&split);
    }
    change_batch_free(&splitter.changes);
    return st;
}

void split_free(struct split *split) {
    snapshot_release(split->snapshot);
    graph_destroy(split->graph);
    free(split->plain.items);
    free(split->topical.items);
    free(split->hidden);
    *split = (struct split){0};
}
