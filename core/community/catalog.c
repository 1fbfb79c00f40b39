#include "core/community/catalog.h"

#include "core/base/codec.h"
#include "core/base/sort.h"

static void destroy(void *object) {
    struct catalog *catalog = object;
    scratch_release(&catalog->memory);
    free(catalog->recreated);
    free(catalog);
}

struct catalog *catalog_create(void) {
    struct catalog *catalog = mem_zeroed(1, sizeof *catalog);
    shared_init(&catalog->shared, destroy);
    return catalog;
}

void catalog_add_deletions(struct catalog *catalog, node_id node, uint32_t deletions) {
    if (deletions == 0) return;
    MEM_RESERVE(catalog->recreated, catalog->recreated_capacity,
                (size_t)catalog->recreated_count + 1);
    catalog->recreated[catalog->recreated_count++] = (struct recreated_member){node, deletions};
}

static uint32_t deletions_of(const struct catalog *catalog, node_id node) {
    uint32_t at =
        lower_bound_u32((const uint32_t *)catalog->recreated, catalog->recreated_count, 2, node);
    bool found = at < catalog->recreated_count && catalog->recreated[at].node == node;
    return found ? catalog->recreated[at].deletions : 0;
}

static int compare_ids(const void *left, const void *right, void *ids) {
    const uint64_t *by_community = ids;
    return compare_u64(&by_community[*(const uint32_t *)left],
                       &by_community[*(const uint32_t *)right]);
}

enum status catalog_index(struct catalog *catalog, struct error *err) {
    catalog->of_node = SCRATCH_NEW(&catalog->memory, uint32_t, catalog->node_count);
    catalog->by_id = SCRATCH_NEW(&catalog->memory, uint32_t, catalog->count);
    TRY(scratch_status(&catalog->memory, err));
    for (uint32_t node = 0; node < catalog->node_count; node++) catalog->of_node[node] = NO_ID;
    for (uint32_t community = 0; community < catalog->count; community++) {
        struct id_block members = groups_members(&catalog->members, community);
        for (uint32_t i = 0; i < members.count; i++) catalog->of_node[members.ids[i]] = community;
        catalog->by_id[community] = community;
    }
    qsort_r(catalog->by_id, catalog->count, sizeof *catalog->by_id, compare_ids, catalog->ids);
    return STATUS_OK;
}

uint32_t catalog_of_account(const struct catalog *catalog, const struct snapshot *snapshot,
                            node_id node) {
    if (catalog == NULL || node >= catalog->account_count) return NO_ID;
    struct account account = snapshot_account(snapshot, node);
    if (account.state != ACCOUNT_ACTIVE) return NO_ID;
    bool same = account.deletions == 0 || account.deletions == deletions_of(catalog, node);
    return same ? catalog->of_node[node] : NO_ID;
}

uint32_t catalog_of_topic(const struct catalog *catalog, topic_id topic) {
    if (catalog == NULL || topic >= catalog->node_count - catalog->account_count) return NO_ID;
    return catalog->of_node[catalog->account_count + topic];
}

