/* From events to changes: names become ids. */
#include "core/graph/draft.h"

/* Anyone can make up hashtags, and a topic lasts at least until the next start. So two rules limit
 * the topics that posts add. The journal holds the outcome, so a replay need not agree. */
enum {
    FREE_TOPICS = 1 << 20,
    FREE_TOPICS_PER_ACCOUNT = 2,
    SIGHTINGS = 1 << 18,
    NEW_TOPICS_PER_POST = 64, /* Or as many as a profile holds, if that is more. */
};

/* Past the free number, a new topic needs two different posters. Past twice that, none is taken. */
static bool admits_topic(struct graph *graph, struct text name, node_id user) {
    const struct dictionary *topics = &graph->draft.topics;
    uint64_t free_topics =
        FREE_TOPICS + (uint64_t)FREE_TOPICS_PER_ACCOUNT * graph->draft.accounts.count;
    if (topics->count < free_topics || dictionary_find(topics, name) != NO_ID) return true;
    if (topics->count >= 2 * free_topics) return false;
    if (graph->topic_sightings == NULL)
        graph->topic_sightings = mem_zeroed(SIGHTINGS, sizeof *graph->topic_sightings);
    uint64_t hash = dictionary_hash(topics, name);
    struct topic_sighting *slot = &graph->topic_sightings[hash % SIGHTINGS];
    struct topic_sighting earlier = *slot;
    *slot = (struct topic_sighting){(uint32_t)(hash >> 32), user};
    return earlier.hash == slot->hash && earlier.user != user;
}

struct new_topic {
    struct text name;
    uint32_t index;
};

static int compare_new_topics(const void *left, const void *right) {
    const struct new_topic *a = left;
    const struct new_topic *b = right;
    int order = text_compare(a->name, b->name);
    return order ? order : (a->index > b->index) - (a->index < b->index);
}

/* Marks, by index, the new topics of a long post that its own profile would evict again. They all
 * weigh the same, so only the first by name and the last to come can stay. The log takes the first
 * few to come. NULL for a short post. */
static bool *find_evicted_topics(const struct graph *graph, const struct event_batch *events,
                                 const struct event *event, struct profile_rules rules) {
    uint32_t room = MAX(rules.max_topics, NEW_TOPICS_PER_POST);
    if (event->type != EVENT_POST || event->item_count <= room) return NULL;
    struct new_topic *topics = mem_resize(NULL, event->item_count, sizeof *topics);
    uint32_t count = 0;
    for (uint32_t i = 0; i < event->item_count; i++) {
        struct text name = event_batch_text(events, events->items[event->first_item + i]);
        if (dictionary_find(&graph->draft.topics, name) == NO_ID)
            topics[count++] = (struct new_topic){name, i};
    }
    qsort(topics, count, sizeof *topics, compare_new_topics);
    bool *evicted = mem_zeroed(event->item_count, sizeof *evicted);
    uint32_t last = 0;
    for (uint32_t i = 0, distinct = 0; i < count; i++) {
        if (i == 0 || !text_equal(topics[i].name, topics[i - 1].name)) {
            distinct++;
            last = MAX(last, topics[i].index);
        }
        evicted[topics[i].index] = distinct > room && topics[i].index >= RECENT_TOPICS_PER_POST;
    }
    evicted[last] = false;
    free(topics);
    return evicted;
}

static uint32_t *last_position_of(struct graph *graph, topic_id topic) {
    size_t known = graph->topic_position_count;
    MEM_RESERVE(graph->topic_positions, graph->topic_position_count, (size_t)topic + 1);
    memset(graph->topic_positions + known, 0,
           (graph->topic_position_count - known) * sizeof(uint32_t));
    return &graph->topic_positions[topic];
}

