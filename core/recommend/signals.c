#include "core/recommend/signals.h"

#include "core/graph/activity.h"
#include "core/graph/contacts.h"

enum {
    /* How far back the log is read: for everyone, for the user's neighbours, and for the user. */
    GLOBAL_ENTRIES = 1024,
    NEARBY_ENTRIES = 4096,
    OWN_ENTRIES = 8192,
    LATEST_FOLLOWS = 4,
    FRESH_LIST_LIMIT = 96,
    LATEST_PARTNERS = 4,
    /* A graph has times if one follow in this many is in the log. */
    TIMED_SHARE = 10,
};

/* What each older entry is worth, against the one after it. */
static const float TREND_DECAY = 0.998F;
static const float BURST_DECAY = 0.97F;
static const float NEARBY_DECAY = 0.9993F;
static const float LATEST_DECAY = 0.6F;

bool signals_span_time(const struct snapshot *snapshot) {
    struct recent_log log = snapshot->recent_follows;
    if (log.count == 0) return false;
    int64_t span = (int64_t)log.entries[log.count - 1].time - log.entries[0].time;
    return llabs(span) >= HOUR_SECONDS || log.count >= RECENT_KEPT;
}

bool signals_have_times(const struct snapshot *snapshot) {
    return signals_span_time(snapshot) &&
           snapshot->recent_follows.count >= MIN(snapshot->follow_count / TIMED_SHARE, RECENT_KEPT);
}

void signals_clear(struct signals *signals) {
    if (signals->count > 1) memset(signals->slots, 0, sizeof signals->slots);
    signals->count = 1;
}

/* The node's slot, or the empty one where it belongs. */
static inline uint32_t find_slot(const struct signals *signals, node_id node) {
    uint32_t slot = (node * 0x9e3779b1U >> 16) % SIGNALS_SLOTS;
    while (signals->slots[slot] && signals->nodes[signals->slots[slot]] != node) {
        slot = (slot + 1) % SIGNALS_SLOTS;
    }
    return slot;
}

const struct signal_values *signals_of(const struct signals *signals, node_id node) {
    return &signals->values[signals->slots[find_slot(signals, node)]];
}

static inline float *edit(struct signals *signals, node_id node) {
    uint16_t *number = &signals->slots[find_slot(signals, node)];
    if (*number == 0) {
        if (signals->count == SIGNALS_CAPACITY) return signals->values[SIGNALS_CAPACITY].of;
        *number = (uint16_t)signals->count++;
        signals->nodes[*number] = node;
        signals->values[*number] = (struct signal_values){0};
    }
    return signals->values[*number].of;
}

static void add_interactions(struct signals *signals, const struct snapshot *snapshot, node_id user,
                             enum column_name column, enum signal signal) {
    uint32_t now = snapshot_clock(snapshot);
    struct contacts partners = snapshot_contacts(snapshot, column, user);
    float latest_weight = 1;
    for (uint32_t back = 1; back <= partners.count; back++) {
        const struct contact *partner = &partners.items[partners.count - back];
        if (!contact_is_live(snapshot, partner)) continue;
        float *of = edit(signals, partner->other);
        of[signal] = contact_weight_at(partner, column, now);
        of[signal + 1] = signal_recency(partner->time, now);
        if (back > LATEST_PARTNERS) continue;
        /* Others who lately reached the same partner, or whom the same partner reached. */
        enum column_name reverse =
            column == COLUMN_INTERACTS_WITH ? COLUMN_INTERACTED_BY : COLUMN_INTERACTS_WITH;
        struct contacts theirs = snapshot_contacts(snapshot, reverse, partner->other);
        float weight = latest_weight;
        for (uint32_t i = theirs.count; i-- > 0 && weight > 0.05F;) {
            if (!contact_is_live(snapshot, &theirs.items[i])) continue;
            edit(signals, theirs.items[i].other)[SIGNAL_SHARED_PARTNERS] += weight;
            weight *= 0.8F;
        }
        latest_weight *= LATEST_DECAY;
    }
}

static void add_paths(struct signals *signals, struct neighbourhood *near, struct id_list list,
                      enum signal signal, float weight) {
    struct sample sample = sample_list(list, FRESH_LIST_LIMIT, &near->rng, &near->room);
    weight *= sample.weight / (float)(list.count + 4);
    for (uint32_t i = 0; i < sample.count; i++) edit(signals, sample.ids[i])[signal] += weight;
}

