#include "core/recommend/learner.h"

#include "core/graph/activity.h"
#include "core/recommend/baseline.h"
#include "core/recommend/candidates.h"
#include "core/recommend/prior.h"

enum {
    POOL_EXAMPLES = 6000,
    MIN_EXAMPLES = 300,
    /* Once the pool is full, an update adds about this many. */
    EXAMPLES_PER_UPDATE = 600,
    MIN_EXAMPLES_PER_WINDOW = 16,
    /* Training is due when one example in this many is new. */
    RETRAIN_SHARE = 8,
    FUTURE_CASES = 1000,
    MIN_AGEING_FOLLOWS = 4096,
    HIT_RANK = 10,
    /* Two follows between a pair this close together are the halves of one friendship. */
    TOGETHER_SECONDS = 2,
    /* A window is no use if it lacked this many earlier follows, or a tenth as many as it had. */
    MAX_MISSED_FOLLOWS = 1024,
};

/* Newcomers have no trust, and must be learnt from. So have fakes that keep under the spam signal.
 * Each example from a trusted account therefore admits this many from untrusted ones. */
static const double UNTRUSTED_PER_TRUSTED = 0.5;
static const double MAX_UNTRUSTED_CREDIT = 64;
static const double LEAST_TRUSTED_WEIGHT = 0.01;

/* These come from results that may be newer than the example's snapshot, and so know its answer. */
static const bool FROZEN[FEATURE_COUNT] = {[FEATURE_AUTHORITY] = true, [FEATURE_TR] = true};

/* How many follows the graph held when a window began. */
struct window_mark {
    uint32_t time_s;
    uint64_t follows;
};

struct learner {
    struct example *pool[POOL_EXAMPLES]; /* A ring. */
    uint64_t added;
    uint64_t added_when_trained;
    double untrusted_credit;
    struct window_mark last_learnt; /* Zero while the pool is empty. */
    uint64_t aged_at_follows;       /* See age_hit_rates(). */
    struct shortlist list;
};

struct learner *learner_create(void) {
    return mem_zeroed(1, sizeof(struct learner));
}

struct example_set learner_examples(struct learner *learner) {
    return (struct example_set){learner->pool, (uint32_t)MIN(learner->added, POOL_EXAMPLES)};
}

void learner_destroy(struct learner *learner) {
    if (learner == NULL) return;
    for (uint32_t i = 0; i < POOL_EXAMPLES; i++) free(learner->pool[i]);
    shortlist_free(&learner->list);
    free(learner);
}

static struct window_mark mark_of(const struct arrival_window *window) {
    return (struct window_mark){window->count ? window->follows[0].time_s : 0,
                                window->before->follow_count};
}

/* The times in a snapshot's log of follows, ascending. */
struct hindsight {
    const struct snapshot *snapshot;
    uint32_t *times;
};

static struct hindsight hindsight_of(const struct snapshot *snapshot) {
    struct recent_log log = snapshot->recent_follows;
    uint32_t *times = mem_resize(NULL, (size_t)log.count + 1, sizeof *times);
    for (uint32_t i = 0; i < log.count; i++) times[i] = log.entries[i].time;
    sort_u32(times, log.count);
    return (struct hindsight){snapshot, times};
}

/* At least this many follows from over an hour before the mark arrived after it. That happens when
 * a backlog is read from several partitions: each is in order, but one runs ahead, and its windows
 * show a graph that never was. 0 if the log no longer reaches back that far. */
static uint64_t missed_follows(struct hindsight now, struct window_mark mark) {
    struct recent_log log = now.snapshot->recent_follows;
    if (mark.time_s <= (uint64_t)log.floor + HOUR_SECONDS) return 0;
    uint64_t later =
        log.count - lower_bound_u32(now.times, log.count, 1, mark.time_s - HOUR_SECONDS);
    uint64_t follows = now.snapshot->follow_count;
    return follows - MIN(follows, later + mark.follows);
}

/* Frees the windows that missed too much, and returns the rest. */
static struct arrival_window *keep_complete(struct hindsight now, struct arrival_window *windows) {
    for (struct arrival_window **link = &windows; *link;) {
        struct window_mark mark = mark_of(*link);
        if (missed_follows(now, mark) > MIN(mark.follows / 10, MAX_MISSED_FOLLOWS)) {
            *link = arrival_window_free(*link);
        } else {
            link = &(*link)->next;
        }
    }
    return windows;
}

/* Empties the pool if it was drawn from a graph that lacked over a third of its follows. */
static bool forget_if_misled(struct learner *learner, struct hindsight now) {
    if (missed_follows(now, learner->last_learnt) <= learner->last_learnt.follows / 2) return false;
    for (uint32_t i = 0; i < POOL_EXAMPLES; i++) {
        free(learner->pool[i]);
        learner->pool[i] = NULL;
    }
    learner->added = learner->added_when_trained = 0;
    learner->last_learnt = (struct window_mark){0};
    return true;
}

