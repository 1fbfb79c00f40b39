#include "tools/lab/generate/timeline.h"

#include <inttypes.h>

#include "core/base/memory.h"
#include "core/base/rng.h"
#include "tools/lab/generate/words.h"

enum {
    /* An impression or a visit comes this many events before the follow that it leads to. */
    LOOKAHEAD = 2048,
    /* So that in a graph of a few million follows every account is active throughout. */
    WINDOW_EVENTS = 1 << 22,
    RING_LEADERS = 4,
    FOLLOWS_PER_FAKE = 20,
    EVENTS_BETWEEN_FAKES = 40,
};

/* Shares of the stream's follows. */
static const double IMPRESSION_SHARE = 0.05;
static const double VISITED_FIRST_SHARE = 0.02;
static const double INTERACTED_AFTER_SHARE = 0.04;
static const double BEFORE_FAKES_SHARE = 0.85;

static const struct sample_surface {
    const char *name;
    uint32_t slots;
    double success; /* The chance that one slot holds an account that will be followed. */
} surfaces[] = {{"sidebar", 3, 0.3},
                {"sidebar", 3, 0.3},
                {"feed", 4, 0.22},
                {"onboarding", 4, 0.8},
                {"email", 6, 0.15}};

static const char *const languages[] = {"en", "en", "en", "en", "en", "de", "es", "ja"};
static const char *const interactions[] = {"like", "like", "reply", "repost"};

struct timeline {
    struct generator *generator;
    struct timeline_settings settings;
    struct rng rng;
    int64_t now_ms;
    uint32_t described; /* Accounts whose attributes have been written. */
    uint32_t fakes_written;

    /* A queue of the events that have been generated but not written. */
    struct generated_event upcoming[LOOKAHEAD];
    uint64_t generated;
    uint64_t written;

    /* For one call of timeline_write(). */
    struct buffer *out;
    size_t lines;
};

static uint32_t follows_per_fake(uint32_t fakes) {
    return fakes ? MIN(FOLLOWS_PER_FAKE, fakes - 1) : 0;
}

enum status timeline_create(const struct generator_settings *stream,
                            struct timeline_settings settings, struct timeline **out,
                            struct error *err) {
    uint64_t fake_follows = (uint64_t)settings.fakes * follows_per_fake(settings.fakes);
    if (settings.fakes == 1) return error_set(err, STATUS_INVALID, "a ring takes at least 2 fakes");
    if (settings.fakes && (settings.fakes >= stream->accounts || fake_follows >= stream->follows)) {
        return error_set(err, STATUS_INVALID,
                         "%" PRIu32 " fakes, with their %" PRIu64
                         " follows, leave none for real accounts",
                         settings.fakes, fake_follows);
    }
    struct generator_settings real = *stream;
    real.accounts -= settings.fakes;
    real.follows -= fake_follows;
    real.window_events = WINDOW_EVENTS;
    struct generator *generator = NULL;
    TRY(generator_create(&real, &generator, err));

    struct timeline *timeline = mem_zeroed(1, sizeof *timeline);
    timeline->generator = generator;
    timeline->settings = settings;
    timeline->rng.state = rng_mix(stream->seed);
    timeline->now_ms = settings.start_ms;
    *out = timeline;
    return STATUS_OK;
}

void timeline_destroy(struct timeline *timeline) {
    if (timeline == NULL) return;
    generator_destroy(timeline->generator);
    free(timeline);
}

uint64_t timeline_progress(const struct timeline *timeline) {
    return generator_progress(timeline->generator);
}

/* Lines are written directly, since no generated name needs escaping. */

static void put_account(struct timeline *timeline, const char *before, uint32_t account) {
    buffer_printf(timeline->out, "%s\"", before);
    generator_add_name(timeline->generator, timeline->out, account);
    buffer_add_char(timeline->out, '"');
}

static void begin_event(struct timeline *timeline, const char *type, uint32_t user) {
    buffer_printf(timeline->out, "{\"type\":\"%s\"", type);
    put_account(timeline, ",\"user\":", user);
}

static void end_event(struct timeline *timeline) {
    buffer_printf(timeline->out, ",\"ts\":%" PRId64 "}\n", timeline->now_ms);
    timeline->lines++;
}

static bool happens(struct timeline *timeline, double chance) {
    return rng_unit(&timeline->rng) < chance;
}

static void write_attributes(struct timeline *timeline, uint32_t account) {
    bool is_star = generator_is_star(timeline->generator, account);
    begin_event(timeline, "attributes", account);
    buffer_printf(timeline->out, ",\"set\":[\"lang:%s\"",
                  languages[rng_below(&timeline->rng, COUNT_OF(languages))]);
    if (is_star) buffer_add_string(timeline->out, ",\"verified\"");
    if (!is_star && happens(timeline, 0.04)) buffer_add_string(timeline->out, ",\"private\"");
    if (!is_star && happens(timeline, 0.02)) buffer_add_string(timeline->out, ",\"bot\"");
    buffer_add_char(timeline->out, ']');
    end_event(timeline);
}

