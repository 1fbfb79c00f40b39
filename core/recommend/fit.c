#include "core/recommend/fit.h"

#include <math.h>

#include "core/recommend/prior.h"
#include "core/recommend/train.h"
#include "core/topic/authority_update.h"
#include "core/topic/label.h"

enum {
    MIN_FOLLOWS = 500,
    MAX_EXAMPLES = 4000,
    /* A round hides few enough follows that the graph still looks like itself, so a small graph
     * takes several rounds. */
    FOLLOWS_PER_EXAMPLE = 20,
    MAX_ROUNDS = 16,
    FOLLOWS_PER_EXTRA = 12,
    MAX_HIDDEN_PER_USER = 6,
    TOPIC_EVERY = 4,
    ONE_WAY_EVERY = 32,
    RECIPROCITY_SAMPLE = 4096,
};

static const double MUTUAL_RECIPROCITY = 0.9;

/* A query to train on: a user, and the follows of theirs that are hidden. */
struct hidden_case {
    node_id user;
    topic_id topic; /* NO_ID for none. */
    uint32_t count;
    node_id targets[MAX_HIDDEN_PER_USER];
};

struct fitter {
    const struct sources *sources; /* Of the whole graph. */
    const struct control *control;
    struct rng rng;
    bool mutual;
    struct shortlist list;
    uint32_t example_count;
    struct example *examples[MAX_EXAMPLES];
    /* Of the round. */
    struct hidden_case cases[MAX_EXAMPLES];
    struct follow_pair hidden[2 * MAX_EXAMPLES * MAX_HIDDEN_PER_USER];
};

topic_id fit_pick_topic(const struct snapshot *snapshot, struct follow_pair follow,
                        struct rng *rng) {
    struct label_cursor label = label_begin(snapshot, follow.user, follow.target);
    topic_id picked = NO_ID;
    topic_id topic = NO_ID;
    for (uint32_t seen = 1; label_next(&label, &topic); seen++) {
        if (rng_below(rng, seen) == 0) picked = topic;
    }
    return picked;
}

bool fit_graph_is_mutual(const struct snapshot *snapshot) {
    struct rng rng = {0};
    double follows = 0;
    double returned = 0;
    for (uint32_t i = 0; i < RECIPROCITY_SAMPLE; i++) {
        node_id user = rng_below(&rng, snapshot->node_count);
        struct id_list following = snapshot_following(snapshot, user);
        if (following.count == 0) continue;
        node_id target = id_list_at(following, rng_below(&rng, following.count));
        follows += following.count;
        if (id_list_contains(snapshot_followers(snapshot, user), target)) {
            returned += following.count;
        }
    }
    return returned > MUTUAL_RECIPROCITY * follows;
}

static bool hides(const struct hidden_case *item, node_id node) {
    for (uint32_t i = 0; i < item->count; i++) {
        if (item->targets[i] == node) return true;
    }
    return false;
}

/* Users in proportion to their follows, each at most once: systematic sampling over all follows. */
static uint32_t choose_cases(struct fitter *fitter, uint32_t wanted) {
    const struct snapshot *snapshot = fitter->sources->snapshot;
    struct rng *rng = &fitter->rng;
    uint64_t stride = snapshot->follow_count / wanted;
    uint64_t passed = 0;
    uint64_t next = rng_next(rng) % stride;
    uint32_t count = 0;
    for (node_id user = 0; user < snapshot->node_count && count < wanted; user++) {
        struct id_list following = snapshot_following(snapshot, user);
        passed += following.count;
        if (passed <= next) continue;
        next = (passed + stride - 1) / stride * stride + rng_next(rng) % stride;
        if (trust_is_suspect(fitter->sources->trust, user)) continue;

        /* Someone who follows many can spare several, which teaches more for one query. */
        struct hidden_case *item = &fitter->cases[count++];
        *item = (struct hidden_case){.user = user, .topic = NO_ID};
        uint32_t draws = MIN(1 + following.count / FOLLOWS_PER_EXTRA, MAX_HIDDEN_PER_USER);
        for (uint32_t i = 0; i < draws; i++) {
            node_id target = id_list_at(following, rng_below(rng, following.count));
            if (!hides(item, target)) item->targets[item->count++] = target;
        }
        if (rng_below(rng, TOPIC_EVERY) == 0) {
            item->topic =
                fit_pick_topic(snapshot, (struct follow_pair){user, item->targets[0]}, rng);
        }
    }
    return count;
}

