/* Counts use forward decay (Cormode, Shkapenyuk, Srivastava and Xu 2009). Time is cut into periods
 * of one half-life, and a count is kept as of the start of the period of its latest event. An event
 * then adds a number from 1 to 2, and moving to a later period is an exact halving, so rounding
 * does not build up and the order of events does not matter. */
#include "core/graph/activity.h"

#include <assert.h>
#include <math.h>

#include "core/graph/activity_edit.h"
#include "core/graph/contacts.h"
#include "core/graph/draft.h"

enum {
    CLOCK_LEAD_SECONDS = HOUR_SECONDS, /* How far a single account may lead the clock. */
    HORIZON_DAYS = 2,
};

/* Takes a count from the start of the period that holds `last` to the time `now`. */
static float decay_from_period(enum half_life half_life, uint32_t last, uint32_t now) {
    uint32_t period = half_life_seconds[half_life];
    return exp2f(-(float)(MAX(now, last) - (last - last % period)) / (float)period);
}

struct activity snapshot_activity_at(const struct snapshot *snapshot, node_id node, uint32_t now) {
    const struct gained_counts *gained = snapshot_gained_counts(snapshot, node);
    const struct made_counts *made = snapshot_made_counts(snapshot, node);
    struct activity activity = {.last_gained = gained->last, .last_follow = made->last};
    for (enum half_life i = 0; gained->last && i < HALF_LIFE_COUNT; i++) {
        activity.gained[i] = gained->counts[i] * decay_from_period(i, gained->last, now);
    }
    if (made->last) {
        activity.made_2d = made->counts[0] * decay_from_period(HALF_LIFE_2D, made->last, now);
        activity.made_30d = made->counts[1] * decay_from_period(HALF_LIFE_30D, made->last, now);
    }
    return activity;
}

uint32_t snapshot_last_active(const struct snapshot *snapshot, node_id node) {
    uint32_t last = snapshot_last_follow(snapshot, node);
    const struct profile *profile = snapshot_account(snapshot, node).profile;
    if (profile) last = MAX(last, seconds_from_ms(profile->latest_ms));
    struct contacts partners = snapshot_contacts(snapshot, COLUMN_INTERACTS_WITH, node);
    return partners.count ? MAX(last, partners.items[partners.count - 1].time) : last;
}

static struct gained_counts *edit_gained(struct graph *graph, node_id node) {
    return &draft_page(graph, COLUMN_FOLLOWERS, node, sizeof column_empty_page.gained)
                ->gained[node % COLUMN_PAGE_CELLS];
}

static struct made_counts *edit_made(struct graph *graph, node_id node) {
    return &draft_page(graph, COLUMN_FOLLOWING, node, sizeof column_empty_page.made)
                ->made[node % COLUMN_PAGE_CELLS];
}

void draft_set_counts(struct graph *graph, node_id node, struct gained_counts gained,
                      struct made_counts made) {
    const struct snapshot *draft = &graph->draft;
    if (gained.last || snapshot_gained_counts(draft, node)->last)
        *edit_gained(graph, node) = gained;
    if (made.last || snapshot_last_follow(draft, node)) *edit_made(graph, node) = made;
}

void draft_set_activity(struct graph *graph, node_id node, const struct activity *activity) {
    struct gained_counts gained = {.last = activity->last_gained};
    for (enum half_life i = 0; gained.last && i < HALF_LIFE_COUNT; i++) {
        gained.counts[i] = activity->gained[i] / decay_from_period(i, gained.last, 0);
    }
    struct made_counts made = {.last = activity->last_follow};
    if (made.last) {
        made.counts[0] = activity->made_2d / decay_from_period(HALF_LIFE_2D, made.last, 0);
        made.counts[1] = activity->made_30d / decay_from_period(HALF_LIFE_30D, made.last, 0);
    }
    draft_set_counts(graph, node, gained, made);
}

void draft_set_first_seen(struct graph *graph, node_id node, uint32_t time) {
    if (snapshot_first_seen(&graph->draft, node) == time) return;
    graph->latest_first_seen = MAX(graph->latest_first_seen, time);
    draft_page(graph, COLUMN_ACCOUNTS, node, sizeof column_empty_page.first_seen)
        ->first_seen[node % COLUMN_PAGE_CELLS] = time;
}

/* One lane for each half-life. Follows are counted in order of account, so their times jump about,
 * and neither a branch on the time nor a cache of weights would pay. Lanes are filled by
 * initialisers: set one at a time, they go through memory and stall the next load. */
