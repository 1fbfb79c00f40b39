#include "core/rank/base_set.h"

struct base_set_builder {
    const struct snapshot *snapshot;
    const struct base_set_rules *rules;
    const struct control *control;
    struct scratch *memory;
    uint32_t *places; /* By node: 0 outside the set; inside, in the end, its own id plus 1. */
    node_id *nodes;
    uint32_t count;
};

static void mark_parents(struct base_set_builder *builder, struct id_list followers) {
    uint64_t credit = 0;
    ID_LIST_FOREACH(follower, followers) {
        credit += builder->rules->parents;
        if (credit < followers.count) continue;
        credit -= followers.count;
        builder->places[follower] = 1;
    }
}

static void mark_members(struct base_set_builder *builder) {
    const struct snapshot *snapshot = builder->snapshot;
    struct top_list roots;
    top_list_init(&roots, builder->rules->roots, &snapshot->accounts);
    authority_offer_all(builder->rules->authority, snapshot, builder->rules->query, &roots);
    for (uint32_t i = 0; i < roots.count && !control_cancelled(builder->control); i++) {
        node_id root = roots.items[i].id;
        builder->places[root] = 1;
        ID_LIST_FOREACH(target, snapshot_following(snapshot, root)) builder->places[target] = 1;
        mark_parents(builder, snapshot_followers(snapshot, root));
    }
    top_list_free(&roots);
}

static void number_members(struct base_set_builder *builder) {
    const struct base_set_rules *rules = builder->rules;
    struct topic_matcher matcher = {.snapshot = builder->snapshot, .query = rules->query};
    for (node_id node = 0; node < builder->snapshot->node_count; node++) {
        if (builder->places[node] == 0) continue;
        bool kept = !rules->refine || authority_is_on_topic(rules->authority, &matcher, node);
        if (kept) builder->nodes[builder->count++] = node;
        builder->places[node] = kept ? builder->count : 0;
    }
    topic_matcher_free(&matcher);
}

static enum status link_members(const struct base_set_builder *builder, enum column_name column,
                                struct adjacency *out, struct error *err) {
    uint64_t *starts = SCRATCH_NEW(builder->memory, uint64_t, (size_t)builder->count + 1);
    TRY(scratch_status(builder->memory, err));
    uint64_t edges = 0;
    for (uint32_t i = 0; i < builder->count; i++) {
        TRY(control_status(builder->control, err));
        ID_LIST_FOREACH(other, snapshot_list(builder->snapshot, column, builder->nodes[i])) {
            edges += builder->places[other] != 0;
        }
        starts[i + 1] = edges;
    }
    node_id *ids = SCRATCH_NEW(builder->memory, node_id, edges);
    TRY(scratch_status(builder->memory, err));
    *out = (struct adjacency){starts, ids, builder->count};
    for (uint32_t i = 0; i < builder->count; i++) {
        ID_LIST_FOREACH(other, snapshot_list(builder->snapshot, column, builder->nodes[i])) {
            if (builder->places[other]) *ids++ = builder->places[other] - 1;
        }
    }
    return STATUS_OK;
}

/* The index past the last community stands for none. */
static uint32_t community_of(const struct base_set_builder *builder, uint32_t member) {
    const struct base_set_rules *rules = builder->rules;
    node_id node = builder->nodes[member];
    uint32_t community = node < rules->community_nodes ? rules->community_of[node] : NO_ID;
    return MIN(community, rules->community_count);
}

static enum status share_votes(const struct base_set_builder *builder, struct base_set *set,
                               struct error *err) {
    uint32_t none = builder->rules->community_count;
    double *votes = SCRATCH_NEW(builder->memory, double, set->followers.starts[builder->count]);
    uint32_t *voters = SCRATCH_NEW(builder->memory, uint32_t, (size_t)none + 1);
    TRY(scratch_status(builder->memory, err));
    set->votes = votes;
    for (uint32_t member = 0; member < builder->count; member++) {
        struct id_block row = adjacency_row(&set->followers, member);
        for (uint32_t i = 0; i < row.count; i++) voters[community_of(builder, row.ids[i])]++;
        voters[none] = 1;
        for (uint32_t i = 0; i < row.count; i++) {
            *votes++ = 1.0 / voters[community_of(builder, row.ids[i])];
        }
        for (uint32_t i = 0; i < row.count; i++) voters[community_of(builder, row.ids[i])] = 0;
    }
    return STATUS_OK;
}

enum status base_set_build(const struct snapshot *snapshot, const struct base_set_rules *rules,
                           const struct control *control, struct scratch *memory,
                           struct base_set *out, struct error *err) {
    struct base_set_builder builder = {.snapshot = snapshot,
                                       .rules = rules,
                                       .control = control,
                                       .memory = memory,
                                       .places =
                                           SCRATCH_NEW(memory, uint32_t, snapshot->node_count),
                                       .nodes = SCRATCH_NEW(memory, node_id, snapshot->node_count)};
    TRY(scratch_status(memory, err));
    mark_members(&builder);
    number_members(&builder);
    struct base_set set = {.nodes = builder.nodes};
    TRY(link_members(&builder, COLUMN_FOLLOWING, &set.following, err));
    TRY(link_members(&builder, COLUMN_FOLLOWERS, &set.followers, err));
    if (rules->refine) TRY(share_votes(&builder, &set, err));
    *out = set;
    return control_status(control, err);
}