/* Asks the case's query of the graph without the hidden follows, and keeps it as an example. */
static enum status add_example(struct fitter *fitter, const struct sources *sources,
                               const struct hidden_case *item, struct error *err) {
    TRY(control_status(fitter->control, err));
    bool by_topic = item->topic != NO_ID;
    struct text topic = {0};
    if (by_topic) topic = dictionary_name(&sources->snapshot->topics, item->topic);
    struct query query;
    TRY(query_init(&query, sources, item->user, &topic, by_topic, err));
    query.on_topic = by_topic;
    struct shortlist *list = &fitter->list;
    shortlist_draw(list, &query);

    uint32_t answers = 0;
    bool found = false;
    for (uint32_t i = 0; i < item->count; i++) {
        answers += i == 0 || query_allows(&query, item->targets[i]);
        found |= shortlist_find(list, item->targets[i]) != NO_ID;
    }
    struct example *example = example_create(item->user, answers);
    struct id_list followed = snapshot_following(fitter->sources->snapshot, item->user);
    uint64_t phase = rng_next(&fitter->rng);
    node_id nodes[SHORTLIST_CAPACITY];
    uint16_t weights[SHORTLIST_CAPACITY];
    uint32_t count = 0;
    for (uint32_t i = 0; found && i < list->count; i++) {
        node_id node = nodes[count] = list->nodes[i];
        bool hidden = hides(item, node);
        weights[count] = hidden ? 0 : example_thinning(i, phase);
        /* One that was hidden as the return of another user's follow is no wrong answer. */
        count += hidden || (weights[count] > 0 && !id_list_contains(followed, node));
    }
    struct features *features = mem_resize(NULL, count, sizeof *features);
    features_describe(list, nodes, count, features);
    for (uint32_t i = 0; i < count; i++) example_add(example, &features[i], weights[i]);
    free(features);
    fitter->examples[fitter->example_count++] = example_finish(example);
    query_free(&query);
    return STATUS_OK;
}

static enum status run_round(struct fitter *fitter, uint32_t wanted, struct error *err) {
    uint32_t case_count = choose_cases(fitter, wanted);
    size_t hidden_count = 0;
    for (const struct hidden_case *item = fitter->cases; item < fitter->cases + case_count;
         item++) {
        for (uint32_t i = 0; i < item->count; i++) {
            fitter->hidden[hidden_count++] = (struct follow_pair){item->user, item->targets[i]};
            /* Among friendships both directions go. Now and then one stays, or the blend would
             * never learn that on such a graph a follow is sure to be returned. */
            if (!fitter->mutual || rng_below(&fitter->rng, ONE_WAY_EVERY) == 0) continue;
            fitter->hidden[hidden_count++] = (struct follow_pair){item->targets[i], item->user};
        }
    }
    const struct snapshot *whole = fitter->sources->snapshot;
    const struct snapshot *rest = snapshot_without_follows(whole, fitter->hidden, hidden_count);

    const struct tr_model *live = fitter->sources->tr;
    const struct control *control = fitter->control;
    struct tr_model *tr = tr_model_create(&live->settings, live->taxonomy);
    tr->beta = live->beta;
    /* If the live authority is that of this very graph, taking the hidden follows out of it is much
     * quicker than counting again. */
    bool current = live->authority && live->seq >= whole->changed_seq && live->seq <= whole->seq;
    enum status st =
        current ? authority_update(live->authority, whole, rest, control, NULL, &tr->authority, err)
                : authority_build(rest, control, &tr->authority, err);
    struct sources sources = {.snapshot = rest, .tr = tr};
    if (st == STATUS_OK)
        st = directory_create(rest, tr->authority, NULL, control, &sources.directory, err);
    for (uint32_t i = 0; i < case_count && st == STATUS_OK; i++) {
        st = add_example(fitter, &sources, &fitter->cases[i], err);
    }
    sources_release(&sources);
    snapshot_branch_free(rest);
    return st;
}