typedef float lane_floats __attribute__((vector_size(HALF_LIFE_COUNT * sizeof(float))));
typedef int32_t lane_ints __attribute__((vector_size(HALF_LIFE_COUNT * sizeof(int32_t))));

static inline lane_ints periods_at(uint32_t time) {
    const uint32_t *h = half_life_seconds;
    return (lane_ints){(int32_t)(time / h[0]), (int32_t)(time / h[1]), (int32_t)(time / h[2]),
                       (int32_t)(time / h[3])};
}

/* 2^-periods, or 0 when that is too small to matter. */
static inline lane_floats halved(lane_ints periods) {
    enum { EXPONENT_BIAS = 127, MANTISSA_BITS = 23, MOST_PERIODS = 100 };
    lane_ints exponents = (EXPONENT_BIAS - periods) & (periods <= MOST_PERIODS);
    return (lane_floats)(exponents << MANTISSA_BITS);
}

/* 2^x for x from 0 to 1, to a float's precision, by Taylor's series about one half. */
static inline lane_floats grown(lane_floats x) {
    lane_floats y = (x - 0.5F) * (float)M_LN2;
    lane_floats y2 = y * y;
    lane_floats low = 1.0F + y + y2 * (1.0F / 2 + y * (1.0F / 6));
    lane_floats high = 1.0F / 24 + y * (1.0F / 120) + y2 * (1.0F / 720 + y * (1.0F / 5040));
    return (low + y2 * y2 * high) * (float)M_SQRT2;
}

/* The counts with one more event. */
static inline lane_floats with_event(lane_floats counts, uint32_t last, uint32_t time) {
    const uint32_t *h = half_life_seconds;
    lane_ints ahead = periods_at(time) - periods_at(last);
    lane_floats into_period = {(float)(time % h[0]), (float)(time % h[1]), (float)(time % h[2]),
                               (float)(time % h[3])};
    lane_floats weights =
        grown(into_period / (lane_floats){(float)h[0], (float)h[1], (float)h[2], (float)h[3]});
    return counts * halved(ahead & (ahead > 0)) + weights * halved(-ahead & (ahead < 0));
}

void made_counts_add(struct made_counts *made, uint32_t time) {
    lane_floats counts =
        with_event((lane_floats){0, made->counts[0], made->counts[1], 0}, made->last, time);
    *made =
        (struct made_counts){MAX(made->last, time), {counts[HALF_LIFE_2D], counts[HALF_LIFE_30D]}};
}

void gained_counts_add(struct gained_counts *gained, uint32_t time) {
    lane_floats counts;
    memcpy(&counts, gained->counts, sizeof counts);
    counts = with_event(counts, gained->last, time);
    memcpy(gained->counts, &counts, sizeof counts);
    gained->last = MAX(gained->last, time);
}

void draft_count_made(struct graph *graph, node_id user, uint32_t time) {
    made_counts_add(edit_made(graph, user), time);
}

void draft_count_gained(struct graph *graph, node_id target, uint32_t time) {
    gained_counts_add(edit_gained(graph, target), time);
}

/* It moves in whole days, to keep scans of the log rare. */
uint64_t event_clock_horizon(const struct event_clock *clock) {
    uint32_t agreed = clock->leaders[CLOCK_QUORUM - 1].time;
    return agreed ? ((uint64_t)agreed / DAY_SECONDS + HORIZON_DAYS + 1) * DAY_SECONDS : 0;
}

bool recent_follow_is_deferred(const struct snapshot *snapshot, struct recent_entry entry) {
    return !entry.counted_before && entry.time > event_clock_horizon(&snapshot->clock);
}

/* Counts the logged follows that the horizon has passed since it stood at `old_horizon`. */
static void count_deferred(struct graph *graph, uint64_t old_horizon) {
    const struct snapshot *draft = &graph->draft;
    uint64_t horizon = event_clock_horizon(&draft->clock);
    graph->earliest_deferred = UINT64_MAX;
    for (uint32_t i = 0; i < draft->recent_follows.count; i++) {
        struct recent_entry entry = draft->recent_follows.entries[i];
        if (entry.time <= old_horizon || entry.counted_before) continue;
        if (entry.time > horizon) {
            graph->earliest_deferred = MIN(graph->earliest_deferred, entry.time);
        } else if (recent_follow_is_live(draft, entry)) {
            draft_count_gained(graph, entry.target, entry.time);
        }
    }
}

