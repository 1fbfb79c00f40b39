/* One request for recommendations, and who may appear in the answer. */
#pragma once

#include "core/filter/filter.h"
#include "core/rank/ranking.h"
#include "core/recommend/directory.h"
#include "core/tr/model.h"

enum { QUERY_MAX_LIKE = 16, QUERY_MAX_SHOWN = 256 };

/* The live graph, and the results that follow it in the background. */
struct sources {
    const struct snapshot *snapshot;
    const struct tr_model *tr;
    const struct directory *directory; /* May be NULL. */
    const struct trust *trust;         /* May be NULL. */
    const struct ranking *trending;    /* May be NULL. */
    const struct blend *blend;         /* NULL stands for the prior. */
};

/* Drops a reference to each of the results, but not to the snapshot. */
void sources_release(struct sources *sources);

/* One thread at a time. It points into itself, so it cannot be copied. */
struct query {
    const struct sources *sources;
    node_id user; /* NO_ID for a visitor. */
    struct topic_query topics;
    bool topics_given; /* Rather than taken from a profile. */
    bool on_topic;
    struct topic_matcher matcher;
    /* Unless its id is NO_ID, `best` spent its budget before it had filled the page, and has
     * offered everyone who ranks ahead of this. */
    struct scored unfinished;

    /* The caller may set the rest after query_init(), which leaves them zero. */
    uint32_t depth;              /* For `tr`; 0 adapts. */
    const struct filter *filter; /* May be NULL. */
    int64_t now_ms;              /* By the wall clock, for hides that end. */
    double cooldown_seconds;     /* How long an account stays barred after an unfollow. */
    struct id_list like;         /* See query_set_like(). */
    /* The accounts of earlier pages. They are scored like any other, so that every page is cut from
     * the same ranking, and only then left out. */
    struct id_list shown;
};

/* Topics are as typed. On success, free the query. */
enum status query_init(struct query *query, const struct sources *sources, node_id user,
                       const struct text *topics, size_t topic_count, struct error *err);
void query_free(struct query *query);

/* Makes `best` look for accounts like these, which are never listed themselves. There are at most
 * QUERY_MAX_LIKE. Without given topics, the query takes those of the first that has any. */
void query_set_like(struct query *query, struct id_list like);

bool query_is_on_topic(struct query *query, node_id node);

static inline bool query_is_filtered(const struct query *query) {
    return !filter_is_empty(query->filter);
}

/* The cheap part of query_allows(), to apply before any cut among many accounts. */
static inline bool query_passes_filter(const struct query *query, node_id node) {
    return !query_is_filtered(query) || filter_matches(query->filter, node);
}

/* Whether the node may be recommended: by the filter, the live snapshot and `on_topic`. */
bool query_allows(struct query *query, node_id node);

/* Starts fetching the accounts' states and, if asked, their profiles and authority. */
void query_prefetch(const struct query *query, const node_id *nodes, uint32_t count, bool topics);

/* Offers the node if it is allowed, which is only looked up when its score could enter. */
static inline void query_offer(struct query *query, struct top_list *top, node_id node,
                               double score) {
    if (score >= top->floor && query_allows(query, node)) top_list_offer(top, node, score);
}

/* The same for the reply's own list, which also leaves out what has been shown. */
static inline void query_offer_to_page(struct query *query, struct top_list *page, node_id node,
                                       double score) {
    if (score >= page->floor && !id_list_contains(query->shown, node)) {
        query_offer(query, page, node, score);
    }
}