/* Whether a follow is one that `best` could have suggested, and should. */
static bool is_eligible(const struct snapshot *before, const struct trust *trust,
                        struct arrival follow) {
    if (trust_is_suspect(trust, follow.user) || trust_is_suspect(trust, follow.target))
        return false;
    /* Within a closed ring. */
    if (trust_weight(trust, follow.user) == 0 && trust_weight(trust, follow.target) == 0) {
        return false;
    }
    if (follow.user == follow.target || !snapshot_is_active(before, follow.target)) return false;
    if (id_list_contains(snapshot_following(before, follow.user), follow.target)) return false;
    return !(snapshot_last_follow(before, follow.target) + TOGETHER_SECONDS >= follow.time_s &&
             id_list_contains(snapshot_following(before, follow.target), follow.user));
}

/* Fills `chosen` with indexes into the window: each user's first follow, for users at random. */
static void choose_follows(const struct arrival_window *window, const struct trust *trust,
                           uint32_t node_count, struct sparse_tally *seen,
                           struct top_list *chosen) {
    sparse_tally_reset(seen, node_count);
    struct rng rng = {window->position};
    for (uint32_t i = 0; i < window->count; i++) {
        struct arrival follow = window->follows[i];
        if (follow.user >= node_count || sparse_tally_get(seen, follow.user) != 0) continue;
        sparse_tally_add(seen, follow.user, 1);
        double draw = 1 + rng_unit(&rng);
        if (draw >= chosen->floor && is_eligible(window->before, trust, follow)) {
            top_list_offer(chosen, i, draw);
        }
    }
}

static bool top_list_holds(const struct top_list *top, node_id node) {
    for (uint32_t i = 0; i < top->count; i++) {
        if (top->items[i].id == node) return true;
    }
    return false;
}

/* Scores the query as the daemon would have, records which methods hit, and pools the example. */
static void add_example(struct learner *learner, struct query *query, struct arrival follow,
                        struct future_hits *future) {
    struct shortlist *list = &learner->list;
    shortlist_draw(list, query);
    const struct blend_weights *weights =
        blend_weights(query->sources->blend, query->sources->snapshot);
    struct features *features = mem_resize(NULL, list->count, sizeof *features);
    features_describe(list, list->nodes, list->count, features);
    struct top_list order; /* Of places in the shortlist. */
    top_list_init(&order, SHORTLIST_CAPACITY, NULL);
    for (uint32_t i = 0; i < list->count; i++) {
        float units[BLEND_UNITS];
        float score =
            blend_apply(weights, &features[i], units) + candidates_penalty(query, list->nodes[i]);
        /* A top list keeps only positive scores. */
        top_list_offer(&order, i, 1e6 + score);
    }
    top_list_sort(&order);

    bool hits[PREDICTOR_COUNT] = {0};
    struct example *example = example_create(follow.user, 1);
    uint32_t answer = shortlist_find(list, follow.target);
    for (uint32_t place = 0; answer != NO_ID && place < order.count; place++) {
        uint32_t i = order.items[place].id;
        uint16_t weight = i == answer ? 0 : example_thinning(place, learner->added);
        if (i == answer) hits[PREDICTOR_BEST] = place < HIT_RANK;
        if (i == answer || weight > 0) example_add(example, &features[i], weight);
    }
    top_list_free(&order);
    free(features);
    struct example **slot = &learner->pool[learner->added++ % POOL_EXAMPLES];
    free(*slot);
    *slot = example_finish(example);

    for (unsigned p = PREDICTOR_FRIENDS_OF_FRIENDS; p < PREDICTOR_COUNT; p++) {
        struct top_list top;
        top_list_init(&top, HIT_RANK, NULL);
        if (p == PREDICTOR_TRENDING) {
            baseline_trending(query, &list->tally, &top);
        } else {
            baseline_friends_of_friends(query, &list->tally, &top);
        }
        hits[p] = top_list_holds(&top, follow.target);
        top_list_free(&top);
    }
    future->cases = MIN(future->cases + 1, FUTURE_CASES);
    for (unsigned p = 0; p < PREDICTOR_COUNT; p++) {
        future->rates[p] += (hits[p] - future->rates[p]) / future->cases;
    }
}

/* `then` has the window's snapshot, and `node_count` is that of the latest. */
static enum status learn_window(struct learner *learner, const struct arrival_window *window,
                                uint32_t quota, const struct sources *then, uint32_t node_count,
                                const struct control *control, struct future_hits *future,
                                struct error *err) {
    struct top_list chosen;
    top_list_init(&chosen, quota, NULL);
    choose_follows(window, then->trust, node_count, &learner->list.tally, &chosen);
    enum status st = STATUS_OK;
    for (uint32_t i = 0; i < chosen.count && st == STATUS_OK; i++) {
        struct arrival follow = window->follows[chosen.items[i].id];
        bool trusted = trust_weight(then->trust, follow.user) >= LEAST_TRUSTED_WEIGHT;
        double credit = learner->untrusted_credit + (trusted ? UNTRUSTED_PER_TRUSTED : -1);
        if (credit < 0) continue;
        struct query query;
        node_id user = snapshot_is_active(window->before, follow.user) ? follow.user : NO_ID;
        st = query_init(&query, then, user, NULL, 0, err);
        if (st != STATUS_OK) break;
        if (query_allows(&query, follow.target)) {
            learner->untrusted_credit = MIN(credit, MAX_UNTRUSTED_CREDIT);
            learner->last_learnt = mark_of(window);
            add_example(learner, &query, follow, future);
        }
        query_free(&query);
        st = control_status(control, err);
    }
    top_list_free(&chosen);
    return st;
}