uint32_t catalog_find(const struct catalog *catalog, uint64_t id) {
    for (uint32_t low = 0, high = catalog->count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        uint32_t community = catalog->by_id[middle];
        if (catalog->ids[community] == id) return community;
        if (catalog->ids[community] < id) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return NO_ID;
}

enum side catalog_side(const struct catalog *catalog, uint32_t community) {
    uint32_t member = groups_members(&catalog->members, community).ids[0];
    return member < catalog->account_count ? SIDE_ACCOUNTS : SIDE_TOPICS;
}

/* Version 1 lacks the resolution. */
enum { FORMAT_VERSION = 2 };

static void encode_options(const struct community_options *options, struct buffer *out) {
    encode_varint(out, options->criterion);
    encode_varint(out, options->bipartite.objective);
    encode_varint(out, options->bipartite.start);
    for (enum side side = 0; side < SIDE_COUNT; side++) {
        encode_varint(out, options->bipartite.projection[side].min_shared);
        encode_varint(out, options->bipartite.projection[side].hub_limit);
    }
}

static void decode_options(struct decoder *in, struct community_options *options) {
    options->criterion = decode_below(in, TOTEM_CRITERION_COUNT);
    options->bipartite.objective = decode_below(in, BIPARTITE_OBJECTIVE_COUNT);
    options->bipartite.start = decode_below(in, BIPARTITE_START_COUNT);
    for (enum side side = 0; side < SIDE_COUNT; side++) {
        options->bipartite.projection[side].min_shared = decode_below(in, UINT64_MAX);
        options->bipartite.projection[side].hub_limit = decode_below(in, UINT64_MAX);
    }
}

static void encode_mark(struct graph_mark mark, struct buffer *out) {
    encode_varint(out, mark.seq);
    encode_varint(out, mark.links);
}

static struct graph_mark decode_mark(struct decoder *in) {
    uint64_t seq = decode_varint(in);
    uint64_t links = decode_varint(in);
    if (links > INT64_MAX) decoder_fail(in);
    return (struct graph_mark){seq, links & INT64_MAX};
}

static void encode_groups(const struct groups *groups, struct buffer *out) {
    encode_varint(out, groups->starts[groups->count]);
    for (uint32_t i = 0; i < groups->count; i++) encode_varint(out, groups_size(groups, i));
    for (uint32_t i = 0; i < groups->starts[groups->count]; i++)
        encode_varint(out, groups->members[i]);
}

static enum status decode_groups(struct decoder *in, struct catalog *catalog, uint32_t bound,
                                 struct groups *out, struct error *err) {
    uint32_t total = decode_count(in, 1);
    uint32_t *starts = SCRATCH_NEW(&catalog->memory, uint32_t, (size_t)catalog->count + 1);
    uint32_t *members = SCRATCH_NEW(&catalog->memory, uint32_t, total);
    TRY(scratch_status(&catalog->memory, err));
    for (uint32_t i = 0; i < catalog->count; i++) {
        starts[i + 1] = starts[i] + decode_below(in, (uint64_t)total - starts[i] + 1);
    }
    if (starts[catalog->count] != total) decoder_fail(in);
    for (uint32_t i = 0; i < total; i++) members[i] = decode_below(in, bound);
    *out = (struct groups){.starts = starts, .members = members, .count = catalog->count};
    return STATUS_OK;
}

void catalog_encode(const struct catalog *catalog, struct buffer *out) {
    encode_varint(out, FORMAT_VERSION);
    encode_varint(out, catalog->method);
    encode_options(&catalog->options, out);
    encode_double(out, catalog->options.resolution);
    encode_mark(catalog->graph, out);
    encode_mark(catalog->fresh, out);
    for (size_t i = 0; i < QUALITY_MAX; i++) encode_double(out, catalog->quality[i]);
    encode_varint(out, catalog->account_count);
    encode_varint(out, catalog->node_count - catalog->account_count);
    encode_varint(out, catalog->count);
    for (uint32_t i = 0; i < catalog->count; i++) encode_varint(out, catalog->ids[i]);
    encode_groups(&catalog->members, out);
    encode_groups(&catalog->topics, out);
    encode_groups(&catalog->neighbours, out);
    for (uint32_t i = 0; i < catalog->neighbours.starts[catalog->count]; i++) {
        encode_varint(out, (uint64_t)sum_at(catalog->weights, i));
    }
    for (uint32_t node = 0, at = 0; node < catalog->account_count; node++) {
        bool recreated = at < catalog->recreated_count && catalog->recreated[at].node == node;
        encode_varint(out, recreated ? catalog->recreated[at++].deletions : 0);
    }
}

static void decode_head(struct decoder *in, const struct snapshot *snapshot,
                        struct catalog *catalog) {
    uint64_t version = decode_varint(in);
    if (version < 1 || version > FORMAT_VERSION) decoder_fail(in);
    catalog->method = decode_below(in, COMMUNITY_METHOD_COUNT);
    decode_options(in, &catalog->options);
    catalog->options.resolution = version > 1 ? decode_double(in) : 1;
    catalog->graph = decode_mark(in);
    catalog->fresh = decode_mark(in);
    for (size_t i = 0; i < QUALITY_MAX; i++) catalog->quality[i] = decode_double(in);
    catalog->account_count = decode_count(in, 1);
    uint64_t topic_bound = catalog->method == COMMUNITY_BIPARTITE ? snapshot->topics.count : 0;
    catalog->node_count = catalog->account_count + decode_below(in, topic_bound + 1);
    if (catalog->account_count > snapshot->node_count) decoder_fail(in);
    catalog->count = decode_count(in, 1);
}

/* Readers take a community's side from its first member. */
static bool is_one_sided(const struct catalog *catalog, uint32_t community) {
    struct id_block members = groups_members(&catalog->members, community);
    uint32_t accounts = 0;
    for (uint32_t i = 0; i < members.count; i++) {
        accounts += members.ids[i] < catalog->account_count;
    }
    return members.count > 0 && (accounts == 0 || accounts == members.count);
}

static enum status decode_body(struct decoder *in, const struct snapshot *snapshot,
                               struct catalog *catalog, struct error *err) {
    struct scratch *memory = &catalog->memory;
    catalog->ids = SCRATCH_NEW(memory, uint64_t, catalog->count);
    TRY(scratch_status(memory, err));
    for (uint32_t i = 0; i < catalog->count; i++) catalog->ids[i] = decode_varint(in);
    TRY(decode_groups(in, catalog, catalog->node_count, &catalog->members, err));
    TRY(decode_groups(in, catalog, snapshot->topics.count, &catalog->topics, err));
    TRY(decode_groups(in, catalog, catalog->count, &catalog->neighbours, err));
    uint32_t weight_count = catalog->neighbours.starts[catalog->count];
    catalog->weights = sum_array_new(memory, weight_count, (int64_t)catalog->graph.links);
    TRY(scratch_status(memory, err));
    for (uint32_t i = 0; i < weight_count; i++) {
        uint64_t weight = decode_varint(in);
        if (weight > catalog->graph.links) decoder_fail(in);
        sum_set(catalog->weights, i, (int64_t)weight);
    }
    for (node_id node = 0; node < catalog->account_count; node++) {
        catalog_add_deletions(catalog, node, decode_below(in, UINT64_MAX));
    }
    for (uint32_t i = 0; i < catalog->count && !in->failed; i++) {
        if (catalog->ids[i] == 0 || !is_one_sided(catalog, i)) decoder_fail(in);
    }
    if (decoder_finished(in)) return catalog_index(catalog, err);
    return error_set(err, STATUS_CORRUPT, "it is damaged, or from another version of cairn");
}

enum status catalog_decode(struct text bytes, const struct snapshot *snapshot,
                           const struct catalog **out, struct error *err) {
    struct decoder in = decoder_of(bytes);
    struct catalog *catalog = catalog_create();
    decode_head(&in, snapshot, catalog);
    enum status st = decode_body(&in, snapshot, catalog, err);
    if (st == STATUS_OK) {
        *out = catalog;
    } else {
        shared_release(catalog);
    }
    return st;
}
