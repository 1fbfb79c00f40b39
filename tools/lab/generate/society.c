#include "tools/lab/generate/society.h"

#include <math.h>

#include "core/base/sort.h"

enum { CIRCLE_MIN = 8, CIRCLE_MAX = 128, CIRCLES_IN_NEIGHBOURHOOD = 32, MISSES_BEFORE_ANYONE = 8 };

/* In a large graph most fame goes to a few celebrities, of whom the first has about half of all
 * accounts for followers when the average account follows 57. */
enum { POSITIONS_PER_CELEBRITY = 10000, CELEBRITIES_MIN = 20, STARS_PER_COMMUNITY = 3 };

/* The friends of an account, as a share of its follows if all in its circle were as active. */
static const double FRIEND_SHARE = 0.7;
/* Of the other follows, those taken from a friend. */
static const double COPIED_SHARE = 0.35;
/* Where interests lie. The rest are in the account's own community. */
static const double FAMOUS_SHARE = 0.30;
static const double SIDE_TOPIC_SHARE = 0.08;
static const double NEIGHBOUR_SHARE = 0.18;

enum purpose { FOR_ACTIVITY = 1, FOR_FRIENDSHIP, FOR_INTEREST, FOR_SIDE_TOPIC, FOR_CHOOSING };

static struct rng rng_for(const struct society *society, enum purpose purpose, uint32_t a,
                          uint32_t b) {
    return (struct rng){rng_mix((uint64_t)a << 32 | b) ^ (society->seed * (2 * purpose + 1))};
}

/* In [0, count), with a chance of about 1/(rank + 1). */
static uint32_t zipf_rank(struct rng *rng, uint32_t count) {
    uint32_t rank = (uint32_t)pow(count + 1.0, rng_unit(rng)) - 1;
    return MIN(rank, count - 1);
}

/* Log-logistic: the odds of a uniform draw to the power 5/8, for a tail exponent of 2.6. */
double society_activity(const struct society *society, uint32_t position) {
    struct rng rng = rng_for(society, FOR_ACTIVITY, position, 0);
    double draw = rng_unit(&rng);
    double root = sqrt(MIN(draw / (1 - draw), society->positions));
    return root * sqrt(sqrt(root));
}

/* Community sizes fall as 1/(topic + 3), and none is empty. */
static void divide_positions(struct society *society) {
    double total = 0;
    for (uint32_t topic = 0; topic < society->topics; topic++) total += 1.0 / (topic + 3);
    double sum = 0;
    for (uint32_t topic = 0; topic < society->topics; topic++) {
        society->topic_starts[topic] =
            topic + (uint32_t)(sum / total * (society->positions - society->topics));
        sum += 1.0 / (topic + 3);
    }
    society->topic_starts[society->topics] = society->positions;
}

enum status society_init(struct society *society, uint32_t positions, uint64_t follows,
                         uint32_t topics, uint64_t seed, struct error *err) {
    *society = (struct society){
        .seed = rng_mix(seed + 1), .positions = positions, .topics = MIN(topics, positions)};
    society->topic_starts = SCRATCH_NEW(&society->memory, uint32_t, society->topics + 1);
    society->taken = SCRATCH_NEW(&society->memory, uint64_t, positions / 64 + 1);
    TRY(scratch_status(&society->memory, err));
    divide_positions(society);
    society->circle_size = (uint32_t)MIN(MAX(follows / positions * 3 / 4, CIRCLE_MIN), CIRCLE_MAX);
    for (uint32_t position = 0; position < positions; position++)
        society->total_activity += society_activity(society, position);
    society->follows_per_activity = (double)follows / society->total_activity;
    return STATUS_OK;
}

void society_free(struct society *society) {
    scratch_release(&society->memory);
}

struct position_range {
    uint32_t first;
    uint32_t count;
};

static struct position_range community_positions(const struct society *society, uint32_t topic) {
    const uint32_t *starts = society->topic_starts;
    return (struct position_range){starts[topic], starts[topic + 1] - starts[topic]};
}

static uint32_t topic_of(const struct society *society, uint32_t position) {
    return lower_bound_u32(society->topic_starts, society->topics, 1, position + 1) - 1;
}

static uint32_t side_topic_of(const struct society *society, uint32_t position) {
    struct rng rng = rng_for(society, FOR_SIDE_TOPIC, position, 0);
    return rng_below(&rng, society->topics);
}

/* The piece that holds `position`, when the community is cut into pieces of `size`. */
static struct position_range piece_of(struct position_range community, uint32_t position,
                                      uint32_t size) {
    uint32_t offset = (position - community.first) / size * size;
    return (struct position_range){community.first + offset, MIN(size, community.count - offset)};
}

