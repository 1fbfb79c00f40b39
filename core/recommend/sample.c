#include "core/recommend/sample.h"

#include "core/base/memory.h"

/* A span holds neighbours in order of joining, who are alike, so few are taken from each; but
 * reaching a span costs a cache miss, so more than one is. */
enum { MEMBERS_PER_SPAN = 4 };

/* Systematic sampling from a random start, of the spans and then of their members. */
struct sample sample_spread(struct id_list list, uint32_t limit, struct rng *rng,
                            struct sample_room *room) {
    if (list.count <= limit) {
        MEM_RESERVE(room->ids, room->capacity, list.count);
        id_list_copy(list, room->ids);
        return (struct sample){room->ids, list.count, 1};
    }
    uint32_t span_step = MAX(1, list.span_count / (limit / MEMBERS_PER_SPAN + 1));
    uint32_t step = (list.count / span_step + limit - 1) / limit;
    uint32_t count = 0;
    uint32_t at = rng_below(rng, step);
    for (uint32_t s = rng_below(rng, span_step); s < list.span_count; s += span_step) {
        struct id_span span = id_list_span(list, s);
        MEM_RESERVE(room->ids, room->capacity, (size_t)count + span.count);
        for (; at < span.count; at += step) room->ids[count++] = span.ids[at];
        at -= span.count;
    }
    return (struct sample){room->ids, count, (float)span_step * (float)step};
}

uint32_t sample_limit(const struct id_list *lists, uint32_t count, uint32_t budget) {
    enum { ROUNDS = 4 };
    uint32_t limit = budget / MAX(count, 1);
    for (unsigned round = 0; round < ROUNDS; round++) {
        uint32_t left = budget;
        uint32_t cut = 0;
        for (uint32_t i = 0; i < count; i++) {
            left -= MIN(lists[i].count, limit);
            cut += lists[i].count > limit;
        }
        if (cut == 0) break;
        limit += left / cut;
    }
    return MAX(limit, 1);
}
