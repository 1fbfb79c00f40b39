#include "core/rank/rank_vector.h"

#include <math.h>

enum { SCAN_LOGARITHM = 8 };

static void destroy_vector(void *object) {
    struct rank_vector *vector = object;
    for (uint32_t i = 0; i < vector->page_count; i++) shared_release(vector->pages[i]);
    free(vector->pages);
    free(vector);
}

/* Without pages yet. */
static struct rank_vector *new_vector(struct rank_report report, double scale,
                                      uint32_t page_count) {
    struct rank_vector *vector = mem_zeroed(1, sizeof *vector);
    shared_init(&vector->shared, destroy_vector);
    vector->report = report;
    vector->scale = scale;
    vector->page_count = page_count;
    vector->pages = mem_zeroed(page_count, sizeof *vector->pages);
    return vector;
}

/* NULL when memory has run out. */
static struct rank_page *new_page(const double *weights) {
    struct rank_page *page = malloc(sizeof *page);
    if (page == NULL) return NULL;
    shared_init(&page->shared, free);
    memcpy(page->weights, weights, sizeof page->weights);
    double peak = 0;
    for (uint32_t i = 0; i < RANK_PAGE_NODES; i++) peak = MAX(peak, weights[i]);
    page->peak = peak;
    return page;
}

/* A NULL filter offers inactive accounts too. */
static void offer_pages(const struct rank_vector *vector, const struct filter *filter,
                        struct top_list *top) {
    for (uint32_t index = 0; index < vector->page_count; index++) {
        const struct rank_page *page = vector->pages[index];
        if (page->peak * vector->scale < top->floor) continue;
        for (uint32_t i = 0; i < RANK_PAGE_NODES; i++) {
            double score = page->weights[i] * vector->scale;
            node_id node = index * RANK_PAGE_NODES + i;
            if (score >= top->floor && (filter == NULL || filter_allows(filter, node))) {
                top_list_offer(top, node, score);
            }
        }
    }
}

/* A score that RANK_LEADERS accounts are known to reach, or 0: the lowest that the previous leaders
 * have now. It spares the scan most pages, and the heap nearly all of its replacements. */
static double leading_floor(const struct rank_vector *vector, const struct rank_vector *previous) {
    if (previous == NULL || previous->leader_count < RANK_LEADERS) return 0;
    double floor = INFINITY;
    for (uint32_t i = 0; i < RANK_LEADERS; i++) {
        floor = fmin(floor, rank_vector_score(vector, previous->leaders[i].id));
    }
    return floor;
}

static void find_leaders(struct rank_vector *vector, const struct rank_vector *previous,
                         const struct snapshot *snapshot) {
    struct top_list top;
    top_list_init(&top, RANK_LEADERS, &snapshot->accounts);
    top.floor = fmax(top.floor, leading_floor(vector, previous));
    offer_pages(vector, NULL, &top);
    top_list_sort(&top);
    memcpy(vector->leaders, top.items, top.count * sizeof *top.items);
    vector->leader_count = top.count;
    top_list_free(&top);
}

enum status rank_vector_create(const struct rank_draft *draft, const struct snapshot *snapshot,
                               const struct rank_vector **out, struct error *err) {
    const struct rank_vector *previous = draft->previous;
    struct rank_vector *vector =
        new_vector(draft->report, draft->total > 0 ? 1 / draft->total : 0, draft->page_count);
    for (uint32_t i = 0; i < draft->page_count; i++) {
        bool same = previous && i < previous->page_count && !draft->changed[i];
        vector->pages[i] = same ? shared_retain(previous->pages[i])
                                : new_page(draft->weights + (size_t)i * RANK_PAGE_NODES);
        if (vector->pages[i] == NULL) {
            shared_release(vector);
            return error_set(err, STATUS_NO_MEMORY, "out of memory for the PageRank vector");
        }
    }
    find_leaders(vector, previous, snapshot);
    *out = vector;
    return STATUS_OK;
}

