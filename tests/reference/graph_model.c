#include "tests/reference/graph_model.h"

#include <stdio.h>

#include "core/graph/activity.h"
#include "core/graph/attributes.h"
#include "core/graph/contacts.h"
#include "core/graph/reclaim.h"
#include "tests/support/check.h"

enum { HOUR = 3600, DAY = 86400 };
static const long double half_lives[4] = {2 * HOUR, 2 * DAY, 30 * DAY, 365 * DAY};
static const char *const attribute_names[MODEL_ATTRIBUTES] = {"lang:da", "lang:en", "bot", "la"};
static const char *const tag_names[] = {"", "mute", "bot"}; /* For reasons and surfaces. */
static const int64_t FOR_EVER = INT64_MAX;

/* An event, in the model's numbers. */
struct step {
    enum event_type type;
    uint32_t user;
    uint32_t target;
    uint32_t time;
    uint8_t topics; /* A bit each, as for the next two. */
    uint8_t set;
    uint8_t cleared;
    uint32_t tag;
    int64_t until_ms;
};

static long double grown(uint32_t time, long double half_life) {
    return exp2l(((long double)time - MODEL_EPOCH) / half_life);
}

static int descending(const void *a, const void *b) {
    return (*(const uint32_t *)a < *(const uint32_t *)b) -
           (*(const uint32_t *)a > *(const uint32_t *)b);
}

/* *fourth is the time that four accounts have reached, or 0. */
static uint32_t clock_of(const struct graph_model *model, uint32_t *fourth) {
    uint32_t times[MODEL_ACCOUNTS + 4];
    for (uint32_t i = 0; i < MODEL_ACCOUNTS; i++) times[i] = model->times[i].newest;
    memcpy(times + MODEL_ACCOUNTS, model->newest_of_deleted, sizeof model->newest_of_deleted);
    qsort(times, COUNT_OF(times), sizeof *times, descending);
    *fourth = times[3];
    uint32_t base = 0;
    for (int i = 0; i < 4; i++) base = times[i] ? times[i] : base;
    uint32_t now = 0;
    for (int i = 0; i < 4; i++) now = times[i] <= base + HOUR ? MAX(now, times[i]) : now;
    return now;
}

static uint32_t time_or_clock(const struct graph_model *model, uint32_t time) {
    return time ? time : clock_of(model, &(uint32_t){0});
}

static void count_deferred(struct graph_model *model) {
    uint32_t fourth = 0;
    if (model->deferred_count) clock_of(model, &fourth);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < model->deferred_count; i++) {
        struct model_follow follow = model->deferred[i];
        if (model->states[follow.user] == ACCOUNT_DELETED ||
            model->states[follow.target] == ACCOUNT_DELETED)
            continue;
        if (fourth == 0 || follow.time > (fourth / DAY + 3) * DAY) {
            model->deferred[kept++] = follow;
            continue;
        }
        for (int h = 0; h < 4; h++)
            model->times[follow.target].gained[h] += grown(follow.time, half_lives[h]);
    }
    model->deferred_count = kept;
}

static void note_new_follow(struct graph_model *model, struct step step) {
    struct model_contact *shown = &model->shown[step.user][step.target];
    if (shown->weight > 0 && !shown->accepted && step.time + 60 >= shown->time &&
        step.time <= shown->time + 7 * DAY) {
        shown->accepted = true;
        model->accepted_pairs[shown->surface]++;
    }
    struct model_times *times = &model->times[step.user];
    times->last_follow = MAX(times->last_follow, step.time);
    times->last_active = MAX(times->last_active, step.time);
    for (int h = 0; h < 4; h++) times->made[h] += grown(step.time, half_lives[h]);
    const struct model_contact *unfollow = &model->unfollowed[step.user][step.target];
    if (unfollow->weight > 0 && step.time < unfollow->time + 30 * DAY) return;
    model->logged[step.user][step.target]++;
    assert_true(model->deferred_count < MODEL_DEFERRED);
    model->deferred[model->deferred_count++] =
        (struct model_follow){step.user, step.target, step.time};
}

