#include "core/tr/gain.h"

#include <float.h>

#include "core/topic/label.h"

/* The topic's cell in the table, or the empty one where it belongs. */
static size_t table_cell(const struct gain *gain, topic_id topic) {
    size_t at = topic % GAIN_TABLE_SIZE;
    while (gain->table[at] && gain->query->topics[gain->table[at] - 1].id != topic) {
        at = (at + 1) % GAIN_TABLE_SIZE;
    }
    return at;
}

static uint64_t topic_bit(const struct gain *gain, topic_id topic) {
    uint8_t place = gain->table[table_cell(gain, topic)];
    return place ? UINT64_C(1) << (place - 1) : 0;
}

void gain_init(struct gain *gain, const struct snapshot *snapshot,
               const struct authority *authority, const struct topic_query *query) {
    *gain = (struct gain){.snapshot = snapshot,
                          .authority = authority,
                          .query = query,
                          .matcher = {.snapshot = snapshot, .query = query}};
    for (uint32_t i = 0; i < query->count; i++) {
        gain->table[table_cell(gain, query->topics[i].id)] = (uint8_t)(i + 1);
    }
}

void gain_free(struct gain *gain) {
    topic_matcher_free(&gain->matcher);
    bloom_free(&gain->posters);
    free(gain->known);
}

uint64_t gain_poster_count(const struct gain *gain) {
    uint64_t count = 0;
    for (uint32_t i = 0; i < gain->query->count; i++) {
        count += snapshot_posters(gain->snapshot, gain->query->topics[i].id).count;
    }
    return count;
}

void gain_filter_posters(struct gain *gain) {
    struct bloom_filter filter =
        bloom_create((uint32_t)gain_poster_count(gain), gain->snapshot->node_count);
    for (uint32_t i = 0; i < gain->query->count; i++) {
        ID_LIST_FOREACH(node, snapshot_posters(gain->snapshot, gain->query->topics[i].id)) {
            bloom_add(filter, node);
        }
    }
    gain->posters = filter;
}

uint64_t gain_profile_topics(const struct gain *gain, node_id node) {
    struct topic_set topics = account_topics(gain->snapshot, node);
    uint64_t mask = 0;
    for (uint32_t i = 0; i < topics.count; i++) {
        if (gain->table[topics.ids[i] % GAIN_TABLE_SIZE]) mask |= topic_bit(gain, topics.ids[i]);
    }
    return mask;
}

void gain_prefetch(const struct gain *gain, const node_id *nodes, size_t count) {
    enum { MOST = 256 };
    node_id passed[MOST];
    size_t kept = 0;
    for (size_t i = 0; i < MIN(count, MOST); i++) {
        passed[kept] = nodes[i];
        kept += bloom_may_have(gain->posters, nodes[i]) ? 1 : 0;
    }
    for (size_t i = 0; i < kept; i++) {
        __builtin_prefetch(snapshot_account(gain->snapshot, passed[i]).profile);
    }
    for (size_t i = 0; i < kept; i++) {
        __builtin_prefetch(account_topics(gain->snapshot, passed[i]).ids);
    }
}

/* `held` says that a follow of the account has the topic in its label. Then f is at least 1, even
 * if the authority is too old to know, and so a new follow counts from the moment it is made. */
static double authority_of(const struct gain *gain, node_id node, struct authority_row row,
                           uint64_t place, bool held) {
    uint32_t follows = authority_row_follows(row, gain->query->topics[place].id);
    if (follows > 0 || !held) return authority_unscaled(follows, row.followers);
    return authority_unscaled(1, MAX(snapshot_followers(gain->snapshot, node).count, 1));
}

void gain_learn_authority(struct gain *gain, struct gain_target *target) {
    struct authority_row row = authority_row(gain->authority, target->node);
    MEM_RESERVE(gain->known, gain->known_capacity, gain->known_count + gain->query->count);
    target->first = (uint32_t)gain->known_count;
    FOREACH_BIT(place, target->topics) {
        gain->known[gain->known_count++] = authority_of(gain, target->node, row, place, true);
    }
}

void gain_scale_by_authority(const struct gain *gain, uint32_t place, const node_id *nodes,
                             uint32_t count, double *sums) {
    enum { GROUP = 32 }; /* Rows are found a group at a time, so that cache misses overlap. */
    struct authority_row rows[GROUP];
    for (size_t first = 0; first < count; first += GROUP) {
        size_t size = MIN(GROUP, count - first);
        for (size_t i = 0; i < size; i++) {
            rows[i] = authority_row(gain->authority, nodes[first + i]);
            __builtin_prefetch(rows[i].topics.ids);
        }
        for (size_t i = 0; i < size; i++) {
            node_id node = nodes[first + i];
            double scaled = sums[node] * authority_of(gain, node, rows[i], place, true);
            sums[node] = MAX(scaled, DBL_MIN);
        }
    }
}

/* Raises `values` to the topic's similarities, and returns the topics that now have one. */
static uint64_t add_similarities(struct gain *gain, topic_id topic, uint64_t related) {
    const double *similarities = topic_matcher_similarities(&gain->matcher, topic);
    for (uint32_t i = 0; i < gain->query->count; i++) {
        uint64_t bit = UINT64_C(1) << i;
        if (similarities[i] > (related & bit ? gain->values[i] : 0)) {
            gain->values[i] = similarities[i];
            related |= bit;
        }
    }
    return related;
}

uint64_t gain_of_label(struct gain *gain, node_id user, node_id target) {
    uint64_t held = 0;
    uint64_t related = 0;
    struct label_cursor label = label_begin(gain->snapshot, user, target);
    for (topic_id topic; label_next(&label, &topic);) {
        held |= topic_bit(gain, topic);
        if (gain->query->taxonomy) related = add_similarities(gain, topic, related);
    }
    if ((held | related) == 0) return 0;
    struct authority_row row = authority_row(gain->authority, target);
    uint64_t gaining = 0;
    FOREACH_BIT(place, held | related) {
        bool is_held = held >> place & 1;
        double relevance = is_held ? 1 : gain->values[place];
        gain->values[place] = relevance * authority_of(gain, target, row, place, is_held);
        gaining |= (uint64_t)(gain->values[place] > 0) << place;
    }
    return gaining;
}

void gain_factors(const struct gain *gain, double *factors) {
    for (uint32_t i = 0; i < gain->query->count; i++) {
        const struct query_topic *topic = &gain->query->topics[i];
        factors[i] = topic->weight * authority_scale(gain->authority, topic->id);
    }
}