/* The user's own latest follows, and the latest follows of the user. */
static void add_own_follows(struct signals *signals, struct neighbourhood *near) {
    const struct snapshot *snapshot = near->snapshot;
    struct recent_log log = snapshot->recent_follows;
    uint32_t now = snapshot_clock(snapshot);
    node_id user = near->user;
    uint32_t end = log.count - MIN(log.count, OWN_ENTRIES);
    /* On a busy site, most users have done nothing and gained nobody in so short a time. */
    struct activity activity = snapshot_activity(snapshot, user);
    if (end > 0 && MAX(activity.last_follow, activity.last_gained) < log.entries[end].time) return;
    uint32_t latest = 0;
    float weight = 1;
    for (uint32_t i = log.count; i-- > end;) {
        const struct recent_entry *entry = &log.entries[i];
        if (__builtin_expect(entry->user != user && entry->target != user, 1)) continue;
        if (entry->user == user && latest == LATEST_FOLLOWS) continue;
        /* Leaves most of the table to the other signals when the user is a celebrity. */
        if (entry->user != user && signals->count >= SIGNALS_CAPACITY / 4) continue;
        if (!recent_follow_is_live(snapshot, *entry) ||
            !id_list_contains(snapshot_following(snapshot, entry->user), entry->target)) {
            continue;
        }
        if (entry->user != user) {
            float *recency = &edit(signals, entry->user)[SIGNAL_FOLLOWED_YOU];
            *recency = MAX(*recency, signal_recency(entry->time, now));
            continue;
        }
        add_paths(signals, near, snapshot_following(snapshot, entry->target), SIGNAL_FRESH_ONWARD,
                  weight);
        add_paths(signals, near, snapshot_followers(snapshot, entry->target), SIGNAL_FRESH_SIMILAR,
                  weight);
        latest++;
        weight *= LATEST_DECAY;
    }
}

static void add_global_trend(struct signals *signals, const struct snapshot *snapshot,
                             const struct trust *trust) {
    struct recent_log log = snapshot->recent_follows;
    float trend = 1;
    float burst = 1;
    for (uint32_t i = log.count, end = i - MIN(i, GLOBAL_ENTRIES); i-- > end;) {
        struct recent_entry entry = log.entries[i];
        float vote =
            recent_follow_is_live(snapshot, entry) ? (float)trust_weight(trust, entry.user) : 0;
        if (vote > 0) {
            float *of = edit(signals, entry.target);
            of[SIGNAL_TREND] += vote * trend;
            of[SIGNAL_BURST] += vote * burst;
            if (burst > 0.01F) edit(signals, entry.user)[SIGNAL_ACTIVE] += vote * burst;
        }
        trend *= TREND_DECAY;
        burst *= BURST_DECAY;
    }
}

static void add_nearby_trend(struct signals *signals, const struct neighbourhood *near) {
    struct recent_log log = near->snapshot->recent_follows;
    float weight = 1;
    for (uint32_t i = log.count, end = i - MIN(i, NEARBY_ENTRIES); i-- > end;) {
        struct recent_entry entry = log.entries[i];
        weight *= NEARBY_DECAY;
        if (entry.user == NO_ID) continue;
        const float *tie = neighbourhood_ties(near, entry.user)->of;
        if (tie[TIE_FOLLOWED] == 0 && tie[TIE_LIKENESS] == 0) continue;
        if (!recent_follow_is_live(near->snapshot, entry)) continue;
        float *of = edit(signals, entry.target);
        of[SIGNAL_FRIENDS_TREND] += weight * MIN(tie[TIE_FOLLOWED], 1);
        of[SIGNAL_PEERS_TREND] += weight * tie[TIE_SAME_FOLLOWS];
    }
}

void signals_collect(struct signals *signals, struct neighbourhood *near,
                     const struct trust *trust) {
    const struct snapshot *snapshot = near->snapshot;
    /* The most personal come first, in case the table fills up. */
    if (near->user != NO_ID) {
        add_interactions(signals, snapshot, near->user, COLUMN_INTERACTS_WITH, SIGNAL_SENT);
        add_interactions(signals, snapshot, near->user, COLUMN_INTERACTED_BY, SIGNAL_RECEIVED);
        add_own_follows(signals, near);
    }
    add_global_trend(signals, snapshot, trust);
    if (near->user != NO_ID) add_nearby_trend(signals, near);
}
