#include "core/topic/query.h"

#include "core/event/names.h"
#include "core/graph/top_list.h"

/* Keeps a topic that the asker has never posted on from weighing nothing. */
#define BASE_WEIGHT 0.1

static void add_topic(struct topic_query *query, topic_id id, struct text name) {
    uint32_t concept_id = query->taxonomy ? taxonomy_find(query->taxonomy, name) : NO_ID;
    query->topics[query->count++] = (struct query_topic){.id = id, .concept_id = concept_id};
}

static void add_heaviest(struct topic_query *query, const struct snapshot *snapshot,
                         const struct profile *profile) {
    struct top_list top;
    top_list_init(&top, TOPIC_QUERY_FROM_PROFILE, &snapshot->topics);
    struct topic_set topics = profile_topics(profile);
    for (uint32_t i = 0; i < topics.count; i++) {
        top_list_offer(&top, topics.ids[i], profile->weights[i]);
    }
    top_list_sort(&top);
    for (uint32_t i = 0; i < top.count; i++) {
        add_topic(query, top.items[i].id, dictionary_name(&snapshot->topics, top.items[i].id));
    }
    top_list_free(&top);
}

static void weigh(struct topic_query *query, const struct snapshot *snapshot, node_id asker) {
    const struct profile *profile = snapshot_profile(snapshot, asker);
    if (query->count == 0) add_heaviest(query, snapshot, profile);
    double sum = 0;
    for (uint32_t i = 0; i < query->count; i++) {
        query->topics[i].weight = profile_share(profile, query->topics[i].id) + BASE_WEIGHT;
        sum += query->topics[i].weight;
    }
    for (uint32_t i = 0; i < query->count; i++) query->topics[i].weight /= sum;
}

enum status topic_query_from_names(struct topic_query *query, const struct snapshot *snapshot,
                                   const struct taxonomy *taxonomy, node_id asker,
                                   const struct text *names, size_t count, struct error *err) {
    if (count > TOPIC_QUERY_MAX_GIVEN) {
        return error_set(err, STATUS_INVALID, "too many topics: a query takes at most %d",
                         TOPIC_QUERY_MAX_GIVEN);
    }
    query->taxonomy = taxonomy;
    query->count = 0;
    struct topic_name storage[TOPIC_QUERY_MAX_GIVEN];
    struct text normal[TOPIC_QUERY_MAX_GIVEN];
    for (size_t i = 0; i < count; i++) {
        normal[i] = topic_normalize(names[i], &storage[i]);
        bool wanted = normal[i].length > 0;
        for (size_t j = 0; wanted && j < i; j++) wanted = !text_equal(normal[i], normal[j]);
        if (wanted) add_topic(query, dictionary_find(&snapshot->topics, normal[i]), normal[i]);
    }
    weigh(query, snapshot, asker);
    return STATUS_OK;
}

void topic_query_from_ids(struct topic_query *query, const struct snapshot *snapshot,
                          const struct taxonomy *taxonomy, node_id asker, const topic_id *ids,
                          uint32_t count) {
    query->taxonomy = taxonomy;
    query->count = 0;
    for (uint32_t i = 0; i < count; i++) {
        add_topic(query, ids[i], dictionary_name(&snapshot->topics, ids[i]));
    }
    weigh(query, snapshot, asker);
}

enum { CACHE_ROWS = 1024 };

/* Direct-mapped. Ids are given in order of first sight, so the common topics rarely collide. */
struct similarity_cache {
    topic_id topics[CACHE_ROWS];
    double rows[];
};

void topic_matcher_free(struct topic_matcher *matcher) {
    free(matcher->cache);
    matcher->cache = NULL;
}

static void compare_with_query(const struct topic_matcher *matcher, topic_id topic, double *row) {
    const struct topic_query *query = matcher->query;
    uint32_t concept_id = NO_ID;
    if (query->taxonomy && topic < matcher->snapshot->topics.count) {
        struct text name = dictionary_name(&matcher->snapshot->topics, topic);
        concept_id = taxonomy_find(query->taxonomy, name);
    }
    for (uint32_t i = 0; i < query->count; i++) {
        const struct query_topic *asked = &query->topics[i];
        row[i] = asked->id == topic
                     ? 1
                     : taxonomy_similarity(query->taxonomy, concept_id, asked->concept_id);
    }
}

const double *topic_matcher_similarities(struct topic_matcher *matcher, topic_id topic) {
    size_t width = matcher->query->count;
    if (matcher->cache == NULL) {
        matcher->cache = mem_alloc(sizeof *matcher->cache + CACHE_ROWS * width * sizeof(double));
        memset(matcher->cache->topics, 0xff, sizeof matcher->cache->topics);
    }
    size_t slot = topic % CACHE_ROWS;
    double *row = matcher->cache->rows + slot * width;
    if (matcher->cache->topics[slot] != topic) compare_with_query(matcher, topic, row);
    matcher->cache->topics[slot] = topic;
    return row;
}

bool topic_matcher_any(struct topic_matcher *matcher, struct topic_set topics) {
    const struct topic_query *query = matcher->query;
    for (uint32_t i = 0; topics.count > 0 && i < query->count; i++) {
        if (topic_set_find(topics, query->topics[i].id) != NO_ID) return true;
    }
    for (uint32_t at = 0; query->taxonomy && at < topics.count; at++) {
        const double *row = topic_matcher_similarities(matcher, topics.ids[at]);
        for (uint32_t i = 0; i < query->count; i++) {
            if (row[i] >= TOPIC_SIMILAR) return true;
        }
    }
    return false;
}
