#include "core/community/catalog_renumber.h"

#include "core/base/sort.h"

static uint32_t renumbered_node(const struct catalog *catalog, const struct reclaim_plan *plan,
                                uint32_t node) {
    if (node < catalog->account_count) return renumbered_id(&plan->accounts, node);
    topic_id topic = renumbered_id(&plan->topics, node - catalog->account_count);
    if (topic == NO_ID) return NO_ID;
    return renumbered_count(&plan->accounts, catalog->account_count) + topic;
}

/* Empty, with room for all that `old` holds. */
static struct groups groups_like(const struct groups *old, struct scratch *memory) {
    return (struct groups){.starts = SCRATCH_NEW(memory, uint32_t, (size_t)old->count + 1),
                           .members = SCRATCH_NEW(memory, uint32_t, old->starts[old->count])};
}

static void groups_open_next(struct groups *groups) {
    groups->starts[groups->count + 1] = groups->starts[groups->count];
    groups->count++;
}

static void groups_add_if_kept(struct groups *groups, uint32_t member) {
    if (member != NO_ID) groups->members[groups->starts[groups->count]++] = member;
}

enum status catalog_encode_renumbered(const struct catalog *catalog,
                                      const struct reclaim_plan *plan, struct buffer *out,
                                      struct error *err) {
    struct scratch memory = {0};
    struct catalog next = *catalog;
    next.account_count = renumbered_count(&plan->accounts, catalog->account_count);
    next.node_count = next.account_count +
                      renumbered_count(&plan->topics, catalog->node_count - catalog->account_count);
    next.ids = SCRATCH_NEW(&memory, uint64_t, catalog->count);
    next.members = groups_like(&catalog->members, &memory);
    next.topics = groups_like(&catalog->topics, &memory);
    next.neighbours = groups_like(&catalog->neighbours, &memory);
    next.weights = sum_array_new(&memory, catalog->neighbours.starts[catalog->count],
                                 (int64_t)catalog->graph.links);
    next.recreated = SCRATCH_NEW(&memory, struct recreated_member, catalog->recreated_count);
    uint64_t *order = SCRATCH_NEW(&memory, uint64_t, catalog->count);
    uint32_t *new_number = SCRATCH_NEW(&memory, uint32_t, catalog->count);
    enum status st = scratch_status(&memory, err);
    if (st != STATUS_OK) {
        scratch_release(&memory);
        return st;
    }

    /* Largest first again, and ties in their old order. */
    next.count = 0;
    for (uint32_t community = 0; community < catalog->count; community++) {
        struct id_block members = groups_members(&catalog->members, community);
        uint32_t size = 0;
        for (uint32_t i = 0; i < members.count; i++)
            size += renumbered_node(catalog, plan, members.ids[i]) != NO_ID;
        if (size > 0) order[next.count++] = (uint64_t)(UINT32_MAX - size) << 32 | community;
        new_number[community] = NO_ID;
    }
    qsort(order, next.count, sizeof *order, compare_u64);
    for (uint32_t i = 0; i < next.count; i++) new_number[(uint32_t)order[i]] = i;

    for (uint32_t number = 0; number < next.count; number++) {
        uint32_t community = (uint32_t)order[number];
        next.ids[number] = catalog->ids[community];
        groups_open_next(&next.members);
        groups_open_next(&next.topics);
        groups_open_next(&next.neighbours);
        struct id_block members = groups_members(&catalog->members, community);
        for (uint32_t i = 0; i < members.count; i++)
            groups_add_if_kept(&next.members, renumbered_node(catalog, plan, members.ids[i]));
        struct id_block topics = groups_members(&catalog->topics, community);
        for (uint32_t i = 0; i < topics.count; i++)
            groups_add_if_kept(&next.topics, renumbered_id(&plan->topics, topics.ids[i]));
        const uint32_t *starts = catalog->neighbours.starts;
        for (uint32_t at = starts[community]; at < starts[community + 1]; at++) {
            sum_set(next.weights, next.neighbours.starts[number + 1], sum_at(catalog->weights, at));
            groups_add_if_kept(&next.neighbours, new_number[catalog->neighbours.members[at]]);
        }
    }
    next.recreated_count = 0;
    for (uint32_t i = 0; i < catalog->recreated_count; i++) {
        struct recreated_member member = catalog->recreated[i];
        member.node = renumbered_id(&plan->accounts, member.node);
        if (member.node != NO_ID) next.recreated[next.recreated_count++] = member;
    }
    catalog_encode(&next, out);
    scratch_release(&memory);
    return STATUS_OK;
}
