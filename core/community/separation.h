/* How well communities separate interests: the F-test, and the indices of Dunn and of Davies and
 * Bouldin. The indices compare every community with every other. To keep a move cheap they cover
 * the SEPARATION_MAX largest communities that have topics. A radius is the root mean square
 * distance to the centroid. */
#pragma once

#include "core/community/inertia.h"
#include "core/community/method.h"

enum { SEPARATION_MAX = 64 };

struct separation {
    enum totem_criterion index;
    uint32_t count;
    /* The rest is by place: a covered community's position in `labels`. */
    uint32_t labels[SEPARATION_MAX];
    struct cluster clusters[SEPARATION_MAX];
    double products[SEPARATION_MAX][SEPARATION_MAX]; /* Of two communities' sums. */
    double closeness[SEPARATION_MAX][SEPARATION_MAX];
    uint32_t closest[SEPARATION_MAX];
};

/* Some accounts on their way from one place to another. */
struct node_transfer {
    struct cluster part;
    uint32_t from;
    uint32_t to;
    double dots[SEPARATION_MAX]; /* Of their sum with each community's other members. */
};

/* `inertia` must have entered the partition. */
enum status separation_enter(struct separation *separation, enum totem_criterion index,
                             const struct inertia *inertia, struct error *err);

/* NO_ID for a community that is not covered. */
uint32_t separation_place(const struct separation *separation, uint32_t label);

/* Dunn's index, or the inverse of Davies and Bouldin's, after the transfer if there is one. 0 when
 * that is 0 or undefined. Time O(count) on average. */
double separation_value(const struct separation *separation, const struct node_transfer *transfer);

/* Time O(count²). */
void separation_apply(struct separation *separation, const struct node_transfer *transfer);

/* -log p of the F-test that `groups` classes of `count` items have one mean, where `ratio`, in
 * (0, 1), is the share of the inertia that lies between classes. It needs 1 < groups < count, and
 * stays finite when p itself is too small for a double. */
double f_test_neg_log_p(double ratio, double groups, double count);
