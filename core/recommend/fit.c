#include "core/recommend/fit.h"

#include <math.h>

#include "core/recommend/holdout.h"
#include "core/recommend/train.h"
#include "core/topic/authority_update.h"

enum {
    MIN_FOLLOWS = 500,
    MAX_LESSONS = 4000,
    /* A round hides few enough follows that the graph still looks like itself, so a small graph
     * takes several rounds. */
    FOLLOWS_PER_LESSON = 20,
    MAX_ROUNDS = 16,
    FOLLOWS_PER_EXTRA = 12,
    MAX_HIDDEN_PER_USER = 6,
    TOPIC_EVERY = 4,
    VALIDATE_EVERY = 7,
    ONE_WAY_EVERY = 32,
    /* The first candidates all become examples, and of the rest one in so many. */
    KEPT_WHOLE = 20,
    THINNING = 6,
    MAX_EXAMPLES_PER_LESSON =
        KEPT_WHOLE + (SHORTLIST_CAPACITY - KEPT_WHOLE) / THINNING + 1 + MAX_HIDDEN_PER_USER,
};

/* A query to learn from: a user, and the follows of theirs that are hidden. */
struct question {
    node_id user;
    topic_id topic; /* NO_ID for none. */
    uint32_t count;
    node_id targets[MAX_HIDDEN_PER_USER];
};

struct fitter {
    const struct snapshot *snapshot;
    const struct tr_model *tr;
    const struct control *control;
    struct rng rng;
    bool mutual;
    struct lessons lessons;
    struct question *questions; /* Of the round. */
    struct follow *hidden;
    struct shortlist list;
    struct tally *tally;
};

static bool hides(const struct question *question, node_id node) {
    for (uint32_t i = 0; i < question->count; i++) {
        if (question->targets[i] == node) return true;
    }
    return false;
}

/* Someone who follows many can spare several, which teaches more for the price of one query. */
static struct question pose(struct fitter *fitter, node_id user) {
    struct id_list following = snapshot_following(fitter->snapshot, user);
    struct question question = {.user = user, .topic = NO_ID};
    uint32_t draws = MIN(1 + following.count / FOLLOWS_PER_EXTRA, MAX_HIDDEN_PER_USER);
    for (uint32_t i = 0; i < draws; i++) {
        node_id target = id_list_sample(following, rng_next(&fitter->rng));
        if (!hides(&question, target)) question.targets[question.count++] = target;
    }
    if (rng_below(&fitter->rng, TOPIC_EVERY) == 0) {
        question.topic = holdout_pick_topic(
            fitter->snapshot, (struct follow){user, question.targets[0]}, &fitter->rng);
    }
    return question;
}

/* Users in proportion to their follows, each at most once: systematic sampling over all follows. */
static uint32_t pose_questions(struct fitter *fitter, uint32_t wanted) {
    const struct snapshot *snapshot = fitter->snapshot;
    uint64_t stride = snapshot->follow_count / wanted;
    uint64_t passed = 0;
    uint64_t next = rng_next(&fitter->rng) % stride;
    uint32_t count = 0;
    for (node_id user = 0; user < snapshot->node_count && count < wanted; user++) {
        passed += snapshot_following(snapshot, user).count;
        if (passed <= next) continue;
        fitter->questions[count++] = pose(fitter, user);
        next = (passed + stride - 1) / stride * stride + rng_next(&fitter->rng) % stride;
    }
    return count;
}

/* Among friendships both directions go. Now and then one stays, or the blend would never learn
 * that on such a graph a follow is sure to be returned. */
static size_t list_hidden(struct fitter *fitter, uint32_t question_count) {
    size_t count = 0;
    for (uint32_t q = 0; q < question_count; q++) {
        const struct question *question = &fitter->questions[q];
        for (uint32_t i = 0; i < question->count; i++) {
            fitter->hidden[count++] = (struct follow){question->user, question->targets[i]};
            if (!fitter->mutual || rng_below(&fitter->rng, ONE_WAY_EVERY) == 0) continue;
            fitter->hidden[count++] = (struct follow){question->targets[i], question->user};
        }
    }
    return count;
}

static void add_examples(struct fitter *fitter, const struct question *question) {
    struct shortlist *list = &fitter->list;
    struct lessons *lessons = &fitter->lessons;
    struct id_list followed = snapshot_following(fitter->snapshot, question->user);
    uint32_t phase = rng_below(&fitter->rng, THINNING);
    for (uint32_t i = 0; i < list->count; i++) {
        bool hidden = hides(question, list->nodes[i]);
        if (!hidden && i >= KEPT_WHOLE && i % THINNING != phase) continue;
        /* One that went as the return of another user's follow is no wrong answer. */
        if (!hidden && id_list_contains(followed, list->nodes[i])) continue;
        struct example *example = &lessons->examples[lessons->example_count++];
        features_describe(list, list->nodes[i], &example->features);
        example->weight = hidden ? 0 : (float)(i < KEPT_WHOLE ? 1 : THINNING);
    }
}

static void add_lesson(struct fitter *fitter, const struct question *question) {
    struct lessons *lessons = &fitter->lessons;
    /* By user, so that nobody is both learnt from and validated on. */
    struct lesson lesson = {.first = lessons->example_count,
                            .validates = rng_mix(question->user + 1) % VALIDATE_EVERY == 0};
    bool found = false;
    for (uint32_t i = 0; i < question->count; i++) {
        lesson.hidden += i == 0 || query_allows(fitter->list.query, question->targets[i]);
        found |= shortlist_find(&fitter->list, question->targets[i]) != NO_ID;
    }
    if (found) add_examples(fitter, question);
    lesson.count = lessons->example_count - lesson.first;
    lessons->items[lessons->count++] = lesson;
}

