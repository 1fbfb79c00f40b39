#include "core/community/separation.h"

#include <math.h>

#include "core/graph/top_list.h"

/* Squared lengths below this are 0 but for rounding. */
#define SQUARE_NOISE 1e-7

/* The communities as a transfer would leave them. */
struct outlook {
    const struct separation *separation;
    const struct node_transfer *transfer;
    struct cluster clusters[SEPARATION_MAX];
    double radii[SEPARATION_MAX];
    int signs[SEPARATION_MAX]; /* -1 for the place left, 1 for the one joined, else 0. */
};

static double length_of(double square) {
    return square > SQUARE_NOISE ? sqrt(square) : 0;
}

static void look_ahead(const struct separation *separation, const struct node_transfer *transfer,
                       struct outlook *out) {
    out->separation = separation;
    out->transfer = transfer;
    for (uint32_t k = 0; k < separation->count; k++) {
        int sign = transfer ? (k == transfer->to) - (k == transfer->from) : 0;
        struct cluster cluster = separation->clusters[k];
        if (sign) cluster = cluster_with(cluster, transfer->part, sign, transfer->dots[k]);
        out->signs[k] = sign;
        out->clusters[k] = cluster;
        out->radii[k] =
            length_of((cluster.posters - cluster_spread(cluster)) / MAX(cluster.size, 1));
    }
}

static double product(const struct outlook *outlook, uint32_t k, uint32_t l) {
    const struct node_transfer *transfer = outlook->transfer;
    double before = outlook->separation->products[k][l];
    if (transfer == NULL) return before;
    return before + outlook->signs[k] * transfer->dots[l] + outlook->signs[l] * transfer->dots[k];
}

/* Both indices look for each community's closest: by the distance of centroids alone, or by that
 * distance against the two radii. */
static double closeness(const struct outlook *outlook, uint32_t k, uint32_t l) {
    struct cluster one = outlook->clusters[k];
    struct cluster other = outlook->clusters[l];
    if (k == l || one.size == 0 || other.size == 0) return 0;
    double distance =
        length_of(cluster_spread(one) / one.size + cluster_spread(other) / other.size -
                  2 * product(outlook, k, l) / one.size / other.size);
    if (distance == 0) return INFINITY;
    if (outlook->separation->index == TOTEM_DUNN) return 1 / distance;
    return (outlook->radii[k] + outlook->radii[l]) / distance;
}

static double greatest_closeness(const struct outlook *outlook, uint32_t k) {
    const struct separation *separation = outlook->separation;
    const struct node_transfer *transfer = outlook->transfer;
    double greatest = separation->closeness[k][separation->closest[k]];
    if (transfer == NULL) return greatest;
    if (outlook->signs[k] == 0 && outlook->signs[separation->closest[k]] == 0) {
        return fmax(greatest, fmax(closeness(outlook, k, transfer->from),
                                   closeness(outlook, k, transfer->to)));
    }
    greatest = 0;
    for (uint32_t l = 0; l < separation->count; l++) {
        bool changed = outlook->signs[k] != 0 || outlook->signs[l] != 0;
        double close = changed ? closeness(outlook, k, l) : separation->closeness[k][l];
        greatest = MAX(greatest, close);
    }
    return greatest;
}

double separation_value(const struct separation *separation, const struct node_transfer *transfer) {
    struct outlook outlook;
    look_ahead(separation, transfer, &outlook);
    double sum = 0;
    double greatest = 0;
    double widest = 0;
    uint32_t count = 0;
    for (uint32_t k = 0; k < separation->count; k++) {
        if (outlook.clusters[k].size == 0) continue;
        double close = greatest_closeness(&outlook, k);
        sum += close;
        greatest = MAX(greatest, close);
        widest = MAX(widest, outlook.radii[k]);
        count++;
    }
    if (count < 2 || widest == 0 || isinf(sum)) return 0;
    return separation->index == TOTEM_DUNN ? 1 / (greatest * widest) : count / sum;
}

/* With no transfer, works out every closeness anew. */
void separation_apply(struct separation *separation, const struct node_transfer *transfer) {
    struct outlook outlook;
    look_ahead(separation, transfer, &outlook);
    for (uint32_t k = 0; k < separation->count; k++) {
        double *row = separation->closeness[k];
        separation->clusters[k] = outlook.clusters[k];
        separation->closest[k] = 0;
        for (uint32_t l = 0; l < separation->count; l++) {
            if (transfer == NULL || outlook.signs[k] != 0 || outlook.signs[l] != 0) {
                row[l] = closeness(&outlook, k, l);
                separation->products[k][l] = product(&outlook, k, l);
            }
            if (row[l] > row[separation->closest[k]]) separation->closest[k] = l;
        }
    }
}

