/* The k best of a stream of scores, in the order of every scored reply: by score, then by name.
 * Only positive scores are kept. Time O(log k) for an offer that enters, O(1) for the rest. */
#pragma once

#include "core/graph/dictionary.h"

struct scored {
    uint32_t id;
    double score;
};

struct top_list {
    struct scored *items; /* A heap until top_list_sort(), then best first. */
    uint32_t count;
    uint32_t k;
    double floor;                   /* No lower score can enter. */
    struct scored after;            /* If its id is not NO_ID, only items ranked after it enter. */
    const struct dictionary *names; /* NULL breaks ties by id. */
};

void top_list_init(struct top_list *top, uint32_t k, const struct dictionary *names);
void top_list_free(struct top_list *top);

void top_list_insert(struct top_list *top, struct scored item);

static inline void top_list_offer(struct top_list *top, uint32_t id, double score) {
    if (score >= top->floor) top_list_insert(top, (struct scored){id, score});
}

/* Offer nothing after this. */
void top_list_sort(struct top_list *top);

/* Whether a is listed before b. */
bool scored_before(const struct dictionary *names, struct scored a, struct scored b);