/* Trains if one example in `share` is new. */
static enum status train_if_due(struct learner *learner, uint32_t share,
                                const struct snapshot *latest, const struct control *control,
                                struct blend *blend, struct error *err) {
    struct example_set examples = learner_examples(learner);
    if (examples.count < MIN_EXAMPLES ||
        learner->added - learner->added_when_trained < examples.count / share) {
        return STATUS_OK;
    }
    learner->added_when_trained = learner->added;
    blend->report.seq = latest->seq;
    const struct training training = {&prior_with_times, FROZEN, BLEND_ARRIVALS};
    return train_blend(examples, &training, control, blend, err);
}

/* The windows share a budget of examples evenly. If they are too many, this frees the oldest.
 * Returns the examples that each may give. */
static uint32_t share_budget(struct learner *learner, struct arrival_window **windows) {
    uint32_t budget = MAX(POOL_EXAMPLES - learner_examples(learner).count, EXAMPLES_PER_UPDATE);
    uint32_t count = 0;
    for (const struct arrival_window *at = *windows; at; at = at->next) count++;
    uint32_t quota = MAX(budget / MAX(count, 1), MIN_EXAMPLES_PER_WINDOW);
    size_t offered = 0;
    for (const struct arrival_window *at = *windows; at; at = at->next) {
        offered += MIN(at->count, quota);
    }
    while (*windows && (*windows)->next && offered > 2 * (size_t)budget) {
        offered -= MIN((*windows)->count, quota);
        *windows = arrival_window_free(*windows);
    }
    return quota;
}

/* Hit rates change as a graph fills in, and a backlog is sampled thinly, so the last thousand cases
 * could be mostly of its youth. Each tenth of growth therefore halves the weight of earlier cases,
 * and three at once clear them. Returns whether it changed anything. */
static bool age_hit_rates(struct learner *learner, uint64_t follows, struct future_hits *future) {
    if (learner->aged_at_follows == 0) learner->aged_at_follows = follows;
    unsigned steps = 0;
    for (;; steps++) {
        uint64_t step = MAX(learner->aged_at_follows / 10, MIN_AGEING_FOLLOWS);
        if (follows < learner->aged_at_follows + step) break;
        learner->aged_at_follows += step;
    }
    if (steps == 0 || future->cases == 0) return false;
    future->cases = steps < 3 ? future->cases >> steps : 0;
    return true;
}

enum status learner_update(struct learner *learner, struct arrivals *arrivals,
                           const struct sources *latest, uint64_t trust_seq,
                           const struct control *control, const struct blend **out,
                           struct error *err) {
    const struct snapshot *snapshot = latest->snapshot;
    if (trust_seq >= snapshot->changed_seq) trust_seq = snapshot->seq;
    struct arrival_window *window = arrivals_take(arrivals, MIN(trust_seq, snapshot->seq));
    *out = NULL;
    if (window == NULL && learner->added == 0) return STATUS_OK;

    struct hindsight now = hindsight_of(snapshot);
    bool forgot = forget_if_misled(learner, now);
    window = keep_complete(now, window);
    free(now.times);
    uint32_t quota = share_budget(learner, &window);
    /* The weights and hit rates go with the examples that they came from. */
    struct blend *blend = blend_copy(forgot ? NULL : latest->blend);
    if (forgot) blend->report.seq = snapshot->seq;

    bool changed = forgot;
    uint64_t added_before = learner->added;
    enum status st = STATUS_OK;
    struct sources then = *latest;
    then.blend = blend;
    then.trending = NULL; /* It knows these follows already. */
    for (; window; window = arrival_window_free(window)) {
        then.snapshot = window->before;
        if (st != STATUS_OK || !signals_span_time(then.snapshot)) continue;
        changed |= age_hit_rates(learner, then.snapshot->follow_count, &blend->future);
        st = learn_window(learner, window, quota, &then, snapshot->node_count, control,
                          &blend->future, err);
        /* Now and then within a back-fill too, so that its follows test what would have served. */
        if (st == STATUS_OK) st = train_if_due(learner, 2, snapshot, control, blend, err);
    }
    /* While trust lags, the windows that cover the growth may still be waiting. */
    if (trust_seq >= snapshot->seq) {
        changed |= age_hit_rates(learner, snapshot->follow_count, &blend->future);
    }

    if (st == STATUS_OK) st = train_if_due(learner, RETRAIN_SHARE, snapshot, control, blend, err);
    if (st == STATUS_OK && (changed || learner->added > added_before)) {
        *out = blend;
    } else {
        shared_release(blend);
    }
    return st;
}
