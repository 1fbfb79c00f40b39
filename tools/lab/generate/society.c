#include "tools/lab/generate/society.h"

#include <math.h>

#include "core/base/sort.h"

enum { CIRCLE_MIN = 8, CIRCLE_MAX = 128, CIRCLES_IN_NEIGHBOURHOOD = 32, MISSES_BEFORE_ANYONE = 8 };

/* In a large graph most fame goes to a few celebrities, of whom the first has about half of all
 * accounts for followers when the average account follows 57. */
enum { SEATS_PER_CELEBRITY = 10000, CELEBRITIES_MIN = 20, STARS_PER_COMMUNITY = 3 };

/* The friends of an account, as a share of its follows if all in its circle were as keen. */
static const double FRIEND_SHARE = 0.7;
/* Of the other follows, those taken from a friend. */
static const double COPIED_SHARE = 0.35;
/* Where interests lie. The rest are in the account's own community. */
static const double FAMOUS_SHARE = 0.30;
static const double SIDE_TOPIC_SHARE = 0.08;
static const double NEIGHBOUR_SHARE = 0.18;

enum purpose { FOR_APPETITE = 1, FOR_FRIENDSHIP, FOR_INTEREST, FOR_SIDE_TOPIC, FOR_CHOOSING };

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
double society_appetite(const struct society *society, uint32_t seat) {
    struct rng rng = rng_for(society, FOR_APPETITE, seat, 0);
    double draw = rng_unit(&rng);
    double root = sqrt(MIN(draw / (1 - draw), society->seats));
    return root * sqrt(sqrt(root));
}

/* Community sizes fall as 1/(topic + 3), and none is empty. */
static void divide_seats(struct society *society) {
    double total = 0;
    for (uint32_t topic = 0; topic < society->topics; topic++) total += 1.0 / (topic + 3);
    double sum = 0;
    for (uint32_t topic = 0; topic < society->topics; topic++) {
        society->topic_starts[topic] =
            topic + (uint32_t)(sum / total * (society->seats - society->topics));
        sum += 1.0 / (topic + 3);
    }
    society->topic_starts[society->topics] = society->seats;
}

enum status society_init(struct society *society, uint32_t seats, uint64_t follows, uint32_t topics,
                         uint64_t seed, struct error *err) {
    *society =
        (struct society){.seed = rng_mix(seed + 1), .seats = seats, .topics = MIN(topics, seats)};
    society->topic_starts = SCRATCH_NEW(&society->memory, uint32_t, society->topics + 1);
    society->taken = SCRATCH_NEW(&society->memory, uint64_t, seats / 64 + 1);
    TRY(scratch_status(&society->memory, err));
    divide_seats(society);
    society->circle_size = (uint32_t)MIN(MAX(follows / seats * 3 / 4, CIRCLE_MIN), CIRCLE_MAX);
    for (uint32_t seat = 0; seat < seats; seat++)
        society->total_appetite += society_appetite(society, seat);
    society->follows_per_appetite = (double)follows / society->total_appetite;
    return STATUS_OK;
}

void society_free(struct society *society) {
    scratch_release(&society->memory);
}

struct seat_range {
    uint32_t first;
    uint32_t count;
};

static struct seat_range community_seats(const struct society *society, uint32_t topic) {
    const uint32_t *starts = society->topic_starts;
    return (struct seat_range){starts[topic], starts[topic + 1] - starts[topic]};
}

static uint32_t topic_of(const struct society *society, uint32_t seat) {
    return lower_bound_u32(society->topic_starts, society->topics, 1, seat + 1) - 1;
}

static uint32_t side_topic_of(const struct society *society, uint32_t seat) {
    struct rng rng = rng_for(society, FOR_SIDE_TOPIC, seat, 0);
    return rng_below(&rng, society->topics);
}

/* The piece that holds `seat`, when the community is cut into pieces of `size`. */
static struct seat_range piece_of(struct seat_range community, uint32_t seat, uint32_t size) {
    uint32_t offset = (seat - community.first) / size * size;
    return (struct seat_range){community.first + offset, MIN(size, community.count - offset)};
}

/* The famous are each community's first star, then each one's second, and so on. */
static uint32_t famous_seat(const struct society *society, uint32_t rank) {
    struct seat_range community = community_seats(society, rank % society->topics);
    uint32_t place = rank / society->topics;
    return place < community.count ? community.first + place : rank;
}