static void add_contact(struct model_contact *contact, uint32_t time, long double half_life) {
    contact->time = MAX(contact->time, time);
    contact->weight += grown(time, half_life);
}

static bool assign(bool *flag, bool value) {
    bool changed = *flag != value;
    *flag = value;
    return changed;
}

static bool move(struct graph_model *model, uint32_t user, enum account_state from,
                 enum account_state to) {
    if (model->states[user] != from) return false;
    model->states[user] = to;
    return true;
}

static void erase(struct graph_model *model, uint32_t user) {
    for (uint32_t other = 0; other < MODEL_ACCOUNTS; other++) {
        model->follows[user][other] = model->follows[other][user] = false;
        model->labels[user][other] = model->labels[other][user] = 0;
        model->blocks[user][other] = model->blocks[other][user] = false;
        model->dismissed[user][other] = model->dismissed[other][user] = false;
        model->logged[user][other] = model->logged[other][user] = 0;
        memset(model->holds[user][other], 0, sizeof model->holds[0][0]);
        memset(model->holds[other][user], 0, sizeof model->holds[0][0]);
        const struct model_contact none = {0};
        model->unfollowed[user][other] = model->unfollowed[other][user] = none;
        model->interactions[user][other] = model->interactions[other][user] = none;
        model->shown[user][other] = model->shown[other][user] = none;
    }
    model->newest_of_deleted[3] = MAX(model->newest_of_deleted[3], model->times[user].newest);
    qsort(model->newest_of_deleted, 4, sizeof(uint32_t), descending);
    model->times[user] = (struct model_times){0};
    model->attributes[user] = 0;
    model->posts[user] = 0;
    memset(model->weights[user], 0, sizeof model->weights[user]);
    model->states[user] = ACCOUNT_DELETED;
}

static bool create(struct graph_model *model, uint32_t user, enum account_state from,
                   uint32_t time) {
    if (!move(model, user, from, ACCOUNT_ACTIVE)) return false;
    model->times[user].first_seen = time_or_clock(model, time);
    return true;
}

