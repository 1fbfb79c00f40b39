/* PageRank as it is published: immutable, counted by reference (shared_release()), and read from
 * any thread. Successive vectors share the pages that did not change, so publishing a small refresh
 * copies little. A vector may be older than the graph: check snapshot_is_active() before showing an
 * account from it. */
#pragma once

#include "core/base/codec.h"
#include "core/base/shared.h"
#include "core/filter/filter.h"
#include "core/graph/top_list.h"

enum { RANK_PAGE_NODES = 512, RANK_LEADERS = 1024 };

struct rank_page {
    struct shared shared;
    double peak;
    double weights[RANK_PAGE_NODES]; /* In proportion to the scores. */
};

/* How a vector came about. */
struct rank_report {
    uint64_t seq;
    double damping;
    double error_bound; /* Certified, on the L1 distance to the exact scores. */
    double passes;      /* The refresh's edge visits over the number of follows. */
    bool warm;
};

struct rank_vector {
    struct shared shared;
    struct rank_report report;
    double scale; /* From weights to scores. */
    uint32_t page_count;
    const struct rank_page **pages;
    uint32_t leader_count; /* Less than RANK_LEADERS only when all with a score are among them. */
    struct scored leaders[RANK_LEADERS]; /* Best first. */
};

/* 0 for an account that was not active when the vector was computed, or that no seed reaches. */
static inline double rank_vector_score(const struct rank_vector *vector, node_id node) {
    if (node / RANK_PAGE_NODES >= vector->page_count) return 0;
    return vector->pages[node / RANK_PAGE_NODES]->weights[node % RANK_PAGE_NODES] * vector->scale;
}

/* Fills an empty list with the best accounts that the filter allows. Time O(k) while the leaders
 * suffice. Beyond them it reads the accounts of a rare filter, or else the pages that could hold a
 * better account. */
void rank_vector_top(const struct rank_vector *vector, const struct filter *filter,
                     struct top_list *top);

/* For the solver. `weights` covers `page_count` whole pages. A page whose flag in `changed` is
 * clear is shared with `previous`, if that has it; `previous` may be NULL. */
struct rank_draft {
    struct rank_report report;
    const double *weights;
    double total; /* Of the weights. */
    uint32_t page_count;
    const bool *changed;
    const struct rank_vector *previous;
};
enum status rank_vector_create(const struct rank_draft *draft, const struct snapshot *snapshot,
                               const struct rank_vector **out, struct error *err);

/* The stored form. Decoding needs a snapshot of the same graph, no older than the vector. */
void rank_vector_encode(const struct rank_vector *vector, struct buffer *out);
enum status rank_vector_decode(struct decoder *in, const struct snapshot *snapshot,
                               const struct rank_vector **out, struct error *err);

/* The same for a vector whose pages are kept as they are, uncounted, and outlive it. Borrowing
 * gives NULL if the head or the pages are damaged. */
void rank_vector_encode_head(const struct rank_vector *vector, struct buffer *out);
const struct rank_vector *rank_vector_borrow(struct decoder *head, const struct rank_page *pages,
                                             size_t page_count, const struct snapshot *snapshot);
