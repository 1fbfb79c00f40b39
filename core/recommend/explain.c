#include "core/recommend/explain.h"

#include "core/recommend/sample.h"
#include "core/topic/label.h"

enum { LIST_LIMIT = 2048 };

/* Counts the accounts in both lists, and offers them to `top`, if given, by followers. */
static uint32_t intersect(const struct snapshot *snapshot, struct id_list a, struct id_list b,
                          struct top_list *top, bool *estimated) {
    struct id_list shorter = a.count < b.count ? a : b;
    struct id_list longer = a.count < b.count ? b : a;
    struct rng rng = {0};
    struct sample_room room = {0};
    struct sample sample = sample_list(shorter, LIST_LIMIT, &rng, &room);
    uint32_t count = 0;
    for (uint32_t i = 0; i < sample.count; i++) {
        node_id node = sample.ids[i];
        if (!id_list_contains(longer, node)) continue;
        count++;
        if (top) top_list_offer(top, node, snapshot_followers(snapshot, node).count);
    }
    free(room.ids);
    *estimated |= sample.weight > 1;
    return (uint32_t)MIN(count * (double)sample.weight, shorter.count);
}

static uint32_t take_ids(struct top_list *top, uint32_t out[EXPLAIN_NAMES]) {
    top_list_sort(top);
    uint32_t count = top->count;
    for (uint32_t i = 0; i < count; i++) out[i] = top->items[i].id;
    top_list_free(top);
    return count;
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

struct explanation explain(struct query *query, node_id candidate) {
    const struct snapshot *snapshot = query->sources->snapshot;
    struct id_list own = snapshot_following(snapshot, query->user);
    struct id_list theirs = snapshot_following(snapshot, candidate);
    struct explanation why = {.follows_user = id_list_contains(theirs, query->user)};
    why.shared_follows = intersect(snapshot, own, theirs, NULL, &why.estimated);
    struct top_list top;
    top_list_init(&top, EXPLAIN_NAMES, &snapshot->accounts);
    why.followed_by_count =
        intersect(snapshot, own, snapshot_followers(snapshot, candidate), &top, &why.estimated);
    why.followed_by_named = take_ids(&top, why.followed_by);
    why.topic_count = find_topics(query, candidate, why.topics);
    return why;
}