static bool apply(struct graph_model *model, struct step step) {
    enum event_type type = step.type;
    uint32_t user = step.user;
    uint32_t target = step.target;
    uint8_t topics = step.topics;
    bool is_new = create(model, user, ACCOUNT_ABSENT, step.time) ||
                  (type == EVENT_CREATE && create(model, user, ACCOUNT_DELETED, step.time));
    bool has_target = event_type_has_target(type);
    if (has_target) create(model, target, ACCOUNT_ABSENT, step.time);
    if (has_target && (user == target || model->states[target] == ACCOUNT_DELETED)) return false;
    if (model->states[user] == ACCOUNT_DELETED) return false;
    struct model_times *times = &model->times[user];
    if (step.time) times->first_seen = MIN(times->first_seen, step.time);
    if (step.time && has_target)
        model->times[target].first_seen = MIN(model->times[target].first_seen, step.time);
    if (type == EVENT_FOLLOW || type == EVENT_POST || type == EVENT_INTERACT || type == EVENT_SHOWN)
        times->newest = MAX(times->newest, step.time);
    uint32_t time = time_or_clock(model, step.time);
    switch (type) {
    case EVENT_CREATE: return is_new;
    case EVENT_FOLLOW:
    case EVENT_UNFOLLOW: {
        bool relabelled = model->labels[user][target] != topics;
        model->labels[user][target] = topics;
        if (!assign(&model->follows[user][target], type == EVENT_FOLLOW)) return relabelled;
        if (type == EVENT_UNFOLLOW)
            model->unfollowed[user][target] = (struct model_contact){.weight = 1, .time = time};
        if (type == EVENT_FOLLOW && step.time) note_new_follow(model, step);
        return true;
    }
    case EVENT_ATTRIBUTES: {
        uint8_t old = model->attributes[user];
        model->attributes[user] = (old & ~step.cleared) | step.set;
        return model->attributes[user] != old || is_new;
    }
    case EVENT_HIDE:
    case EVENT_UNHIDE: {
        int64_t *hold = &model->holds[user][target][step.tag];
        int64_t old = *hold;
        *hold = type == EVENT_UNHIDE ? 0 : step.until_ms ? step.until_ms : FOR_EVER;
        bool undoes = type == EVENT_UNHIDE && step.tag == 0;
        return (undoes && assign(&model->dismissed[user][target], false)) || *hold != old;
    }
    case EVENT_INTERACT:
        add_contact(&model->interactions[user][target], time, 30 * DAY);
        times->last_active = MAX(times->last_active, time);
        return true;
    case EVENT_SHOWN: {
        create(model, target, ACCOUNT_ABSENT, time);
        if (user == target || model->states[target] == ACCOUNT_DELETED) return false;
        struct model_contact *shown = &model->shown[user][target];
        if (shown->weight == 0) model->shown_pairs[shown->surface = step.tag]++;
        add_contact(shown, time, 14 * DAY);
        return true;
    }
    case EVENT_BLOCK:
    case EVENT_UNBLOCK: return assign(&model->blocks[user][target], type == EVENT_BLOCK);
    case EVENT_DISMISS: return assign(&model->dismissed[user][target], true);
    case EVENT_DEACTIVATE: return move(model, user, ACCOUNT_ACTIVE, ACCOUNT_INACTIVE);
    case EVENT_REACTIVATE: return move(model, user, ACCOUNT_INACTIVE, ACCOUNT_ACTIVE);
    case EVENT_DELETE: erase(model, user); return true;
    default:
        model->posts[user]++;
        times->last_active = MAX(times->last_active, step.time);
        for (uint32_t t = 0; t < MODEL_TOPICS; t++) model->weights[user][t] += topics >> t & 1;
        return true;
    }
}

static enum event_type random_type(struct rng *rng) {
    static const uint32_t odds[EVENT_TYPE_COUNT] = {
        [EVENT_FOLLOW] = 46, [EVENT_UNFOLLOW] = 10,  [EVENT_POST] = 14,       [EVENT_CREATE] = 8,
        [EVENT_DELETE] = 1,  [EVENT_DEACTIVATE] = 2, [EVENT_REACTIVATE] = 6,  [EVENT_BLOCK] = 5,
        [EVENT_UNBLOCK] = 5, [EVENT_DISMISS] = 3,    [EVENT_ATTRIBUTES] = 10, [EVENT_HIDE] = 8,
        [EVENT_UNHIDE] = 8,  [EVENT_INTERACT] = 12,  [EVENT_SHOWN] = 32};
    enum event_type type = 0;
    for (uint32_t roll = rng_below(rng, 170); roll >= odds[type]; type++) roll -= odds[type];
    return type;
}

/* Mostly in order, with some unknown, some late, and a few far ahead. */
static uint32_t random_time(struct graph_model *model, struct rng *rng) {
    model->elapsed += rng_below(rng, 50) ? rng_below(rng, HOUR) : rng_below(rng, 8 * DAY);
    model->elapsed %= 900 * DAY;
    uint32_t now = MODEL_EPOCH + model->elapsed;
    uint32_t roll = rng_below(rng, 200);
    if (roll == 0) return now + rng_below(rng, 40 * DAY);
    if (roll < 20) return now - rng_below(rng, 40 * DAY);
    return roll < 40 ? 0 : now;
}

