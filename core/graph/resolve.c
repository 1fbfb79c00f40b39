/* From events to changes: names become ids. */
#include "core/graph/draft.h"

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
    for (uint32_t i = 0; i < event->topic_count; i++) {
        struct text name = event_batch_text(events, events->topics[event->first_topic + i].name);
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
    for (uint32_t i = 0; event->type != EVENT_PROFILE && i < change_value_count(change); i++) {
        change_batch_add_value(out, event_value(events, event, i));
    }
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
            names[2 * i] = event_batch_text(events, group[i].user);
            /* An impression's first target takes the spare place, which warms the cache for it. */
            bool shows = group[i].type == EVENT_SHOWN && group[i].topic_count;
            names[2 * i + 1] = event_batch_text(
                events, shows ? events->topics[group[i].first_topic].name : group[i].target);
        }
        dictionary_intern_group(&graph->heap, &graph->names[NAME_ACCOUNT], names, 2 * count, ids);
        for (size_t i = 0; i < count; i++) {
            const struct event *event = &group[i];
            struct change change = {.type = (uint8_t)event->type,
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
            if (event->type == EVENT_HIDE) change.until_ms = event->until_ms;
            if (event->tag.length && event_type_stores_tag(event->type)) {
                change.tag = dictionary_intern(&graph->heap, &graph->names[NAME_TAG],
                                               event_batch_text(events, event->tag));
            }
            change_batch_add(out, change);
            if (event->topic_count || change_value_count(&change)) {
                resolve_items(graph, events, event, out);
            }
        }
    }
    draft_delete_reclaimed(graph, first_new);
}
