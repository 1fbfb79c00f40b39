/* What has happened lately around a user: the newest follows, everywhere and nearby, and the user's
 * interactions. It is read from the snapshot alone, so it is never stale, and the work is bounded.
 *
 * Follows are weighted by their place in the log rather than by their age, so that "lately" means
 * weeks on a quiet site and minutes on a busy one. */
#pragma once

#include "core/rank/trust.h"
#include "core/recommend/neighbourhood.h"
#include "core/recommend/rough_log.h"

/* What is known of an account v, for the user u. */
enum signal {
    /* Votes from the newest follows, each weighted by its follower's trust. */
    SIGNAL_TREND,  /* For v, from the last several hundred. */
    SIGNAL_BURST,  /* For v, from the last few dozen. */
    SIGNAL_ACTIVE, /* Made by v, among the last few dozen. */
    /* The same from the last few thousand, near u. */
    SIGNAL_FRIENDS_TREND, /* For v, by accounts that u follows. */
    SIGNAL_PEERS_TREND,   /* For v, by accounts that follow what u follows. */
    /* Paths through m, one of u's latest follows. */
    SIGNAL_FRESH_ONWARD,  /* u → m → v */
    SIGNAL_FRESH_SIMILAR, /* u → m ← v */
    SIGNAL_FOLLOWED_YOU,  /* The recency of v's follow of u. */
    /* Interactions, decayed, and the recency of the last. */
    SIGNAL_SENT, /* From u to v. */
    SIGNAL_SENT_RECENCY,
    SIGNAL_RECEIVED, /* From v to u. */
    SIGNAL_RECEIVED_RECENCY,
    SIGNAL_SHARED_PARTNERS, /* Paths to v through u's latest partners. */
    SIGNAL_COUNT,
};

struct signal_values {
    float of[SIGNAL_COUNT];
};

enum { SIGNALS_CAPACITY = 4096, SIGNALS_SLOTS = 2 * SIGNALS_CAPACITY };

/* Reused from query to query by one thread at a time. Start from {0}. */
struct signals {
    /* Accounts are numbered from 1. Number 0 stands for all others, and has no signals. */
    uint32_t count;
    node_id nodes[SIGNALS_CAPACITY];
    struct signal_values values[SIGNALS_CAPACITY + 1]; /* The last takes any overflow. */
    uint16_t slots[SIGNALS_SLOTS];                     /* A hash table of the numbers. */
};

void signals_clear(struct signals *signals);

/* Adds to clear signals. `near` has been explored for the user; `trust` may be NULL. */
void signals_collect(struct signals *signals, struct neighbourhood *near,
                     const struct trust *trust);

const struct signal_values *signals_of(const struct signals *signals, node_id node);

/* Whether the log of follows covers an hour, or is full. Less is taken for a small back-fill that
 * was dated by its arrival. */
bool signals_span_time(const struct snapshot *snapshot);

/* Whether, besides, enough of the graph's follows have a time for time to say much. */
bool signals_have_times(const struct snapshot *snapshot);

/* About 16 for now, one less for each doubling of the age, and 0 for an unknown time. */
static inline float signal_recency(uint32_t time, uint32_t now) {
    const float year = 365 * 86400.0F;
    const float least_age = 600;
    return time ? rough_log(year, least_age + (float)(now - MIN(time, now))) : 0;
}
