/* The topics that a request is about, and how other topics relate to them. */
#pragma once

#include "core/graph/snapshot.h"
#include "core/topic/taxonomy.h"

enum {
    TOPIC_QUERY_MAX_GIVEN = 16,
    TOPIC_QUERY_FROM_PROFILE = 8,
    TOPIC_QUERY_CAPACITY =
        64, /* Large enough that one query covers all of a landmark's listed topics. */
};

struct query_topic {
    topic_id id;         /* NO_ID for a topic that no event has named. */
    uint32_t concept_id; /* In the taxonomy, or NO_ID. */
    double weight;       /* Proportional to the asker's share + 0.1. They sum to 1. */
};

struct topic_query {
    const struct taxonomy *taxonomy; /* NULL for exact matching. */
    uint32_t count;
    struct query_topic topics[TOPIC_QUERY_CAPACITY];
};

/* From topics as typed, which it normalises, dropping repeats and empty ones. With none left it
 * takes the asker's heaviest. `asker` may be NO_ID. Fails on more than TOPIC_QUERY_MAX_GIVEN. */
enum status topic_query_from_names(struct topic_query *query, const struct snapshot *snapshot,
                                   const struct taxonomy *taxonomy, node_id asker,
                                   const struct text *names, size_t count, struct error *err);

/* The same from at most TOPIC_QUERY_CAPACITY distinct known topics, whose order it keeps. */
void topic_query_from_ids(struct topic_query *query, const struct snapshot *snapshot,
                          const struct taxonomy *taxonomy, node_id asker, const topic_id *ids,
                          uint32_t count);

/* Remembers similarities, which are slow to work out. One thread at a time. Start from
 * {.snapshot, .query}; both must outlive it. */
struct topic_matcher {
    const struct snapshot *snapshot;
    const struct topic_query *query;
    struct similarity_cache *cache;
};

void topic_matcher_free(struct topic_matcher *matcher);

/* sim(topic, t) for each topic t of the query, in its order. Valid until the next call. */
const double *topic_matcher_similarities(struct topic_matcher *matcher, topic_id topic);

/* Any two nouns are a little alike, so "similar" needs a threshold. Children of one root meet it.
 */
#define TOPIC_SIMILAR 0.5

/* Whether the set holds a topic of the query, or a similar one. */
bool topic_matcher_any(struct topic_matcher *matcher, struct topic_set topics);
