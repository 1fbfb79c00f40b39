#include "core/recommend/inquiry.h"

#include "core/event/names.h"

void sources_release(struct sources *sources) {
    shared_release(sources->tr);
    shared_release(sources->directory);
    shared_release(sources->pagerank);
    shared_release(sources->blend);
    *sources = (struct sources){0};
}

enum status inquiry_init(struct inquiry *inquiry, const struct sources *sources, node_id user,
                         const struct text *topics, size_t topic_count, struct error *err) {
    *inquiry = (struct inquiry){
        .sources = sources,
        .user = user,
        .matcher = {.snapshot = sources->snapshot, .query = &inquiry->topics},
    };
    TRY(topic_query_from_names(&inquiry->topics, sources->snapshot, sources->tr->taxonomy, user,
                               topics, topic_count, err));
    for (size_t i = 0; i < topic_count && !inquiry->topics_given; i++) {
        struct topic_name storage;
        inquiry->topics_given = topic_normalize(topics[i], &storage).length > 0;
    }
    return STATUS_OK;
}

void inquiry_free(struct inquiry *inquiry) {
    topic_matcher_free(&inquiry->matcher);
}

bool inquiry_is_on_topic(struct inquiry *inquiry, node_id node) {
    return authority_is_on_topic(inquiry->sources->tr->authority, &inquiry->matcher, node);
}

bool inquiry_allows(struct inquiry *inquiry, node_id node) {
    static const enum column_name barring[] = {COLUMN_FOLLOWING, COLUMN_BLOCKING, COLUMN_BLOCKED_BY,
                                               COLUMN_DISMISSED};
    const struct snapshot *snapshot = inquiry->sources->snapshot;
    if (node == inquiry->user || !snapshot_is_active(snapshot, node)) return false;
    if (inquiry->on_topic && !inquiry_is_on_topic(inquiry, node)) return false;
    for (size_t i = 0; i < COUNT_OF(barring); i++) {
        struct id_list barred = snapshot_list(snapshot, barring[i], inquiry->user);
        if (barred.count > 0 && id_list_contains(barred, node)) return false;
    }
    return true;
}
