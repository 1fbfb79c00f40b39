#include "core/rank/paths.h"

#include <math.h>

enum { BATCH = 64 };

struct marks {
    uint64_t seen;     /* The sources that have reached the node. */
    uint64_t arriving; /* Those that do so at the distance being explored. */
};

struct path_search {
    const struct adjacency *following;
    struct marks *marks;
    node_id *frontier;
    uint64_t *frontier_sources;
    node_id *next;
    uint32_t next_count;
    struct path_lengths lengths;
    double total_length;
};

static void arrive(struct path_search *search, node_id node, uint64_t sources) {
    struct marks *marks = &search->marks[node];
    uint64_t fresh = sources & ~marks->seen;
    if (fresh == 0) return;
    if (marks->arriving == 0) search->next[search->next_count++] = node;
    marks->arriving |= fresh;
    marks->seen |= fresh;
}

/* Makes the arrivals the frontier, and returns how many pairs they are. */
static uint64_t take_arrivals(struct path_search *search) {
    uint64_t pairs = 0;
    for (uint32_t i = 0; i < search->next_count; i++) {
        node_id node = search->frontier[i] = search->next[i];
        search->frontier_sources[i] = search->marks[node].arriving;
        search->marks[node].arriving = 0;
        pairs += (unsigned)__builtin_popcountll(search->frontier_sources[i]);
    }
    search->next_count = 0;
    return pairs;
}

static void search_from(struct path_search *search, const node_id *sources, uint32_t count,
                        const struct control *control) {
    memset(search->marks, 0, search->following->node_count * sizeof *search->marks);
    for (uint32_t i = 0; i < count; i++) arrive(search, sources[i], UINT64_C(1) << i);
    for (uint32_t distance = 0; search->next_count > 0; distance++) {
        uint32_t width = search->next_count;
        uint64_t pairs = take_arrivals(search);
        search->lengths.pairs += distance > 0 ? pairs : 0;
        search->lengths.longest = MAX(search->lengths.longest, distance);
        search->total_length += (double)pairs * distance;
        for (uint32_t i = 0; i < width && !control_cancelled(control); i++) {
            struct id_block row = adjacency_row(search->following, search->frontier[i]);
            uint64_t here = search->frontier_sources[i];
            for (uint32_t edge = 0; edge < row.count; edge++) arrive(search, row.ids[edge], here);
        }
    }
}

/* Reservoir sampling. */
static uint32_t choose_sources(const struct adjacency *following, struct rng *rng, node_id *chosen,
                               uint32_t wanted) {
    uint32_t candidates = 0;
    for (node_id node = 0; node < following->node_count; node++) {
        if (adjacency_row(following, node).count == 0) continue;
        uint32_t place = candidates < wanted ? candidates : rng_below(rng, candidates + 1);
        if (place < wanted) chosen[place] = node;
        candidates++;
    }
    return MIN(candidates, wanted);
}

enum status paths_sample(const struct adjacency *following, uint32_t sources, struct rng *rng,
                         const struct control *control, struct path_lengths *out,
                         struct error *err) {
    uint32_t count = following->node_count;
    struct scratch memory = {0};
    node_id *chosen = SCRATCH_NEW(&memory, node_id, sources);
    struct path_search search = {.following = following,
                                 .marks = SCRATCH_NEW(&memory, struct marks, count),
                                 .frontier = SCRATCH_NEW(&memory, node_id, count),
                                 .frontier_sources = SCRATCH_NEW(&memory, uint64_t, count),
                                 .next = SCRATCH_NEW(&memory, node_id, count)};
    enum status st = scratch_status(&memory, err);
    if (st == STATUS_OK) search.lengths.sources = choose_sources(following, rng, chosen, sources);
    for (uint32_t at = 0; at < search.lengths.sources && st == STATUS_OK; at += BATCH) {
        search_from(&search, chosen + at, MIN(BATCH, search.lengths.sources - at), control);
        st = control_status(control, err);
    }
    uint64_t pairs = search.lengths.pairs;
    search.lengths.mean = pairs ? search.total_length / (double)pairs : NAN;
    if (st == STATUS_OK) *out = search.lengths;
    scratch_release(&memory);
    return st;
}
