/* Who follows whom in a generated graph.
 *
 * Accounts sit in a row of seats. A topic's community is a range of seats with its stars in front,
 * and is cut into neighbourhoods and those into circles. An account follows friends in its circle,
 * who follow it back; interests, drawn by Zipf's law from its community or from everyone; and some
 * of its friends' interests, which closes triangles. Friendships and interests are hashes of seats,
 * so one account can know another's without anything being stored. */
#pragma once

#include "core/base/memory.h"
#include "core/base/rng.h"

struct society {
    uint64_t seed;
    uint32_t seats;
    uint32_t topics;
    uint32_t circle_size;
    double follows_per_appetite;
    double total_appetite;
    uint32_t *topic_starts; /* One more than `topics`. */
    uint64_t *taken;        /* A bit for each seat, clear between calls. */
    struct scratch memory;
};

/* Time O(seats). Call society_free() whatever the outcome. */
enum status society_init(struct society *society, uint32_t seats, uint64_t follows, uint32_t topics,
                         uint64_t seed, struct error *err);
void society_free(struct society *society);

/* In proportion to how many accounts it should follow. Heavy-tailed. */
double society_appetite(const struct society *society, uint32_t seat);

/* Fills `out` with `count` distinct other seats. A larger count only adds to the end of the list.
 */
void society_choose(struct society *society, uint32_t seat, uint32_t count, uint32_t *out);

/* The first few of each community. */
bool society_is_star(const struct society *society, uint32_t seat);

uint32_t society_post_topic(const struct society *society, uint32_t seat, struct rng *rng);
