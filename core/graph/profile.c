#include "core/graph/profile_edit.h"

#include <math.h>

#include "core/base/sort.h"

const struct profile profile_empty = {0};

/* Decay never takes a topic out of a profile, nor its share to zero; only eviction does. */
static const double MIN_WEIGHT = 1e-150;
static const double DAY_MS = 86400e3;

uint32_t topic_set_find(struct topic_set set, topic_id topic) {
    uint32_t at = lower_bound_u32(set.ids, set.count, 1, topic);
    return at < set.count && set.ids[at] == topic ? at : NO_ID;
}

double profile_share(const struct profile *profile, topic_id topic) {
    uint32_t at = topic_set_find(profile_topics(profile), topic);
    return at == NO_ID ? 0 : profile_share_at(profile, at);
}

const struct profile *profile_build(struct heap *heap, uint64_t posts, int64_t latest_ms,
                                    const struct weighted_topic *topics, uint32_t count) {
    struct profile *profile = heap_alloc(heap, profile_bytes(count));
    *profile = (struct profile){.posts = posts, .latest_ms = latest_ms, .count = count};
    topic_id *ids = (topic_id *)profile_topics(profile).ids;
    for (uint32_t i = 0; i < count; i++) {
        ids[i] = topics[i].id;
        profile->weights[i] = fmax(topics[i].weight, MIN_WEIGHT);
        profile->total += profile->weights[i];
    }
    return profile;
}

static double decay(int64_t from_ms, int64_t to_ms, struct profile_rules rules) {
    if (rules.half_life_days == 0 || from_ms >= to_ms) return 1;
    return exp2(((double)from_ms - (double)to_ms) / (rules.half_life_days * DAY_MS));
}

struct weights {
    struct weighted_topic *topics; /* Ascending by id. */
    uint32_t count;
};

/* Of equal weights, the last by name goes. */
static void evict_lightest(struct weights *weights, const struct dictionary *vocabulary) {
    struct weighted_topic *lightest = weights->topics;
    struct weighted_topic *end = weights->topics + weights->count;
    for (struct weighted_topic *topic = lightest + 1; topic < end; topic++) {
        if (topic->weight < lightest->weight ||
            (topic->weight == lightest->weight &&
             text_compare(dictionary_name(vocabulary, topic->id),
                          dictionary_name(vocabulary, lightest->id)) > 0)) {
            lightest = topic;
        }
    }
    memmove(lightest, lightest + 1, (size_t)(end - lightest - 1) * sizeof *lightest);
    weights->count--;
}

static uint32_t position_of(const struct weights *weights, topic_id topic) {
    uint32_t at = 0;
    while (at < weights->count && weights->topics[at].id < topic) at++;
    return at;
}

static void add_weight(struct weights *weights, struct weighted_topic topic, uint32_t max_topics,
                       const struct dictionary *vocabulary) {
    uint32_t at = position_of(weights, topic.id);
    if (at < weights->count && weights->topics[at].id == topic.id) {
        weights->topics[at].weight += topic.weight;
        return;
    }
    /* More than one goes only if the limit has been lowered since the last post. */
    while (weights->count > 0 && weights->count >= max_topics) evict_lightest(weights, vocabulary);
    at = position_of(weights, topic.id);
    memmove(&weights->topics[at + 1], &weights->topics[at], (weights->count - at) * sizeof topic);
    weights->topics[at] = topic;
    weights->count++;
}

const struct profile *profile_apply(struct heap *heap, const struct profile *old,
                                    const struct change_batch *batch, const struct change *change,
                                    const struct dictionary *vocabulary) {
    bool replaces = change->type == EVENT_PROFILE;
    if (replaces || old == NULL) old = &profile_empty;
    int64_t latest_ms =
        old == &profile_empty ? change->time_ms : MAX(old->latest_ms, change->time_ms);

    struct weights weights = {
        mem_resize(NULL, (size_t)old->count + change->item_count, sizeof *weights.topics),
        old->count};
    double fading = decay(old->latest_ms, latest_ms, batch->rules);
    for (uint32_t i = 0; i < old->count; i++) {
        weights.topics[i] =
            (struct weighted_topic){profile_topics(old).ids[i], old->weights[i] * fading};
    }
    double posted = (double)change->count * decay(change->time_ms, latest_ms, batch->rules);
    for (uint32_t i = 0; i < change->item_count; i++) {
        struct weighted_topic topic = {batch->items[change->first_item + i],
                                       replaces ? change_value(batch, change, i) : posted};
        add_weight(&weights, topic, batch->rules.max_topics, vocabulary);
    }
    uint64_t posts = old->posts + MIN(change->count, UINT64_MAX - old->posts);
    const struct profile *profile =
        profile_build(heap, posts, latest_ms, weights.topics, weights.count);
    free(weights.topics);
    return profile;
}