static void add_attributes(struct step *step, struct test_graph *test, struct rng *rng) {
    static const struct {
        const char *pattern;
        uint8_t clears;
    } patterns[] = {{"lang:*", 0x3}, {"la*", 0xb}, {"la", 0x8}, {"*", 0xf}, {"bot", 0x4}, {"x", 0}};
    struct event *event = &test->pending.events[test->pending.count - 1];
    event->count = rng_below(rng, 3);
    for (uint64_t i = 0; i < event->count; i++) {
        uint32_t pick = rng_below(rng, COUNT_OF(patterns));
        step->cleared |= patterns[pick].clears;
        event_batch_add_item(&test->pending, text_of(patterns[pick].pattern));
    }
    for (uint32_t left = rng_below(rng, 4); left > 0; left--) {
        uint32_t pick = rng_below(rng, MODEL_ATTRIBUTES);
        step->set |= (uint8_t)(1 << pick);
        event_batch_add_item(&test->pending, text_of(attribute_names[pick]));
    }
}

void graph_model_step(struct graph_model *model, struct test_graph *test, struct rng *rng) {
    enum event_type type = random_type(rng);
    struct step step = {.type = type, .user = rng_below(rng, MODEL_ACCOUNTS)};
    /* Half are among a few pairs, so that events of different types meet. */
    step.target =
        (step.user + rng_below(rng, rng_below(rng, 2) ? 3 : MODEL_ACCOUNTS)) % MODEL_ACCOUNTS;
    step.time = random_time(model, rng);
    struct event *event = test_graph_event(test, type, step.user, step.target);
    event->time_ms = (int64_t)step.time * 1000;
    if (event_type_stores_tag(type)) {
        step.tag = rng_below(rng, COUNT_OF(tag_names));
        event->tag = event_batch_keep(&test->pending, text_of(tag_names[step.tag]));
    }
    if (type == EVENT_HIDE) event->until_ms = step.until_ms = rng_below(rng, 3);
    if (type == EVENT_ATTRIBUTES) add_attributes(&step, test, rng);
    bool has_topics = type == EVENT_POST || (type == EVENT_FOLLOW && rng_below(rng, 3) == 0);
    for (uint32_t left = has_topics ? rng_below(rng, 4) : 0; left > 0; left--) {
        uint32_t topic = rng_below(rng, MODEL_TOPICS);
        step.topics |= (uint8_t)(1 << topic);
        test_graph_add_topic(test, topic);
    }
    bool applied = apply(model, step);
    count_deferred(model);
    model->events.applied += applied;
    model->events.ignored += !applied;
}

static uint32_t find(const struct dictionary *names, const char *prefix, uint32_t number) {
    char name[16];
    snprintf(name, sizeof name, "%s%" PRIu32, prefix, number);
    return dictionary_find(names, text_of(name));
}

/* Whether a count as of `time` is the model's sum. */
static bool same_count(float count, long double sum, uint32_t time, long double half_life) {
    long double expected = sum / grown(time, half_life);
    return fabsl(count - expected) <= 1e-4 * expected + 1e-20;
}

static bool same_contact(const struct contact *found, const struct model_contact *expected,
                         long double half_life) {
    if (found == NULL || expected->weight == 0) return found == NULL && expected->weight == 0;
    return found->time == expected->time && found->accepted == expected->accepted &&
           (half_life == 0 || same_count(found->weight, expected->weight, found->time, half_life));
}

static void check_records(const struct graph_model *model, const struct snapshot *snapshot,
                          uint32_t u, uint32_t v, uint64_t seed) {
    node_id user = find(&snapshot->accounts, "", u);
    node_id target = find(&snapshot->accounts, "", v);
    CHECK(same_contact(snapshot_find_contact(snapshot, COLUMN_UNFOLLOWED, user, target),
                       &model->unfollowed[u][v], 0) &&
              same_contact(snapshot_find_contact(snapshot, COLUMN_INTERACTS_WITH, user, target),
                           &model->interactions[u][v], 30 * DAY) &&
              same_contact(snapshot_find_contact(snapshot, COLUMN_INTERACTED_BY, target, user),
                           &model->interactions[u][v], 30 * DAY) &&
              same_contact(snapshot_find_contact(snapshot, COLUMN_SHOWN, user, target),
                           &model->shown[u][v], 14 * DAY),
          "seed %" PRIu64 ": contacts of %u with %u", seed, u, v);
    for (int64_t now_ms = 0; now_ms < 3; now_ms++) {
        bool hidden = false;
        for (int reason = 0; reason < MODEL_REASONS; reason++)
            hidden |= model->holds[u][v][reason] > now_ms;
        CHECK(snapshot_hides(snapshot, user, target, now_ms) == hidden,
              "seed %" PRIu64 ": holds of %u on %u", seed, u, v);
    }
}

