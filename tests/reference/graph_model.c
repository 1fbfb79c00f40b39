#include "tests/reference/graph_model.h"

#include <stdio.h>

#include "tests/support/check.h"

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
    }
    model->posts[user] = 0;
    memset(model->weights[user], 0, sizeof model->weights[user]);
    model->states[user] = ACCOUNT_DELETED;
}

static bool apply(struct graph_model *model, enum event_type type, uint32_t user, uint32_t target,
                  uint8_t topics) {
    bool is_new = move(model, user, ACCOUNT_ABSENT, ACCOUNT_ACTIVE);
    if (type == EVENT_CREATE) return is_new || move(model, user, ACCOUNT_DELETED, ACCOUNT_ACTIVE);
    if (event_type_has_target(type)) {
        move(model, target, ACCOUNT_ABSENT, ACCOUNT_ACTIVE);
        if (user == target || model->states[target] == ACCOUNT_DELETED) return false;
    }
    if (model->states[user] == ACCOUNT_DELETED) return false;
    switch (type) {
    case EVENT_FOLLOW:
    case EVENT_UNFOLLOW: {
        bool relabelled = model->labels[user][target] != topics;
        model->labels[user][target] = topics;
        return assign(&model->follows[user][target], type == EVENT_FOLLOW) || relabelled;
    }
    case EVENT_BLOCK:
    case EVENT_UNBLOCK: return assign(&model->blocks[user][target], type == EVENT_BLOCK);
    case EVENT_DISMISS: return assign(&model->dismissed[user][target], true);
    case EVENT_DEACTIVATE: return move(model, user, ACCOUNT_ACTIVE, ACCOUNT_INACTIVE);
    case EVENT_REACTIVATE: return move(model, user, ACCOUNT_INACTIVE, ACCOUNT_ACTIVE);
    case EVENT_DELETE: erase(model, user); return true;
    default:
        model->posts[user]++;
        for (uint32_t t = 0; t < MODEL_TOPICS; t++) model->weights[user][t] += topics >> t & 1;
        return true;
    }
}

static enum event_type random_type(struct rng *rng) {
    static const uint32_t odds[EVENT_TYPE_COUNT] = {
        [EVENT_FOLLOW] = 46, [EVENT_UNFOLLOW] = 10,  [EVENT_POST] = 14,      [EVENT_CREATE] = 8,
        [EVENT_DELETE] = 1,  [EVENT_DEACTIVATE] = 2, [EVENT_REACTIVATE] = 6, [EVENT_BLOCK] = 5,
        [EVENT_UNBLOCK] = 5, [EVENT_DISMISS] = 3};
    enum event_type type = 0;
    for (uint32_t roll = rng_below(rng, 100); roll >= odds[type]; type++) roll -= odds[type];
    return type;
}

void graph_model_step(struct graph_model *model, struct test_graph *test, struct rng *rng) {
    enum event_type type = random_type(rng);
    uint32_t user = rng_below(rng, MODEL_ACCOUNTS);
    uint32_t target = rng_below(rng, MODEL_ACCOUNTS);
    bool has_topics = type == EVENT_POST || (type == EVENT_FOLLOW && rng_below(rng, 3) == 0);
    uint8_t topics = 0;
    test_graph_event(test, type, user, target);
    for (uint32_t left = has_topics ? rng_below(rng, 4) : 0; left > 0; left--) {
        uint32_t topic = rng_below(rng, MODEL_TOPICS);
        topics |= (uint8_t)(1 << topic);
        test_graph_add_topic(test, topic);
    }
    bool applied = apply(model, type, user, target, topics);
    model->events.applied += applied;
    model->events.ignored += !applied;
}

static uint32_t find(const struct dictionary *names, const char *prefix, uint32_t number) {
    char name[16];
    snprintf(name, sizeof name, "%s%" PRIu32, prefix, number);
    return dictionary_find(names, text_of(name));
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
        accounts += model->states[u] == ACCOUNT_ACTIVE;
        for (uint32_t v = 0; v < MODEL_ACCOUNTS; v++) {
            check_pair(model, snapshot, u, v, seed);
            follows += model->follows[u][v] && model->states[u] == ACCOUNT_ACTIVE &&
                       model->states[v] == ACCOUNT_ACTIVE;
        }
    }
    CHECK(snapshot->account_count == accounts && snapshot->follow_count == follows, "seed %" PRIu64,
          seed);
    CHECK(snapshot->events.applied == model->events.applied &&
              snapshot->events.ignored == model->events.ignored &&
              snapshot->seq == model->events.applied + model->events.ignored,
          "seed %" PRIu64, seed);
}
