/* A seeded stream of events that builds a lifelike social graph of any size. The same settings give
 * the same stream. It keeps one bit for each account, a window of a few MiB, and the follows of one
 * account. One thread at a time. */
#pragma once

#include "core/event/event.h"

enum { GENERATOR_MAX_ACCOUNTS = 2000000000, GENERATOR_MAX_TOPICS = 1000000 };

struct generator_settings {
    /* Both are exact once the stream has ended, given at least one follow or post an account. */
    uint32_t accounts;
    uint64_t follows;
    uint32_t topics; /* Each is a community. */
    double posts;    /* For each account, on average. */
    /* Follows that are later undone, as a share of `follows`. A tenth of that share of `accounts`
     * also join and are deleted. Neither posts nor churn change which follows last. */
    double churn;
    uint64_t seed;
    bool numeric; /* Names accounts 0, 1, 2, ... in place of amber_otter. */
    bool grouped; /* Each account's events together, as in a table dump, rather than interleaved. */
    uint32_t window_events; /* How many are interleaved at a time; 0 for the default. */
};

struct generator;

enum status generator_create(const struct generator_settings *settings, struct generator **out,
                             struct error *err);
void generator_destroy(struct generator *generator);

struct generated_event {
    enum event_type type; /* A follow, unfollow, post or delete. */
    uint32_t user;
    uint32_t object; /* The target, or a post's topic. */
};

/* False at the end. */
bool generator_next(struct generator *generator, struct generated_event *out);

/* These append up to `limit` events and return how many; 0 at the end. */

size_t generator_fill(struct generator *generator, size_t limit, int64_t time_ms,
                      struct event_batch *batch);

enum generator_format {
    GENERATOR_JSONL,
    GENERATOR_PAIRS,  /* USER tab TARGET. It cannot hold churn, and leaves posts out. */
    GENERATOR_TOPICS, /* USER tab #TOPIC, for each post. */
};
size_t generator_write(struct generator *generator, size_t limit, enum generator_format format,
                       struct buffer *out);

void generator_add_name(const struct generator *generator, struct buffer *out, uint32_t account);

/* Whether the account is one of the few most followed in its community. */
bool generator_is_star(const struct generator *generator, uint32_t account);

const struct generator_settings *generator_settings(const struct generator *generator);

/* How many of the lasting follows have been given out. */
uint64_t generator_progress(const struct generator *generator);
