/* From events to changes: names become ids. */
#include "core/graph/draft.h"

static uint32_t *place_of(struct graph *graph, topic_id topic) {
    size_t known = graph->topic_place_count;
    MEM_RESERVE(graph->topic_places, graph->topic_place_count, (size_t)topic + 1);
    memset(graph->topic_places + known, 0, (graph->topic_place_count - known) * sizeof(uint32_t));
    return &graph->topic_places[topic];
}

static void resolve_topics(struct graph *graph, const struct event_batch *events,
                           const struct event *event, struct change_batch *out) {
    struct change *change = &out->changes[out->count - 1];
    for (uint32_t i = 0; i < event->topic_count; i++) {
        struct event_topic topic = events->topics[event->first_topic + i];
        topic_id id =
            dictionary_intern(&graph->heap, &graph->topics, event_batch_text(events, topic.name));
        uint32_t *place = place_of(graph, id);
        if (*place >= change->first_topic && *place < out->topic_count &&
            out->topics[*place].id == id)
            continue;
        *place = (uint32_t)out->topic_count;
        change_batch_add_topic(out, (struct change_topic){id, topic.weight});
        change->topic_count++;
    }
}

void graph_resolve(struct graph *graph, const struct event_batch *events,
                   struct profile_rules rules, struct change_batch *out) {
    out->count = 0;
    out->topic_count = 0;
    out->ignored = events->ignored;
    out->rejected = events->rejected;
    out->rules = rules;
    for (size_t first = 0; first < events->count; first += DICTIONARY_GROUP / 2) {
        const struct event *group = &events->events[first];
        size_t count = MIN(events->count - first, DICTIONARY_GROUP / 2);
        struct text names[DICTIONARY_GROUP];
        node_id ids[DICTIONARY_GROUP];
        for (size_t i = 0; i < count; i++) {
            names[2 * i] = event_batch_text(events, group[i].user);
            names[2 * i + 1] = event_batch_text(events, group[i].target);
        }
        dictionary_intern_group(&graph->heap, &graph->accounts, names, 2 * count, ids);
        for (size_t i = 0; i < count; i++) {
            change_batch_add(out, (struct change){.type = (uint8_t)group[i].type,
                                                  .continues = group[i].continues,
                                                  .first_topic = (uint32_t)out->topic_count,
                                                  .user = ids[2 * i],
                                                  .target = ids[2 * i + 1],
                                                  .count = group[i].count,
                                                  .time_ms = group[i].time_ms});
            resolve_topics(graph, events, &group[i], out);
        }
    }
}
