#include "tools/lab/generate/generator.h"

#include <inttypes.h>

#include "tools/lab/generate/society.h"

/* Thousands of accounts take turns within a window, as they would in a live stream. */
enum { DEFAULT_WINDOW_EVENTS = 1 << 18, TRANSIENT_FOLLOWS = 5 };
static const double TRANSIENTS_PER_CHURN = 0.1;

struct generator {
    struct generator_settings settings;
    struct society society;
    /* Account i has position i * position_stride, and position s holds account s * account_stride,
     * both modulo the count, so that neither names nor order give the communities away. */
    uint64_t position_stride;
    uint64_t account_stride;
    struct rng rng;

    uint32_t next_account;
    uint32_t transients;
    uint64_t follows_left;
    double activity_left;
    uint32_t *targets;
    size_t target_capacity;

    struct generated_event *events; /* The window: one sequence of events for each account. */
    uint32_t *turns;                /* For each event to give out, whose sequence it comes from. */
    uint32_t *sequences;            /* For each account in the window, its next event. */
    size_t event_count, event_capacity, turn_capacity;
    size_t sequence_count, sequence_capacity;
    size_t next_turn;
    uint64_t window_follows;
};

/* The x with a * x = 1 modulo m, or 0 if there is none. */
static uint64_t modular_inverse(int64_t a, int64_t m) {
    int64_t remainder[2] = {m, a};
    int64_t factor[2] = {0, 1};
    for (int i = 0; remainder[!i] != 0; i = !i) {
        int64_t quotient = remainder[i] / remainder[!i];
        remainder[i] -= quotient * remainder[!i];
        factor[i] -= quotient * factor[!i];
    }
    int last = remainder[0] == 0;
    return remainder[last] == 1 ? (uint64_t)((factor[last] + m) % m) : 0;
}

static void choose_strides(struct generator *generator) {
    uint32_t count = generator->settings.accounts;
    generator->position_stride = (uint64_t)(count * (0.3 + 0.4 * rng_unit(&generator->rng)));
    while (count > 1 && generator->account_stride == 0) {
        generator->account_stride = modular_inverse((int64_t)++generator->position_stride, count);
    }
}

static uint32_t position_of(const struct generator *generator, uint32_t account) {
    return (uint32_t)(account * generator->position_stride % generator->settings.accounts);
}

static enum status check_settings(const struct generator_settings *settings, struct error *err) {
    if (settings->accounts == 0 || settings->accounts > GENERATOR_MAX_ACCOUNTS ||
        settings->topics == 0 || settings->topics > GENERATOR_MAX_TOPICS) {
        return error_set(err, STATUS_INVALID, "expected 1 to %d accounts and 1 to %d topics",
                         GENERATOR_MAX_ACCOUNTS, GENERATOR_MAX_TOPICS);
    }
    uint64_t most = (uint64_t)settings->accounts * (settings->accounts - 1);
    if (settings->follows <= most) return STATUS_OK;
    return error_set(err, STATUS_INVALID,
                     "%" PRIu32 " accounts can have at most %" PRIu64 " follows, not %" PRIu64,
                     settings->accounts, most, settings->follows);
}

enum status generator_create(const struct generator_settings *settings, struct generator **out,
                             struct error *err) {
    TRY(check_settings(settings, err));
    struct generator *generator = mem_alloc(sizeof *generator);
    *generator = (struct generator){
        .settings = *settings, .rng = {settings->seed}, .follows_left = settings->follows};
    if (settings->window_events == 0) generator->settings.window_events = DEFAULT_WINDOW_EVENTS;
    enum status st = society_init(&generator->society, settings->accounts, settings->follows,
                                  settings->topics, settings->seed, err);
    if (st != STATUS_OK) {
        generator_destroy(generator);
        return st;
    }
    generator->activity_left = generator->society.total_activity;
    choose_strides(generator);
    *out = generator;
    return STATUS_OK;
}

void generator_destroy(struct generator *generator) {
    if (generator == NULL) return;
    society_free(&generator->society);
    free(generator->targets);
    free(generator->events);
    free(generator->turns);
    free(generator->sequences);
    free(generator);
}

/* The account's share of the follows that are left, kept within what lets the rest come out exact:
 * at least one each, and no more than there are accounts to follow. */
static uint32_t take_follows(struct generator *generator, uint32_t position) {
    uint64_t others = generator->settings.accounts - 1;
    uint64_t later = others - generator->next_account;
    uint64_t left = generator->follows_left;
    double activity = society_activity(&generator->society, position);
    double share = activity < generator->activity_left ? activity / generator->activity_left : 1;
    uint64_t count = (uint64_t)(share * (double)left + 0.5);
    count = MIN(count, MAX(others / 4, 4 * (left / (later + 1) + 1)));
    count = left > later ? MIN(MAX(count, 1), left - later) : MIN(left, 1);
    if (left > later * others) count = MAX(count, left - later * others);
    count = MIN(count, others);
    generator->follows_left -= count;
    generator->activity_left -= activity;
    return (uint32_t)count;
}