static uint32_t interest_of(const struct society *society, struct seat_range community,
                            uint32_t seat, uint32_t number) {
    struct rng rng = rng_for(society, FOR_INTEREST, seat, number);
    double kind = rng_unit(&rng);
    if (kind < FAMOUS_SHARE) {
        uint32_t among = kind < 0.8 * FAMOUS_SHARE ? society->seats / SEATS_PER_CELEBRITY : 0;
        return famous_seat(society,
                           zipf_rank(&rng, among >= CELEBRITIES_MIN ? among : society->seats));
    }
    if (kind < FAMOUS_SHARE + NEIGHBOUR_SHARE) {
        struct seat_range near =
            piece_of(community, seat, society->circle_size * CIRCLES_IN_NEIGHBOURHOOD);
        return near.first + rng_below(&rng, near.count);
    }
    if (kind < FAMOUS_SHARE + NEIGHBOUR_SHARE + SIDE_TOPIC_SHARE) {
        community = community_seats(society, side_topic_of(society, seat));
    }
    return community.first + zipf_rank(&rng, community.count);
}

/* One account while it chooses. */
struct chooser {
    uint32_t seat;
    struct seat_range community;
    struct rng rng;
    uint32_t next_interest;
    uint32_t friend_count;
    struct {
        uint32_t seat;
        uint32_t interests; /* About how many of its own it follows. */
    } friends[CIRCLE_MAX];
};

/* The less keen of the two sets the chance, so that both have room for the follow. */
static void find_friends(const struct society *society, struct chooser *me) {
    struct seat_range circle = piece_of(me->community, me->seat, society->circle_size);
    double my_follows = society_appetite(society, me->seat) * society->follows_per_appetite;
    for (uint32_t other = circle.first; other < circle.first + circle.count; other++) {
        struct rng pair =
            rng_for(society, FOR_FRIENDSHIP, MIN(me->seat, other), MAX(me->seat, other));
        double needed = rng_unit(&pair) * society->circle_size / FRIEND_SHARE;
        if (other == me->seat || my_follows <= needed) continue;
        double their_follows = society_appetite(society, other) * society->follows_per_appetite;
        if (their_follows <= needed) continue;
        me->friends[me->friend_count].seat = other;
        me->friends[me->friend_count++].interests = 1 + (uint32_t)MIN(0.4 * their_follows, 1000);
    }
}

static uint32_t propose(const struct society *society, struct chooser *me) {
    if (me->friend_count == 0 || rng_unit(&me->rng) >= COPIED_SHARE) {
        return interest_of(society, me->community, me->seat, me->next_interest++);
    }
    uint32_t friend = rng_below(&me->rng, me->friend_count);
    return interest_of(society, me->community, me->friends[friend].seat,
                       rng_below(&me->rng, me->friends[friend].interests));
}

static bool take(struct society *society, uint32_t seat) {
    uint64_t bit = (uint64_t)1 << (seat % 64);
    bool was_free = !(society->taken[seat / 64] & bit);
    society->taken[seat / 64] |= bit;
    return was_free;
}

static uint32_t take_another(struct society *society, struct chooser *me) {
    for (int misses = 0;; misses++) {
        uint32_t seat = misses < MISSES_BEFORE_ANYONE ? propose(society, me)
                                                      : rng_below(&me->rng, society->seats);
        if (take(society, seat)) return seat;
    }
}

void society_choose(struct society *society, uint32_t seat, uint32_t count, uint32_t *out) {
    struct chooser me = {.seat = seat,
                         .community = community_seats(society, topic_of(society, seat)),
                         .rng = rng_for(society, FOR_CHOOSING, seat, 0)};
    find_friends(society, &me);
    take(society, seat);
    for (uint32_t i = 0; i < count; i++) {
        bool is_friend = i < me.friend_count && take(society, me.friends[i].seat);
        out[i] = is_friend ? me.friends[i].seat : take_another(society, &me);
    }
    society->taken[seat / 64] = 0;
    for (uint32_t i = 0; i < count; i++) society->taken[out[i] / 64] = 0;
}

bool society_is_star(const struct society *society, uint32_t seat) {
    return seat - society->topic_starts[topic_of(society, seat)] < STARS_PER_COMMUNITY;
}

uint32_t society_post_topic(const struct society *society, uint32_t seat, struct rng *rng) {
    double kind = rng_unit(rng);
    if (kind < 0.75) return topic_of(society, seat);
    return kind < 0.93 ? side_topic_of(society, seat) : zipf_rank(rng, society->topics);
}
