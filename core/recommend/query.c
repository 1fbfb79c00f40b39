#include "core/recommend/query.h"

#include "core/event/names.h"
#include "core/graph/activity.h"
#include "core/graph/contacts.h"
#include "core/graph/relation.h"

void sources_release(struct sources *sources) {
    shared_release(sources->tr);
    shared_release(sources->directory);
    shared_release(sources->trust);
    shared_release(sources->trending);
    shared_release(sources->blend);
    *sources = (struct sources){0};
}

enum status query_init(struct query *query, const struct sources *sources, node_id user,
                       const struct text *topics, size_t topic_count, struct error *err) {
    *query = (struct query){
        .sources = sources,
        .user = user,
        .matcher = {.snapshot = sources->snapshot, .query = &query->topics},
        .unfinished = {.id = NO_ID},
    };
    TRY(topic_query_from_names(&query->topics, sources->snapshot, sources->tr->taxonomy, user,
                               topics, topic_count, err));
    for (size_t i = 0; i < topic_count && !query->topics_given; i++) {
        struct topic_name storage;
        query->topics_given = topic_normalize(topics[i], &storage).length > 0;
    }
    return STATUS_OK;
}

void query_free(struct query *query) {
    topic_matcher_free(&query->matcher);
}

void query_set_like(struct query *query, struct id_list like) {
    const struct snapshot *snapshot = query->sources->snapshot;
    query->like = like;
    if (query->topics_given) return;
    ID_LIST_FOREACH(example, like) {
        topic_query_from_ids(&query->topics, snapshot, query->topics.taxonomy, example, NULL, 0);
        if (query->topics.count > 0) return;
    }
}

bool query_is_on_topic(struct query *query, node_id node) {
    return authority_is_on_topic(query->sources->tr->authority, &query->matcher, node);
}

static bool is_cooling_down(const struct query *query, node_id node) {
    if (query->cooldown_seconds == 0) return false;
    const struct snapshot *snapshot = query->sources->snapshot;
    const struct contact *unfollow =
        snapshot_find_contact(snapshot, COLUMN_UNFOLLOWED, query->user, node);
    return unfollow && unfollow->time + query->cooldown_seconds > snapshot_clock(snapshot);
}

bool query_allows(struct query *query, node_id node) {
    const struct snapshot *snapshot = query->sources->snapshot;
    if (node == query->user || !query_passes_filter(query, node)) return false;
    if (!snapshot_is_active(snapshot, node)) return false;
    if (query->like.count > 0 && id_list_contains(query->like, node)) return false;
    if (query->on_topic && !query_is_on_topic(query, node)) return false;
    if (query->user == NO_ID) return true;
    return !relation_bars(snapshot, query->user, node) &&
           !snapshot_hides(snapshot, query->user, node, query->now_ms) &&
           !is_cooling_down(query, node);
}

void query_prefetch(const struct query *query, const node_id *nodes, uint32_t count, bool topics) {
    const struct snapshot *snapshot = query->sources->snapshot;
    for (uint32_t i = 0; i < count; i++) snapshot_prefetch(snapshot, COLUMN_ACCOUNTS, nodes[i]);
    if (!topics) return;
    for (uint32_t i = 0; i < count; i++) {
        __builtin_prefetch(snapshot_account(snapshot, nodes[i]).profile);
    }
    for (uint32_t i = 0; i < count && query->topics.count > 0; i++) {
        __builtin_prefetch(authority_row(query->sources->tr->authority, nodes[i]).topics.ids);
    }
    for (uint32_t i = 0; i < count; i++) {
        __builtin_prefetch(profile_topics(snapshot_profile(snapshot, nodes[i])).ids);
    }
}