static enum status ask(struct fitter *fitter, const struct sources *sources,
                       const struct question *question, struct error *err) {
    TRY(control_status(fitter->control, err));
    bool by_topic = question->topic != NO_ID;
    struct text topic = {0};
    if (by_topic) topic = dictionary_name(&sources->snapshot->topics, question->topic);
    struct query query;
    TRY(query_init(&query, sources, question->user, &topic, by_topic, err));
    query.on_topic = by_topic;
    enum status st = shortlist_draw(&fitter->list, &query, fitter->tally, err);
    if (st == STATUS_OK) add_lesson(fitter, question);
    tally_clear(fitter->tally);
    query_free(&query);
    return st;
}

/* If the live authority is that of this very graph, taking the hidden follows out of it is much
 * quicker than counting again. */
static enum status authority_without(const struct fitter *fitter, const struct holdout *holdout,
                                     const struct authority **out, struct error *err) {
    const struct tr_model *tr = fitter->tr;
    const struct snapshot *whole = fitter->snapshot;
    bool current = tr->authority && tr->seq >= whole->changed_seq && tr->seq <= whole->seq;
    if (!current) return authority_build(&holdout->snapshot, fitter->control, out, err);
    return authority_update(tr->authority, whole, &holdout->snapshot, fitter->control, NULL, out,
                            err);
}

static enum status run_round(struct fitter *fitter, uint32_t wanted, struct error *err) {
    uint32_t count = pose_questions(fitter, wanted);
    struct holdout holdout;
    holdout_init(&holdout, fitter->snapshot, fitter->hidden, list_hidden(fitter, count));
    struct tr_model *tr = tr_model_create(&fitter->tr->settings, fitter->tr->taxonomy);
    tr->beta = fitter->tr->beta;
    struct sources sources = {.snapshot = &holdout.snapshot, .tr = tr};
    enum status st = authority_without(fitter, &holdout, &tr->authority, err);
    if (st == STATUS_OK) {
        st = directory_build(sources.snapshot, tr->authority, fitter->control, &sources.directory,
                             err);
    }
    for (uint32_t i = 0; i < count && st == STATUS_OK; i++) {
        st = ask(fitter, &sources, &fitter->questions[i], err);
    }
    sources_release(&sources);
    holdout_free(&holdout);
    return st;
}

static enum status learn(struct fitter *fitter, struct blend *blend, struct error *err) {
    uint32_t per_round =
        (uint32_t)MIN(fitter->snapshot->follow_count / FOLLOWS_PER_LESSON, MAX_LESSONS);
    for (uint32_t round = 0; round < MAX_ROUNDS; round++) {
        uint32_t wanted = MIN(per_round, MAX_LESSONS - fitter->lessons.count);
        if (wanted < per_round / 2) break;
        TRY(run_round(fitter, wanted, err));
    }
    for (uint32_t i = 0; i < fitter->lessons.count; i++) {
        blend->report.held_out += fitter->lessons.items[i].hidden;
    }
    blend->report.mutual = fitter->mutual;
    if (fitter->lessons.example_count == 0) return STATUS_OK;
    return train_blend(&fitter->lessons, &fitter->rng, fitter->control, blend, err);
}

static enum status equip_and_learn(struct fitter *fitter, struct blend *blend, struct error *err) {
    struct scratch scratch = {0};
    fitter->mutual = holdout_is_mutual(fitter->snapshot);
    fitter->questions = SCRATCH_NEW(&scratch, struct question, MAX_LESSONS);
    fitter->hidden = SCRATCH_NEW(&scratch, struct follow, 2 * MAX_LESSONS * MAX_HIDDEN_PER_USER);
    fitter->lessons.items = SCRATCH_NEW(&scratch, struct lesson, MAX_LESSONS);
    fitter->lessons.examples =
        SCRATCH_NEW(&scratch, struct example, MAX_LESSONS * MAX_EXAMPLES_PER_LESSON);
    enum status st = scratch_status(&scratch, err);
    if (st == STATUS_OK) st = tally_create(fitter->snapshot->node_count, &fitter->tally, err);
    if (st == STATUS_OK) st = learn(fitter, blend, err);
    tally_destroy(fitter->tally);
    shortlist_free(&fitter->list);
    scratch_release(&scratch);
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

enum status fit_blend(const struct snapshot *snapshot, const struct tr_model *tr,
                      const struct control *control, const struct blend **out, struct error *err) {
    struct blend *blend = blend_create();
    blend->report = describe_graph(snapshot);
    struct fitter fitter = {.snapshot = snapshot, .tr = tr, .control = control};
    enum status st = STATUS_OK;
    if (snapshot->follow_count >= MIN_FOLLOWS) st = equip_and_learn(&fitter, blend, err);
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
    if (blend == NULL) return snapshot->follow_count >= MIN_FOLLOWS;
    const struct blend_report *then = &blend->report;
    struct blend_report now = describe_graph(snapshot);
    /* Churn can replace a graph without changing its size. */
    bool turned_over = now.applied_events - then->applied_events > MAX(now.follows, MIN_FOLLOWS);
    return turned_over || differs(now.follows, then->follows) ||
           differs(now.topic_uses, then->topic_uses);
}