static void check_times(const struct graph_model *model, const struct snapshot *snapshot,
                        uint32_t u, uint64_t seed) {
    node_id node = find(&snapshot->accounts, "", u);
    const struct model_times *times = &model->times[u];
    struct activity activity = snapshot_activity(snapshot, node);
    uint32_t gained_at = MAX(snapshot_clock(snapshot), activity.last_gained);
    uint32_t made_at = MAX(snapshot_clock(snapshot), activity.last_follow);
    for (int h = 0; h < 4; h++) {
        CHECK(times->gained[h] == 0
                  ? activity.gained[h] == 0
                  : same_count(activity.gained[h], times->gained[h], gained_at, half_lives[h]),
              "seed %" PRIu64 ": gained %d of %u", seed, h, u);
    }
    CHECK(activity.last_follow == times->last_follow &&
              snapshot_first_seen(snapshot, node) == times->first_seen &&
              snapshot_last_active(snapshot, node) == times->last_active &&
              (made_at == 0 ||
               (same_count(activity.made_2d, times->made[1], made_at, half_lives[1]) &&
                same_count(activity.made_30d, times->made[2], made_at, half_lives[2]))),
          "seed %" PRIu64 ": times of %u", seed, u);
    uint32_t logged = 0;
    for (uint32_t i = 0; i < snapshot->recent_follows.count; i++) {
        struct recent_entry entry = snapshot->recent_follows.entries[i];
        logged += entry.user == node && recent_follow_is_live(snapshot, entry);
    }
    for (uint32_t v = 0; v < MODEL_ACCOUNTS; v++) logged -= model->logged[u][v];
    CHECK(logged == 0, "seed %" PRIu64 ": logged follows of %u", seed, u);
}

static void check_attributes(const struct graph_model *model, const struct snapshot *snapshot,
                             uint32_t u, uint64_t seed) {
    node_id node = find(&snapshot->accounts, "", u);
    for (uint32_t a = 0; a < MODEL_ATTRIBUTES; a++) {
        uint32_t attribute = snapshot_find_attribute(snapshot, text_of(attribute_names[a]));
        uint32_t listed = 0;
        ID_LIST_FOREACH(set, snapshot_sets_with(snapshot, attribute)) {
            listed += id_list_contains(snapshot_set_holders(snapshot, set), node);
        }
        bool expected = model->attributes[u] >> a & 1;
        CHECK(snapshot_has_attribute(snapshot, node, attribute) == expected && listed == expected,
              "seed %" PRIu64 ": attribute %u of %u", seed, a, u);
    }
}

static void check_feedback(const struct graph_model *model, const struct snapshot *snapshot,
                           uint64_t seed) {
    const struct feedback *feedback = &snapshot->feedback;
    for (uint32_t s = 0; s < MODEL_SURFACES; s++) {
        struct surface found = s == 0 ? feedback->surfaces[SURFACE_NONE] : (struct surface){0};
        for (uint32_t i = SURFACE_FIRST_NAMED; s && i < SURFACE_FIRST_NAMED + feedback->named;
             i++) {
            if (text_is(dictionary_name(&snapshot->tags, feedback->surfaces[i].tag), tag_names[s]))
                found = feedback->surfaces[i];
        }
        CHECK(found.shown == model->shown_pairs[s] && found.accepted == model->accepted_pairs[s],
              "seed %" PRIu64 ": surface %u", seed, s);
    }
}

