/* The state of one `tr` query; private to core/tr. Each reached account holds the walks that end
 * there and have not been passed on. No walk is held twice, so every score is a lower bound. */
#pragma once

#include "core/tr/gain.h"
#include "core/tr/ranking.h"
#include "core/tr/slot_index.h"

struct walks {
    double score; /* Their TR. */
    double open;  /* Their Katz with alpha * beta. */
    /* The same for walks that have passed a landmark. Its lists have accounted for their gains on
     * listed topics, but they go on for the sake of the others. */
    double past;
};

struct reached {
    struct gain_target account;
    struct walks walks;
};

struct search {
    const struct tr_query *query;
    struct tally *scores;
    struct gain gain;
    double factors[TOPIC_QUERY_CAPACITY];
    uint64_t listed;   /* The query's topics that have lists, */
    uint64_t unlisted; /* and those that do not but may gain. */
    double beta;
    double alpha_beta;
    double floor; /* A lower bound on the last wanted score. */
    /* Whether to walk from accounts whose follows cannot gain, in case the next ones can. On a rare
     * topic that is nearly all of the work. */
    bool prospecting;
    uint64_t budget;
    struct tr_effort effort;
    struct sieve landmarks;
    struct slot_index index;
    struct reached *reached; /* By slot. */
    size_t reached_capacity;
    struct pairs order; /* Of the round in hand: a key that sorts, and a slot or an account. */
};

static inline uint64_t search_budget_left(const struct search *search) {
    return search->budget - MIN(search->effort.work, search->budget);
}

/* The most that any account holds of walks that may still gain. */
static inline double search_heaviest_open(const struct search *search) {
    double heaviest = 0;
    for (uint32_t slot = 0; slot < search->index.count; slot++) {
        struct walks walks = search->reached[slot].walks;
        heaviest = MAX(heaviest, walks.open + walks.past);
    }
    return heaviest;
}

/* For so many more calls of search_reach(). It may move `reached`. The index is kept at most a
 * quarter full: most lookups are of strangers, and each collision is a mispredicted branch. */
static inline void search_make_room(struct search *search, size_t extra) {
    slot_index_reserve(&search->index, search->index.count + 2 * extra);
    MEM_RESERVE(search->reached, search->reached_capacity, search->index.count + extra);
}

static inline struct reached *search_reach(struct search *search, node_id node) {
    struct slot_cell *cell = slot_index_cell(&search->index, node);
    if (cell->slot == NO_ID) {
        slot_index_claim(&search->index, cell, node);
        search->reached[cell->slot] = (struct reached){.account = gain_target_of(node)};
    }
    return &search->reached[cell->slot];
}

static inline struct gain_user search_user(const struct search *search, struct reached *reached) {
    node_id node = reached->account.node;
    return (struct gain_user){node, gain_is_intricate(&search->gain, node),
                              gain_target_topics(&search->gain, &reached->account)};
}

/* After one more follow, but for what they gain on it. */
static inline struct walks search_lengthen(const struct search *search, struct walks walks) {
    return (struct walks){search->beta * walks.score, search->alpha_beta * walks.open,
                          search->alpha_beta * walks.past};
}

static inline double search_gain_on(struct search *search, struct gain_user user,
                                    struct gain_target *target, struct walks carried) {
    uint64_t gaining = gain_of(&search->gain, user, target);
    if (gaining == 0) return 0;
    return carried.open * gain_sum(&search->gain, gaining, search->factors) +
           carried.past * gain_sum(&search->gain, gaining & search->unlisted, search->factors);
}