void event_clock_advance(struct event_clock *clock, node_id node, uint32_t time) {
    struct clock_leader *leaders = clock->leaders;
    unsigned at = 0;
    while (at < CLOCK_QUORUM - 1 && !(leaders[at].node == node && leaders[at].time)) at++;
    if (time <= leaders[at].time) return;
    for (; at > 0 && leaders[at - 1].time < time; at--) leaders[at] = leaders[at - 1];
    leaders[at] = (struct clock_leader){node, time};

    unsigned slowest = CLOCK_QUORUM - 1;
    while (leaders[slowest].time == 0) slowest--;
    for (at = 0; leaders[at].time - leaders[slowest].time > CLOCK_LEAD_SECONDS;) at++;
    clock->now = leaders[at].time;
}

void draft_advance_clock(struct graph *graph, node_id node, uint32_t time) {
    struct event_clock *clock = &graph->draft.clock;
    if (time <= clock->leaders[CLOCK_QUORUM - 1].time) return;
    uint64_t old_horizon = event_clock_horizon(clock);
    event_clock_advance(clock, node, time);
    uint64_t horizon = event_clock_horizon(clock);
    if (horizon > old_horizon && horizon >= graph->earliest_deferred) {
        count_deferred(graph, old_horizon);
    }
}

/* The time of the entry with `older` entries before it in order of time, by radix selection. It
 * leaves in *older how many of those have that same time. */
static uint32_t select_time(struct recent_log log, uint32_t *older) {
    enum { DIGIT_BITS = 11, DIGITS = 1 << DIGIT_BITS };
    uint32_t low = UINT32_MAX;
    uint32_t high = 0;
    for (uint32_t i = 0; i < log.count; i++) {
        low = MIN(low, log.entries[i].time);
        high = MAX(high, log.entries[i].time);
    }
    while (low < high) {
        unsigned shift = 0;
        while ((high - low) >> shift >= DIGITS) shift++;
        uint32_t counts[DIGITS] = {0};
        for (uint32_t i = 0; i < log.count; i++) {
            uint32_t offset = log.entries[i].time - low;
            if (offset <= high - low) counts[offset >> shift]++;
        }
        uint32_t digit = 0;
        for (; *older >= counts[digit]; digit++) *older -= counts[digit];
        low += digit << shift;
        high = low + MIN(high - low, (1U << shift) - 1);
    }
    return low;
}

/* Snapshots share a log's block, and each ignores what lies past its own count. So entries are
 * appended in place, and only a full block is replaced: by a larger one, or by its newer half. */
void draft_log(struct graph *graph, struct recent_log *log, struct recent_entry entry) {
    enum { FIRST_CAPACITY = 256 };
    if (entry.time < log->floor) return;
    if (log->entries == NULL || log->count == heap_room(log->entries)) {
        struct recent_log old = *log;
        assert(old.entries || old.count == 0);
        uint32_t capacity = MIN(MAX(2 * old.count, FIRST_CAPACITY), 2 * RECENT_KEPT);
        uint32_t ties_to_drop = 0;
        if (old.count == capacity) {
            ties_to_drop = old.count - RECENT_KEPT;
            log->floor = select_time(old, &ties_to_drop);
        }
        struct recent_entry *kept =
            heap_alloc_with_room(&graph->heap, capacity * sizeof *kept, capacity);
        log->entries = kept;
        log->count = 0;
        for (uint32_t i = 0; i < old.count; i++) {
            if (old.entries[i].time == log->floor && ties_to_drop) {
                ties_to_drop--;
            } else if (old.entries[i].time >= log->floor) {
                kept[log->count++] = old.entries[i];
            }
        }
        heap_retire(&graph->heap, old.entries);
        if (entry.time < log->floor) return;
    }
    ((struct recent_entry *)log->entries)[log->count++] = entry;
}

bool draft_log_follow(struct graph *graph, node_id user, node_id target, uint32_t time,
                      bool counted_before) {
    struct snapshot *draft = &graph->draft;
    struct recent_entry entry = {user,
                                 target,
                                 time,
                                 snapshot_generation(draft, user),
                                 snapshot_generation(draft, target),
                                 counted_before};
    draft_log(graph, &draft->recent_follows, entry);
    if (!recent_follow_is_deferred(draft, entry)) return !counted_before;
    graph->earliest_deferred = MIN(graph->earliest_deferred, time);
    return false;
}
