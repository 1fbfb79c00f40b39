/* Who follows whom in a generated graph.
 *
 * Each account has a position, from 0 up. A topic's community is a range of positions with its most
 * popular accounts first, and is cut into neighbourhoods and those into circles. An account follows
 * friends in its circle, who follow it back; interests, drawn by Zipf's law from its community or
 * from everyone; and some of its friends' interests, which closes triangles. Friendships and
 * interests are hashes of positions, so one account can know another's without anything being
 * stored. */
#pragma once

#include "core/base/memory.h"
#include "core/base/rng.h"

struct society {
    uint64_t seed;
    uint32_t positions;
    uint32_t topics;
    uint32_t circle_size;
    double follows_per_activity;
    double total_activity;
    uint32_t *topic_starts; /* One more than `topics`. */
    uint64_t *taken;        /* A bit for each position, clear between calls. */
    struct scratch memory;
};

/* Time O(positions). Call society_free() whatever the outcome. */
enum status society_init(struct society *society, uint32_t positions, uint64_t follows,
                         uint32_t topics, uint64_t seed, struct error *err);
void society_free(struct society *society);

/* In proportion to how many accounts it should follow. Heavy-tailed. */
double society_activity(const struct society *society, uint32_t position);

/* Fills `out` with `count` distinct other positions. A larger count only adds to the end of the
 * list.
 */
void society_choose(struct society *society, uint32_t position, uint32_t count, uint32_t *out);

/* The first few of each community. */
bool society_is_star(const struct society *society, uint32_t position);

uint32_t society_post_topic(const struct society *society, uint32_t position, struct rng *rng);