void rank_vector_top(const struct rank_vector *vector, const struct filter *filter,
                     struct top_list *top) {
    for (uint32_t i = 0; i < vector->leader_count && top->count < top->k; i++) {
        struct scored leader = vector->leaders[i];
        if (filter_allows(filter, leader.id)) top_list_offer(top, leader.id, leader.score);
    }
    if (top->count == top->k || vector->leader_count < RANK_LEADERS) return;
    top->count = 0;
    /* A scan tests some k·V / allowed accounts against the filter, times a logarithm. */
    uint64_t allowed = filter_upper_bound(filter);
    if (allowed * allowed > (uint64_t)SCAN_LOGARITHM * top->k * filter->snapshot->node_count) {
        offer_pages(vector, filter, top);
        return;
    }
    struct filter_cursor cursor = {.filter = filter};
    for (node_id node = 0; filter_cursor_next(&cursor, &node);) {
        top_list_offer(top, node, rank_vector_score(vector, node));
    }
}

void rank_vector_encode_head(const struct rank_vector *vector, struct buffer *out) {
    encode_varint(out, vector->report.seq);
    encode_double(out, vector->report.damping);
    encode_double(out, vector->report.error_bound);
    encode_double(out, vector->report.passes);
    encode_varint(out, vector->report.warm);
    encode_double(out, vector->scale);
}

void rank_vector_encode(const struct rank_vector *vector, struct buffer *out) {
    rank_vector_encode_head(vector, out);
    encode_varint(out, vector->page_count);
    buffer_reserve(out, (size_t)vector->page_count * RANK_PAGE_NODES * sizeof(double));
    for (uint32_t i = 0; i < vector->page_count; i++) {
        buffer_append(out, vector->pages[i]->weights, sizeof vector->pages[i]->weights);
    }
}

static struct rank_report decode_report(struct decoder *in) {
    struct rank_report report = {.seq = decode_varint(in)};
    report.damping = decode_amount(in);
    report.error_bound = decode_amount(in);
    report.passes = decode_amount(in);
    report.warm = decode_below(in, 2);
    return report;
}

static struct rank_page *decode_page(struct decoder *in, uint64_t first, uint32_t node_count) {
    double weights[RANK_PAGE_NODES];
    for (uint32_t i = 0; i < RANK_PAGE_NODES; i++) {
        weights[i] = decode_amount(in);
        if (weights[i] > 0 && first + i >= node_count) decoder_fail(in);
    }
    return new_page(weights);
}

enum status rank_vector_decode(struct decoder *in, const struct snapshot *snapshot,
                               const struct rank_vector **out, struct error *err) {
    struct rank_report report = decode_report(in);
    double scale = decode_amount(in);
    struct rank_vector *vector =
        new_vector(report, scale, decode_count(in, RANK_PAGE_NODES * sizeof(double)));
    for (uint32_t i = 0; i < vector->page_count; i++) {
        vector->pages[i] = decode_page(in, (uint64_t)i * RANK_PAGE_NODES, snapshot->node_count);
        if (vector->pages[i] == NULL) {
            shared_release(vector);
            return error_set(err, STATUS_NO_MEMORY, "out of memory for the PageRank vector");
        }
    }
    if (in->failed) {
        shared_release(vector);
        return error_set(err, STATUS_CORRUPT, "the PageRank vector is damaged");
    }
    find_leaders(vector, NULL, snapshot);
    *out = vector;
    return STATUS_OK;
}

const struct rank_vector *rank_vector_borrow(struct decoder *head, const struct rank_page *pages,
                                             size_t page_count, const struct snapshot *snapshot) {
    struct rank_report report = decode_report(head);
    double scale = decode_amount(head);
    if (!decoder_finished(head) || page_count > UINT32_MAX / RANK_PAGE_NODES) return NULL;
    for (size_t index = 0; index < page_count; index++) {
        const struct rank_page *page = &pages[index];
        bool sound = isfinite(page->peak * scale);
        for (uint32_t i = 0; i < RANK_PAGE_NODES; i++) {
            double most = index * RANK_PAGE_NODES + i < snapshot->node_count ? page->peak : 0;
            sound &= page->weights[i] >= 0 && page->weights[i] <= most;
        }
        if (!sound) return NULL;
    }
    struct rank_vector *vector = new_vector(report, scale, (uint32_t)page_count);
    for (size_t index = 0; index < page_count; index++) vector->pages[index] = &pages[index];
    find_leaders(vector, NULL, snapshot);
    return vector;
}