static void write_interaction(struct timeline *timeline, struct generated_event follow,
                              const char *kind) {
    begin_event(timeline, "interact", follow.user);
    put_account(timeline, ",\"target\":", follow.object);
    buffer_printf(timeline->out, ",\"kind\":\"%s\"", kind);
    end_event(timeline);
}

/* The other slots hold accounts that other people are about to follow, so they favour the popular.
 */
static void write_impression(struct timeline *timeline, struct generated_event follow) {
    struct rng *rng = &timeline->rng;
    const struct sample_surface *surface = &surfaces[rng_below(rng, COUNT_OF(surfaces))];
    uint32_t accounts = generator_settings(timeline->generator)->accounts;
    bool succeeds = happens(timeline, surface->success);
    begin_event(timeline, "shown", follow.user);
    for (uint32_t slot = 0; slot < surface->slots; slot++) {
        struct generated_event other =
            timeline->upcoming[rng_below(rng, (uint32_t)MIN(timeline->generated, LOOKAHEAD))];
        uint32_t target = other.type == EVENT_FOLLOW ? other.object : rng_below(rng, accounts);
        if (slot == 0 && succeeds) target = follow.object;
        if (target == follow.user) target = (target + 1) % accounts;
        put_account(timeline, slot ? "," : ",\"targets\":[", target);
    }
    buffer_printf(timeline->out, "],\"surface\":\"%s\"", surface->name);
    end_event(timeline);
}

/* The next fake follows the ring's leaders, and then the fakes after itself. */
static void write_fake(struct timeline *timeline) {
    uint32_t fakes = timeline->settings.fakes;
    uint32_t first = generator_settings(timeline->generator)->accounts;
    uint32_t fake = timeline->fakes_written++;
    for (uint32_t step = 0, left = follows_per_fake(fakes); left > 0; step++) {
        bool wants_leader = step < MIN(RING_LEADERS, fakes);
        uint32_t target = wants_leader ? step : (fake + step) % fakes;
        if (target == fake || (!wants_leader && target < RING_LEADERS)) continue;
        begin_event(timeline, "follow", first + fake);
        put_account(timeline, ",\"target\":", first + target);
        end_event(timeline);
        left--;
    }
}

static void write_generated(struct timeline *timeline, struct generated_event event) {
    /* Accounts that join and leave are numbered after the real ones, where the fakes now are. */
    if (event.user >= generator_settings(timeline->generator)->accounts)
        event.user += timeline->settings.fakes;
    begin_event(timeline, event_type_name(event.type), event.user);
    if (event.type == EVENT_POST) {
        buffer_add_string(timeline->out, ",\"topics\":[\"");
        words_add_topic(timeline->out, event.object);
        buffer_add_string(timeline->out, "\"]");
    } else if (event.type != EVENT_DELETE) {
        put_account(timeline, ",\"target\":", event.object);
    }
    end_event(timeline);
}

size_t timeline_write(struct timeline *timeline, size_t limit, struct buffer *out) {
    const struct generator_settings *stream = generator_settings(timeline->generator);
    const struct timeline_settings *settings = &timeline->settings;
    timeline->out = out;
    timeline->lines = 0;
    while (timeline->lines < limit) {
        if (timeline->described < stream->accounts) {
            write_attributes(timeline, timeline->described++);
            continue;
        }

        struct generated_event event;
        while (timeline->generated - timeline->written < LOOKAHEAD &&
               generator_next(timeline->generator, &event)) {
            timeline->upcoming[timeline->generated++ % LOOKAHEAD] = event;
            if (event.type != EVENT_FOLLOW || event.user >= stream->accounts) continue;
            if (happens(timeline, IMPRESSION_SHARE)) write_impression(timeline, event);
            if (happens(timeline, VISITED_FIRST_SHARE)) write_interaction(timeline, event, "visit");
        }

        /* Time goes by the share of the follows that have left the queue. */
        uint64_t queued = timeline->generated - timeline->written;
        double done =
            stream->follows ? (double)timeline_progress(timeline) / (double)stream->follows : 1;
        if (queued) done *= (double)timeline->written / (double)timeline->generated;
        int64_t time_ms =
            settings->start_ms + (int64_t)(done * (double)(settings->end_ms - settings->start_ms));
        timeline->now_ms = MAX(timeline->now_ms, time_ms);

        bool is_fakes_turn = queued == 0 || (done > BEFORE_FAKES_SHARE &&
                                             timeline->written % EVENTS_BETWEEN_FAKES == 0);
        if (is_fakes_turn && timeline->fakes_written < settings->fakes) {
            write_fake(timeline);
        } else if (queued == 0) {
            break;
        }
        if (queued == 0) continue;

        event = timeline->upcoming[timeline->written++ % LOOKAHEAD];
        write_generated(timeline, event);
        if (event.type == EVENT_FOLLOW && event.user < stream->accounts &&
            happens(timeline, INTERACTED_AFTER_SHARE)) {
            write_interaction(timeline, event,
                              interactions[rng_below(&timeline->rng, COUNT_OF(interactions))]);
        }
    }
    return timeline->lines;
}