/* The famous are each community's first star, then each one's second, and so on. */
static uint32_t famous_position(const struct society *society, uint32_t rank) {
    struct position_range community = community_positions(society, rank % society->topics);
    uint32_t place = rank / society->topics;
    return place < community.count ? community.first + place : rank;
}

static uint32_t interest_of(const struct society *society, struct position_range community,
                            uint32_t position, uint32_t number) {
    struct rng rng = rng_for(society, FOR_INTEREST, position, number);
    double kind = rng_unit(&rng);
    if (kind < FAMOUS_SHARE) {
        uint32_t among =
            kind < 0.8 * FAMOUS_SHARE ? society->positions / POSITIONS_PER_CELEBRITY : 0;
        return famous_position(
            society, zipf_rank(&rng, among >= CELEBRITIES_MIN ? among : society->positions));
    }
    if (kind < FAMOUS_SHARE + NEIGHBOUR_SHARE) {
        struct position_range near =
            piece_of(community, position, society->circle_size * CIRCLES_IN_NEIGHBOURHOOD);
        return near.first + rng_below(&rng, near.count);
    }
    if (kind < FAMOUS_SHARE + NEIGHBOUR_SHARE + SIDE_TOPIC_SHARE) {
        community = community_positions(society, side_topic_of(society, position));
    }
    return community.first + zipf_rank(&rng, community.count);
}

/* One account while it chooses. */
struct follow_chooser {
    uint32_t position;
    struct position_range community;
    struct rng rng;
    uint32_t next_interest;
    uint32_t friend_count;
    struct {
        uint32_t position;
        uint32_t interests; /* About how many of its own it follows. */
    } friends[CIRCLE_MAX];
};

/* The less active of the two sets the chance, so that both have room for the follow. */
static void find_friends(const struct society *society, struct follow_chooser *me) {
    struct position_range circle = piece_of(me->community, me->position, society->circle_size);
    double my_follows = society_activity(society, me->position) * society->follows_per_activity;
    for (uint32_t other = circle.first; other < circle.first + circle.count; other++) {
        struct rng pair =
            rng_for(society, FOR_FRIENDSHIP, MIN(me->position, other), MAX(me->position, other));
        double needed = rng_unit(&pair) * society->circle_size / FRIEND_SHARE;
        if (other == me->position || my_follows <= needed) continue;
        double their_follows = society_activity(society, other) * society->follows_per_activity;
        if (their_follows <= needed) continue;
        me->friends[me->friend_count].position = other;
        me->friends[me->friend_count++].interests = 1 + (uint32_t)MIN(0.4 * their_follows, 1000);
    }
}

static uint32_t propose(const struct society *society, struct follow_chooser *me) {
    if (me->friend_count == 0 || rng_unit(&me->rng) >= COPIED_SHARE) {
        return interest_of(society, me->community, me->position, me->next_interest++);
    }
    uint32_t friend = rng_below(&me->rng, me->friend_count);
    return interest_of(society, me->community, me->friends[friend].position,
                       rng_below(&me->rng, me->friends[friend].interests));
}

static bool take(struct society *society, uint32_t position) {
    uint64_t bit = (uint64_t)1 << (position % 64);
    bool was_free = !(society->taken[position / 64] & bit);
    society->taken[position / 64] |= bit;
    return was_free;
}

static uint32_t take_another(struct society *society, struct follow_chooser *me) {
    for (int misses = 0;; misses++) {
        uint32_t position = misses < MISSES_BEFORE_ANYONE ? propose(society, me)
                                                          : rng_below(&me->rng, society->positions);
        if (take(society, position)) return position;
    }
}

void society_choose(struct society *society, uint32_t position, uint32_t count, uint32_t *out) {
    struct follow_chooser me = {.position = position,
                                .community =
                                    community_positions(society, topic_of(society, position)),
                                .rng = rng_for(society, FOR_CHOOSING, position, 0)};
    find_friends(society, &me);
    take(society, position);
    for (uint32_t i = 0; i < count; i++) {
        bool is_friend = i < me.friend_count && take(society, me.friends[i].position);
        out[i] = is_friend ? me.friends[i].position : take_another(society, &me);
    }
    society->taken[position / 64] = 0;
    for (uint32_t i = 0; i < count; i++) society->taken[out[i] / 64] = 0;
}

bool society_is_star(const struct society *society, uint32_t position) {
    return position - society->topic_starts[topic_of(society, position)] < STARS_PER_COMMUNITY;
}

uint32_t society_post_topic(const struct society *society, uint32_t position, struct rng *rng) {
    double kind = rng_unit(rng);
    if (kind < 0.75) return topic_of(society, position);
    return kind < 0.93 ? side_topic_of(society, position) : zipf_rank(rng, society->topics);
}
