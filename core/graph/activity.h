/* What a snapshot knows of time: the clock, each account's recent activity, and logs of the newest
 * follows and posts. Times are seconds since the epoch, and 0 is unknown. Threads: any.
 *
 * The clock and the counts depend on the times of events, not on the order in which they came. */
#pragma once

#include "core/graph/snapshot.h"

enum { HOUR_SECONDS = 3600, DAY_SECONDS = 24 * HOUR_SECONDS };

/* The newest time of a follow, post, interaction or impression. It is never more than an hour past
 * a time that four accounts have reached, so fewer cannot make it leap. */
static inline uint32_t snapshot_clock(const struct snapshot *snapshot) {
    return snapshot->clock.now;
}

enum half_life { HALF_LIFE_2H, HALF_LIFE_2D, HALF_LIFE_30D, HALF_LIFE_1Y, HALF_LIFE_COUNT };
static const uint32_t half_life_seconds[HALF_LIFE_COUNT] = {2 * HOUR_SECONDS, 2 * DAY_SECONDS,
                                                            30 * DAY_SECONDS, 365 * DAY_SECONDS};

/* Only follows with a time count, and one made again within 30 days of its unfollow is no gain.
 * An unfollow takes nothing back. A follow days ahead of the clock is gained once the clock nears
 * it, so nothing is gained until four accounts have set the clock. */
struct activity {
    float gained[HALF_LIFE_COUNT]; /* Followers, each decayed by its age. */
    float made_2d;                 /* Follows made, decayed in the same way. */
    float made_30d;
    uint32_t last_gained;
    uint32_t last_follow;
};

/* With the counts decayed to `now`, or to their own last time if that is later. */
struct activity snapshot_activity_at(const struct snapshot *snapshot, node_id node, uint32_t now);

static inline struct activity snapshot_activity(const struct snapshot *snapshot, node_id node) {
    return snapshot_activity_at(snapshot, node, snapshot_clock(snapshot));
}

/* The counts as they are kept, for the store. */
static inline const struct gained_counts *snapshot_gained_counts(const struct snapshot *snapshot,
                                                                 node_id node) {
    if (snapshot->mapped)
        return (const struct gained_counts *)mapped_record(snapshot->mapped->gained, node,
                                                           sizeof(struct gained_counts));
    return &column_times(&snapshot->columns[COLUMN_FOLLOWERS], node)
                ->gained[node % COLUMN_PAGE_CELLS];
}

static inline const struct made_counts *snapshot_made_counts(const struct snapshot *snapshot,
                                                             node_id node) {
    if (snapshot->mapped)
        return (const struct made_counts *)mapped_record(snapshot->mapped->made, node,
                                                         sizeof(struct made_counts));
    return &column_times(&snapshot->columns[COLUMN_FOLLOWING], node)
                ->made[node % COLUMN_PAGE_CELLS];
}

static inline uint32_t snapshot_last_follow(const struct snapshot *snapshot, node_id node) {
    return snapshot_made_counts(snapshot, node)->last;
}

/* Of the account's last follow, post or interaction. It may be ahead of the clock. */
uint32_t snapshot_last_active(const struct snapshot *snapshot, node_id node);

/* The earliest time of an event that named the account. An event without a time that creates it
 * gives it the clock's. So 0 means that it is older than the clock. */
static inline uint32_t snapshot_first_seen(const struct snapshot *snapshot, node_id node) {
    if (snapshot->mapped) return mapped_account(snapshot->mapped, node)->first_seen;
    return column_times(&snapshot->columns[COLUMN_ACCOUNTS], node)
        ->first_seen[node % COLUMN_PAGE_CELLS];
}

/* Starts fetching the account's counts and its first time. Their getters would wait for memory. */
__attribute__((always_inline)) static inline void
snapshot_prefetch_times(const struct snapshot *snapshot, node_id node) {
    const struct column *columns = snapshot->columns;
    if (snapshot->mapped) {
        __builtin_prefetch(snapshot_gained_counts(snapshot, node));
        __builtin_prefetch(snapshot_made_counts(snapshot, node));
        __builtin_prefetch(mapped_account(snapshot->mapped, node));
        return;
    }
    if (columns[COLUMN_ACCOUNTS].time_bytes)
        __builtin_prefetch(&column_page(&columns[COLUMN_ACCOUNTS], node)->time_bytes);
    if (columns[COLUMN_FOLLOWING].time_bytes == 0) return;
    const struct column_page *followers = column_page(&columns[COLUMN_FOLLOWERS], node);
    const struct column_page *following = column_page(&columns[COLUMN_FOLLOWING], node);
    __builtin_prefetch(&followers->time_bytes);
    __builtin_prefetch(&following->time_bytes);
    __builtin_prefetch(&followers->gained[node % COLUMN_PAGE_CELLS]);
    __builtin_prefetch(&following->made[node % COLUMN_PAGE_CELLS]);
}

/* The logs are snapshot->recent_follows and ->recent_posts. Each holds at least the RECENT_KEPT
 * newest by time and at most twice as many, in order of arrival. Follows are logged as they are
 * counted above, but at once, so a time may be ahead of the clock; one may have been undone since.
 * A post is logged once for each of its first few topics. */
enum { RECENT_KEPT = 1 << 17, RECENT_TOPICS_PER_POST = 4 };

/* Whether the account has not been deleted since the entry was made. */
static inline bool recent_post_is_live(const struct snapshot *snapshot, struct recent_entry entry) {
    return snapshot_same_generation(snapshot, entry.user, entry.user_generation);
}

/* The same for both accounts. */
static inline bool recent_follow_is_live(const struct snapshot *snapshot,
                                         struct recent_entry entry) {
    return snapshot_same_generation(snapshot, entry.user, entry.user_generation) &&
           snapshot_same_generation(snapshot, entry.target, entry.target_generation);
}

/* Whether a logged follow is too far ahead of the clock to have been counted as gained yet. */
bool recent_follow_is_deferred(const struct snapshot *snapshot, struct recent_entry entry);