uint32_t separation_place(const struct separation *separation, uint32_t label) {
    for (uint32_t k = 0; k < separation->count; k++) {
        if (separation->labels[k] == label) return k;
    }
    return NO_ID;
}

static void cover_largest(struct separation *separation, const struct inertia *inertia) {
    struct top_list largest;
    top_list_init(&largest, SEPARATION_MAX, NULL);
    for (uint32_t label = 0; label < inertia->nodes->node_count; label++) {
        struct cluster cluster = inertia->clusters[label];
        if (cluster.posters > 0) top_list_offer(&largest, label, cluster.size);
    }
    top_list_sort(&largest);
    separation->count = largest.count;
    for (uint32_t k = 0; k < largest.count; k++) {
        separation->labels[k] = largest.items[k].id;
        separation->clusters[k] = inertia->clusters[largest.items[k].id];
    }
    top_list_free(&largest);
}

/* `places` has one more than each covered community's place. */
static void add_topic_products(struct separation *separation, const struct inertia *inertia,
                               const uint8_t *places, topic_id topic) {
    struct holding held[SEPARATION_MAX];
    uint32_t count = 0;
    for (size_t at = inertia->tables[topic]; at < inertia->tables[topic + 1]; at++) {
        struct holding holding = inertia->holdings[at];
        if (holding.sum == 0 || places[holding.community] == 0) continue;
        held[count++] = (struct holding){places[holding.community] - 1U, holding.sum};
    }
    for (uint32_t i = 0; i < count; i++) {
        for (uint32_t j = 0; j < count; j++) {
            separation->products[held[i].community][held[j].community] += held[i].sum * held[j].sum;
        }
    }
}

enum status separation_enter(struct separation *separation, enum totem_criterion index,
                             const struct inertia *inertia, struct error *err) {
    struct scratch memory = {0};
    uint8_t *places = SCRATCH_NEW(&memory, uint8_t, inertia->nodes->node_count);
    TRY(scratch_status(&memory, err));
    *separation = (struct separation){.index = index};
    cover_largest(separation, inertia);
    for (uint32_t k = 0; k < separation->count; k++)
        places[separation->labels[k]] = (uint8_t)(k + 1);
    for (topic_id topic = 0; topic < inertia->nodes->topic_count; topic++) {
        add_topic_products(separation, inertia, places, topic);
    }
    separation_apply(separation, NULL);
    scratch_release(&memory);
    return STATUS_OK;
}

/* The F-test. */

enum { MAX_TERMS = 20000 };

static double log_gamma(double x) {
    int sign = 0;
    return lgamma_r(x, &sign); /* lgamma() writes a global. */
}

static double away_from_zero(double x) {
    return fabs(x) < 1e-300 ? 1e-300 : x;
}

/* Term n, from 1, of the incomplete beta function's continued fraction. */
static double fraction_term(double a, double b, double x, int n) {
    int half = n / 2;
    double m = half;
    double above = n % 2 ? -(a + m) * (a + b + m) : m * (b - m);
    return above * x / ((a + n - 1) * (a + n));
}

/* log I_x(a, b) by Lentz's method, which converges quickly for x below the distribution's mean. */
static double log_lower_tail(double a, double b, double x) {
    double fraction = 1;
    double c = 1;
    double d = 0;
    for (int n = 1; n < MAX_TERMS; n++) {
        double term = fraction_term(a, b, x, n);
        d = 1 / away_from_zero(1 + term * d);
        c = away_from_zero(1 + term / c);
        fraction *= c * d;
        if (n % 2 && fabs(c * d - 1) < 1e-13) break;
    }
    double log_beta = log_gamma(a) + log_gamma(b) - log_gamma(a + b);
    return a * log(x) + b * log1p(-x) - log_beta - log(a * fraction);
}

/* p = I_{1 - ratio}((count - groups) / 2, (groups - 1) / 2). */
double f_test_neg_log_p(double ratio, double groups, double count) {
    double a = (count - groups) / 2;
    double b = (groups - 1) / 2;
    if (1 - ratio < (a + 1) / (a + b + 2)) return -log_lower_tail(a, b, 1 - ratio);
    return -log1p(-exp(log_lower_tail(b, a, ratio)));
}