/* Gives the last change the event's items and values. Of a repeated topic, the first counts. */
static void resolve_items(struct graph *graph, const struct event_batch *events,
                          const struct event *event, struct change_batch *out) {
    struct change *change = &out->changes[out->count - 1];
    struct dictionary_builder *names = &graph->names[event_type_item_kind(event->type)];
    bool *evicted = find_evicted_topics(graph, events, event, out->rules);
    for (uint32_t i = 0; i < event->item_count; i++) {
        struct text name = event_batch_text(events, events->items[event->first_item + i]);
        if (evicted && evicted[i]) continue;
        if (event->type == EVENT_POST && !admits_topic(graph, name, change->user)) continue;
        uint32_t id = dictionary_intern(&graph->heap, names, name);
        if (names == &graph->names[NAME_TOPIC]) {
            uint32_t *position = last_position_of(graph, id);
            if (*position >= change->first_item && *position < out->item_count &&
                out->items[*position] == id)
                continue;
            *position = (uint32_t)out->item_count;
        }
        change_batch_add_item(out, id);
        change->item_count++;
        if (event->type == EVENT_PROFILE)
            change_batch_add_value(out, event_value(events, event, i));
    }
    free(evicted);
    for (uint32_t i = 0; event->type != EVENT_PROFILE && i < change_value_count(change); i++) {
        change_batch_add_value(out, event_value(events, event, i));
    }
}

/* Surfaces past the limit are counted together, so their names would be kept for nothing. */
static uint32_t resolve_tag(struct graph *graph, enum event_type type, struct text name) {
    if (type == EVENT_SHOWN && graph->draft.feedback.named == SURFACES_NAMED)
        return dictionary_find(&graph->draft.tags, name);
    return dictionary_intern(&graph->heap, &graph->names[NAME_TAG], name);
}

void graph_resolve(struct graph *graph, const struct event_batch *events,
                   struct profile_rules rules, struct change_batch *out) {
    out->count = out->item_count = out->value_count = 0;
    out->ignored = events->ignored;
    out->rejected = events->rejected;
    out->rules = rules;
    MEM_RESERVE(out->changes, out->capacity, events->count);
    node_id first_new = graph->draft.accounts.count;
    for (size_t first = 0; first < events->count; first += DICTIONARY_GROUP / 2) {
        const struct event *group = &events->events[first];
        size_t count = MIN(events->count - first, DICTIONARY_GROUP / 2);
        struct text names[DICTIONARY_GROUP];
        node_id ids[DICTIONARY_GROUP];
        for (size_t i = 0; i < count; i++) {
            /* Another thread wrote the events, so they are in no cache of this one. */
            if (first + i + 2 * DICTIONARY_GROUP < events->count) {
                __builtin_prefetch(&group[i + 2 * DICTIONARY_GROUP].user);
                __builtin_prefetch(&group[i + 2 * DICTIONARY_GROUP].row_version);
            }
            names[2 * i] = event_batch_text(events, group[i].user);
            /* An impression's first target takes the spare place, which warms the cache for it. */
            bool shows = group[i].type == EVENT_SHOWN && group[i].item_count;
            names[2 * i + 1] = event_batch_text(events, shows ? events->items[group[i].first_item]
                                                              : group[i].target);
        }
        dictionary_intern_group(&graph->heap, &graph->names[NAME_ACCOUNT], names, 2 * count, ids);
        for (size_t i = 0; i < count; i++) {
            const struct event *event = &group[i];
            /* In place: copying it just after its small members were stored would stall. */
            struct change *change = &out->changes[out->count++];
            *change = (struct change){.type = (uint8_t)event->type,
                                      .continues = event->continues,
                                      .keeps_label = event->keeps_label,
                                      .restores = event->restores,
                                      .first_item = (uint32_t)out->item_count,
                                      .first_value = (uint32_t)out->value_count,
                                      .user = ids[2 * i],
                                      .target = event->type == EVENT_SHOWN ? NO_ID : ids[2 * i + 1],
                                      .tag = NO_ID,
                                      .count = event->count,
                                      .time_ms = event->time_ms};
            if (event->type == EVENT_HIDE) change->until_ms = event->until_ms;
            if (event->tag.length && event_type_stores_tag(event->type))
                change->tag = resolve_tag(graph, event->type, event_batch_text(events, event->tag));
            if (event->item_count || change_value_count(change)) {
                resolve_items(graph, events, event, out);
            }
        }
    }
    draft_delete_reclaimed(graph, first_new);
}