static enum status train_on_holdout(const struct sources *sources, const struct control *control,
                                    struct blend *blend, struct error *err) {
    const struct snapshot *snapshot = sources->snapshot;
    struct fitter *fitter = mem_zeroed(1, sizeof *fitter);
    fitter->sources = sources;
    fitter->control = control;
    fitter->mutual = blend->report.mutual = fit_graph_is_mutual(snapshot);
    /* The log of recent follows and the activity still know the hidden follows. */
    fitter->list.ignores_time = true;
    enum status st = STATUS_OK;
    uint32_t per_round = (uint32_t)MIN(snapshot->follow_count / FOLLOWS_PER_EXAMPLE, MAX_EXAMPLES);
    for (uint32_t round = 0; round < MAX_ROUNDS && st == STATUS_OK; round++) {
        uint32_t wanted = MIN(per_round, MAX_EXAMPLES - fitter->example_count);
        if (wanted < per_round / 2) break;
        st = run_round(fitter, wanted, err);
    }
    struct example_set examples = {fitter->examples, fitter->example_count};
    const struct training training = {.prior = &prior_without_times, .model = BLEND_HOLDOUT};
    if (st == STATUS_OK) st = train_blend(examples, &training, control, blend, err);
    for (uint32_t i = 0; i < examples.count; i++) free(examples.items[i]);
    shortlist_free(&fitter->list);
    free(fitter);
    return st;
}

static struct blend_report describe_graph(const struct snapshot *snapshot) {
    struct blend_report report = {.seq = snapshot->seq,
                                  .applied_events = snapshot->events.applied,
                                  .follows = snapshot->follow_count,
                                  .hit_rate = NAN,
                                  .prior_hit_rate = NAN};
    for (node_id node = 0; node < snapshot->node_count; node++) {
        report.topic_uses += snapshot_profile(snapshot, node)->count;
        report.topic_uses += snapshot_labels(snapshot, node).pairs.count;
    }
    return report;
}

enum status fit_blend(const struct sources *sources, const struct control *control,
                      const struct blend **out, struct error *err) {
    const struct snapshot *snapshot = sources->snapshot;
    struct blend *blend = blend_copy(sources->blend);
    blend->model = BLEND_PRIOR;
    blend->report = describe_graph(snapshot);
    enum status st = STATUS_OK;
    if (snapshot->follow_count >= MIN_FOLLOWS && !signals_have_times(snapshot)) {
        st = train_on_holdout(sources, control, blend, err);
    }
    if (st == STATUS_OK) {
        *out = blend;
    } else {
        shared_release(blend);
    }
    return st;
}

/* By more than a fifth, and by more than a graph too small to fit could hold. */
static bool differs(uint64_t a, uint64_t b) {
    return MAX(a, b) - MIN(a, b) > MAX(MIN(a, b) / 5, MIN_FOLLOWS / 2);
}

bool fit_is_due(const struct blend *blend, const struct snapshot *snapshot) {
    enum blend_model model = blend ? blend->model : BLEND_PRIOR;
    if (model == BLEND_ARRIVALS || (model == BLEND_PRIOR && signals_have_times(snapshot))) {
        return false;
    }
    if (blend == NULL) return snapshot->follow_count >= MIN_FOLLOWS;
    const struct blend_report *then = &blend->report;
    struct blend_report now = describe_graph(snapshot);
    /* Churn can replace a graph without changing its size. */
    bool turned_over = now.applied_events - then->applied_events > MAX(now.follows, MIN_FOLLOWS);
    return turned_over || differs(now.follows, then->follows) ||
           differs(now.topic_uses, then->topic_uses);
}
