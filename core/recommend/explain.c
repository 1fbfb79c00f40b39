#include "core/recommend/explain.h"

#include "core/graph/activity.h"
#include "core/graph/contacts.h"
#include "core/graph/relation.h"
#include "core/recommend/sample.h"
#include "core/topic/label.h"

enum { LIST_LIMIT = 2048, HUGE_LIST = 16384, AHEAD = 8, TRENDING_ACCOUNTS = 100 };

/* In fresh follows by ordinary accounts. On a quiet site, the leading hundred are not all news. */
static const double LEAST_TREND = 2;

/* The weight of one interaction, three half-lives ago. Older ones are no reason. */
static const float LEAST_INTERACTION = 0.125F;

static uint32_t take_ids(struct top_list *top, uint32_t out[EXPLAIN_NAMES]) {
    top_list_sort(top);
    uint32_t count = top->count;
    for (uint32_t i = 0; i < count; i++) out[i] = top->items[i].id;
    top_list_free(top);
    return count;
}

/* The user's follows that are in the other account's list of that relation. */
static struct common_accounts find_common(const struct filter *reason_filter, node_id user,
                                          node_id other, enum column_name relation,
                                          int64_t now_ms) {
    const struct snapshot *snapshot = reason_filter->snapshot;
    struct id_list own = snapshot_following(snapshot, user);
    struct id_list theirs = snapshot_list(snapshot, relation, other);
    bool own_is_shorter = own.count < theirs.count;
    struct id_list shorter = own_is_shorter ? own : theirs;
    struct id_list longer = own_is_shorter ? theirs : own;
    /* Searching a huge list is a chain of cache misses. Each sampled account's own list of the
     * reverse relation gives the same answer, and those lists can be fetched ahead. */
    bool reversed = longer.count > HUGE_LIST;
    enum column_name reverse = relation_table[own_is_shorter ? relation : COLUMN_FOLLOWING].reverse;
    node_id owner = own_is_shorter ? other : user;
    struct rng rng = {0};
    struct sample_room room = {0};
    struct sample sample = sample_list(shorter, LIST_LIMIT, &rng, &room);
    struct top_list top;
    top_list_init(&top, relation == COLUMN_FOLLOWERS ? EXPLAIN_NAMES : 0, &snapshot->accounts);
    uint32_t count = 0;
    for (uint32_t i = 0; i < sample.count; i++) {
        node_id node = sample.ids[i];
        if (reversed && i + 2 * AHEAD < sample.count) {
            snapshot_prefetch(snapshot, reverse, sample.ids[i + 2 * AHEAD]);
            id_list_prefetch(snapshot_list(snapshot, reverse, sample.ids[i + AHEAD]));
            snapshot_prefetch(snapshot, COLUMN_FOLLOWERS, sample.ids[i + AHEAD]);
            snapshot_prefetch(snapshot, COLUMN_ACCOUNTS, sample.ids[i + AHEAD]);
        }
        bool in_both = reversed ? id_list_contains(snapshot_list(snapshot, reverse, node), owner)
                                : id_list_contains(longer, node);
        if (!in_both || !filter_matches(reason_filter, node) ||
            snapshot_hides(snapshot, user, node, now_ms) ||
            blocked_either_way(snapshot, user, node) || blocked_either_way(snapshot, other, node)) {
            continue;
        }
        count++;
        if (top.k > 0) top_list_offer(&top, node, snapshot_followers(snapshot, node).count);
    }
    free(room.ids);
    struct common_accounts common = {
        .count = (uint32_t)MIN(count * (double)sample.weight, shorter.count),
        .estimated = sample.weight > 1};
    common.named_count = take_ids(&top, common.named);
    return common;
}

static void offer_topic(struct query *query, node_id candidate, topic_id topic,
                        struct top_list *top) {
    const struct sources *sources = query->sources;
    bool wanted =
        query->topics_given
            ? topic_matcher_any(&query->matcher, (struct topic_set){&topic, 1})
            : topic_set_find(account_topics(sources->snapshot, query->user), topic) != NO_ID;
    if (!wanted) return;
    top_list_offer(top, topic,
                   authority_score(sources->tr->authority, candidate, topic) +
                       profile_share(snapshot_profile(sources->snapshot, candidate), topic));
}

static uint32_t find_topics(struct query *query, node_id candidate, topic_id out[EXPLAIN_NAMES]) {
    const struct snapshot *snapshot = query->sources->snapshot;
    struct topic_set posted = account_topics(snapshot, candidate);
    struct topic_set followed = authority_row(query->sources->tr->authority, candidate).topics;
    struct top_list top;
    top_list_init(&top, EXPLAIN_NAMES, &snapshot->topics);
    for (uint32_t i = 0; i < posted.count; i++) offer_topic(query, candidate, posted.ids[i], &top);
    for (uint32_t i = 0; i < followed.count; i++) {
        topic_id topic = followed.ids[i];
        if (topic >= snapshot->topics.count || topic_set_find(posted, topic) != NO_ID) continue;
        offer_topic(query, candidate, topic, &top);
    }
    return take_ids(&top, out);
}

static bool is_trending(const struct ranking *trending, node_id node) {
    for (uint32_t i = 0; trending && i < MIN(trending->count, TRENDING_ACCOUNTS); i++) {
        if (trending->items[i].node == node) return trending->items[i].score >= LEAST_TREND;
    }
    return false;
}

struct explanation explain(struct query *query, const struct filter *reason_filter,
                           node_id candidate) {
    const struct snapshot *snapshot = query->sources->snapshot;
    node_id user = query->user;
    const struct contact *interaction =
        snapshot_find_contact(snapshot, COLUMN_INTERACTS_WITH, user, candidate);
    struct explanation why = {
        .followed_by = find_common(reason_filter, user, candidate, COLUMN_FOLLOWERS, query->now_ms),
        .shared_follows =
            find_common(reason_filter, user, candidate, COLUMN_FOLLOWING, query->now_ms),
        .follows_user = id_list_contains(snapshot_following(snapshot, candidate), user),
        .interacts =
            interaction && contact_weight_at(interaction, COLUMN_INTERACTS_WITH,
                                             snapshot_clock(snapshot)) >= LEAST_INTERACTION,
        .trending = is_trending(query->sources->trending, candidate),
    };
    why.topic_count = find_topics(query, candidate, why.topics);
    return why;
}

struct relationship relationship_of(const struct filter *reason_filter, node_id user, node_id other,
                                    int64_t now_ms) {
    const struct snapshot *snapshot = reason_filter->snapshot;
    return (struct relationship){
        .following = id_list_contains(snapshot_following(snapshot, user), other),
        .follower = id_list_contains(snapshot_following(snapshot, other), user),
        .blocking = id_list_contains(snapshot_list(snapshot, COLUMN_BLOCKING, user), other),
        .blocked = id_list_contains(snapshot_list(snapshot, COLUMN_BLOCKED_BY, user), other),
        .hidden = snapshot_hides(snapshot, user, other, now_ms) ||
                  id_list_contains(snapshot_list(snapshot, COLUMN_DISMISSED, user), other),
        .followed_by = find_common(reason_filter, user, other, COLUMN_FOLLOWERS, now_ms),
    };
}