static uint32_t round_randomly(struct generator *generator, double value) {
    return (uint32_t)(value + rng_unit(&generator->rng));
}

static void begin_sequence(struct generator *generator) {
    /* The last sequence is reused if it turned out empty. */
    size_t count = generator->sequence_count;
    if (count > 0 && generator->sequences[count - 1] == generator->event_count) return;
    MEM_RESERVE(generator->sequences, generator->sequence_capacity, count + 1);
    generator->sequences[generator->sequence_count++] = (uint32_t)generator->event_count;
}

static void add_event(struct generator *generator, enum event_type type, uint32_t user,
                      uint32_t object) {
    MEM_RESERVE(generator->events, generator->event_capacity, generator->event_count + 1);
    MEM_RESERVE(generator->turns, generator->turn_capacity, generator->event_count + 1);
    generator->turns[generator->event_count] = (uint32_t)generator->sequence_count - 1;
    generator->events[generator->event_count++] = (struct generated_event){type, user, object};
}

/* The first `count` accounts that the position would follow. */
static uint32_t *choose_targets(struct generator *generator, uint32_t position, uint32_t count) {
    MEM_RESERVE(generator->targets, generator->target_capacity, (size_t)count + 1);
    uint32_t *targets = generator->targets;
    society_choose(&generator->society, position, count, targets);
    for (uint32_t i = 0; i < count; i++) {
        targets[i] =
            (uint32_t)(targets[i] * generator->account_stride % generator->settings.accounts);
    }
    return targets;
}

/* A transient account: one that joins, follows what `position` follows, and leaves. */
static void add_transient(struct generator *generator, uint32_t position) {
    uint32_t user = generator->settings.accounts + generator->transients++;
    uint32_t count = MIN(TRANSIENT_FOLLOWS, generator->settings.accounts - 1);
    const uint32_t *targets = choose_targets(generator, position, count);
    begin_sequence(generator);
    for (uint32_t i = 0; i < count; i++) add_event(generator, EVENT_FOLLOW, user, targets[i]);
    add_event(generator, EVENT_DELETE, user, 0);
}

/* The follows that will be undone come first and their unfollows last, with the rest between. */
static void add_account(struct generator *generator) {
    const struct generator_settings *settings = &generator->settings;
    uint32_t user = generator->next_account;
    uint32_t position = position_of(generator, user);
    uint32_t lasting = take_follows(generator, position);
    uint32_t passing = round_randomly(generator, lasting * settings->churn);
    uint32_t total = MIN(lasting + passing, settings->accounts - 1);
    uint32_t posts = round_randomly(generator, settings->posts * (0.5 + rng_unit(&generator->rng)));
    uint32_t *targets = choose_targets(generator, position, total);
    rng_shuffle(&generator->rng, targets, lasting);

    begin_sequence(generator);
    for (uint32_t i = lasting; i < total; i++) add_event(generator, EVENT_FOLLOW, user, targets[i]);
    for (uint32_t follows = lasting; follows + posts > 0;) {
        if (posts > 0 && rng_below(&generator->rng, follows + posts) < posts) {
            add_event(generator, EVENT_POST, user,
                      society_post_topic(&generator->society, position, &generator->rng));
            posts--;
        } else {
            add_event(generator, EVENT_FOLLOW, user, targets[--follows]);
        }
    }
    for (uint32_t i = lasting; i < total; i++)
        add_event(generator, EVENT_UNFOLLOW, user, targets[i]);
    generator->next_account++;
    generator->window_follows += lasting;
    if (rng_unit(&generator->rng) < settings->churn * TRANSIENTS_PER_CHURN)
        add_transient(generator, position);
}

/* Shuffling turns rather than events keeps each account's own order. */
static void fill_window(struct generator *generator) {
    generator->event_count = generator->sequence_count = generator->next_turn = 0;
    generator->window_follows = 0;
    while (generator->event_count < generator->settings.window_events &&
           generator->next_account < generator->settings.accounts) {
        add_account(generator);
    }
    if (!generator->settings.grouped)
        rng_shuffle(&generator->rng, generator->turns, (uint32_t)generator->event_count);
}

bool generator_next(struct generator *generator, struct generated_event *out) {
    if (generator->next_turn == generator->event_count) fill_window(generator);
    if (generator->event_count == 0) return false;
    *out = generator->events[generator->sequences[generator->turns[generator->next_turn++]]++];
    return true;
}

bool generator_is_star(const struct generator *generator, uint32_t account) {
    return society_is_star(&generator->society, position_of(generator, account));
}

const struct generator_settings *generator_settings(const struct generator *generator) {
    return &generator->settings;
}

uint64_t generator_progress(const struct generator *generator) {
    uint64_t waiting = generator->event_count - generator->next_turn;
    return generator->settings.follows - generator->follows_left -
           (waiting ? generator->window_follows * waiting / generator->event_count : 0);
}
