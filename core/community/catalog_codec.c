#include "core/base/codec.h"
#include "core/community/catalog.h"

enum { FORMAT_VERSION = 1 };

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
    return (struct graph_mark){seq, decode_below(in, UINT64_MAX)};
}

static void encode_words(const uint32_t *words, uint32_t count, struct buffer *out) {
    for (uint32_t i = 0; i < count; i++) encode_varint(out, words[i]);
}

static enum status decode_words(struct decoder *in, uint32_t count, uint64_t bound,
                                struct scratch *memory, uint32_t **out, struct error *err) {
    uint32_t *words = SCRATCH_NEW(memory, uint32_t, count);
    TRY(scratch_status(memory, err));
    for (uint32_t i = 0; i < count; i++) words[i] = decode_below(in, bound);
    *out = words;
    return STATUS_OK;
}

static void encode_groups(const struct groups *groups, struct buffer *out) {
    encode_varint(out, groups->starts[groups->count]);
    for (uint32_t i = 0; i < groups->count; i++) encode_varint(out, groups_size(groups, i));
    encode_words(groups->members, groups->starts[groups->count], out);
}

static enum status decode_groups(struct decoder *in, struct catalog *catalog, uint32_t bound,
                                 struct groups *out, struct error *err) {
    uint32_t total = decode_count(in, 1);
    uint32_t *starts = SCRATCH_NEW(&catalog->memory, uint32_t, (size_t)catalog->count + 1);
    TRY(scratch_status(&catalog->memory, err));
    for (uint32_t i = 0; i < catalog->count; i++) {
        starts[i + 1] = starts[i] + decode_below(in, (uint64_t)total - starts[i] + 1);
    }
    if (starts[catalog->count] != total) decoder_fail(in);
    *out = (struct groups){.starts = starts, .count = catalog->count};
    return decode_words(in, total, bound, &catalog->memory, &out->members, err);
}

void catalog_encode(const struct catalog *catalog, struct buffer *out) {
    encode_varint(out, FORMAT_VERSION);
    encode_varint(out, catalog->method);
    encode_options(&catalog->options, out);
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
    encode_words(catalog->weights, catalog->neighbours.starts[catalog->count], out);
    encode_words(catalog->deletions, catalog->account_count, out);
}

static void decode_head(struct decoder *in, const struct snapshot *snapshot,
                        struct catalog *catalog) {
    if (decode_varint(in) != FORMAT_VERSION) decoder_fail(in);
    catalog->method = decode_below(in, COMMUNITY_METHOD_COUNT);
    decode_options(in, &catalog->options);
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
    TRY(decode_words(in, catalog->neighbours.starts[catalog->count], UINT64_MAX, memory,
                     &catalog->weights, err));
    TRY(decode_words(in, catalog->account_count, UINT64_MAX, memory, &catalog->deletions, err));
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