static void check_pair(const struct graph_model *model, const struct snapshot *snapshot, uint32_t u,
                       uint32_t v, uint64_t seed) {
    node_id user = find(&snapshot->accounts, "", u);
    node_id target = find(&snapshot->accounts, "", v);
    bool visible = model->states[u] == ACCOUNT_ACTIVE && model->states[v] == ACCOUNT_ACTIVE;
    const bool expected[] = {model->follows[u][v] && visible, model->follows[u][v] && !visible,
                             model->blocks[u][v], model->dismissed[u][v]};
    for (enum column_name name = 0; name < COLUMN_LABELS; name += 2) {
        CHECK(id_list_contains(snapshot_list(snapshot, name, user), target) == expected[name / 2] &&
                  id_list_contains(snapshot_list(snapshot, name + 1, target), user) ==
                      expected[name / 2],
              "seed %" PRIu64 ": column %d, %u to %u", seed, name, u, v);
    }
    struct topic_set label = snapshot_explicit_label(snapshot, user, target);
    for (uint32_t t = 0; t < MODEL_TOPICS; t++) {
        CHECK((topic_set_find(label, find(&snapshot->topics, "t", t)) != NO_ID) ==
                  (model->labels[u][v] >> t & 1),
              "seed %" PRIu64 ": label of %u to %u", seed, u, v);
    }
}

static void check_account(const struct graph_model *model, const struct snapshot *snapshot,
                          uint32_t u, uint64_t seed) {
    node_id node = find(&snapshot->accounts, "", u);
    struct account account = snapshot_account(snapshot, node);
    char name[16];
    snprintf(name, sizeof name, "%" PRIu32, u);
    if (node == NO_ID && snapshot_was_reclaimed(snapshot, text_of(name)))
        account.state = ACCOUNT_DELETED;
    const struct profile *profile = account.profile ? account.profile : &profile_empty;
    CHECK(account.state == model->states[u] && profile->posts == model->posts[u],
          "seed %" PRIu64 ": account %u", seed, u);
    for (uint32_t t = 0; t < MODEL_TOPICS; t++) {
        topic_id topic = find(&snapshot->topics, "t", t);
        double weight = profile_share(profile, topic) * profile->total;
        bool listed = id_list_contains(snapshot_posters(snapshot, topic), node);
        CHECK(fabs(weight - (double)model->weights[u][t]) < 1e-9 && listed == (weight > 0),
              "seed %" PRIu64 ": account %u, topic %u", seed, u, t);
    }
}

void graph_model_check(const struct graph_model *model, const struct snapshot *snapshot,
                       uint64_t seed) {
    uint32_t accounts = 0;
    uint64_t follows = 0;
    for (uint32_t u = 0; u < MODEL_ACCOUNTS; u++) {
        check_account(model, snapshot, u, seed);
        check_times(model, snapshot, u, seed);
        check_attributes(model, snapshot, u, seed);
        accounts += model->states[u] == ACCOUNT_ACTIVE;
        for (uint32_t v = 0; v < MODEL_ACCOUNTS; v++) {
            check_pair(model, snapshot, u, v, seed);
            check_records(model, snapshot, u, v, seed);
            follows += model->follows[u][v] && model->states[u] == ACCOUNT_ACTIVE &&
                       model->states[v] == ACCOUNT_ACTIVE;
        }
    }
    check_feedback(model, snapshot, seed);
    CHECK(snapshot_clock(snapshot) == time_or_clock(model, 0), "seed %" PRIu64 ": the clock", seed);
    CHECK(snapshot->account_count == accounts && snapshot->follow_count == follows, "seed %" PRIu64,
          seed);
    CHECK(snapshot->events.applied == model->events.applied &&
              snapshot->events.ignored == model->events.ignored &&
              snapshot->seq == model->events.applied + model->events.ignored,
          "seed %" PRIu64, seed);
}
