#include "core/rank/seeds.h"

#include "core/base/memory.h"
#include "core/base/sort.h"
#include "core/graph/activity.h"
#include "core/graph/attributes.h"

enum {
    AGE_SAMPLE = 1 << 16,
    /* Older accounts count as this old, so that unknown or wrong times do not outweigh the rest. */
    MAX_AGE_SECONDS = 2 * 365 * DAY_SECONDS,
    MIN_OLD_ACCOUNTS = 100,
    MAX_COUNTED_FOLLOWERS = UINT8_MAX,
    PIVOTS = 7, /* Odd, and one bit each in a byte. */
};

/* Unreachable candidates are dropped only up to this share. More are likely a real community. */
static const double MAX_UNREACHABLE_SHARE = 0.1;

struct node_set *seeds_with_attribute(const struct snapshot *snapshot, struct text attribute) {
    struct node_set *seeds = node_set_create(snapshot->node_count, NULL);
    uint32_t id = snapshot_find_attribute(snapshot, attribute);
    ID_LIST_FOREACH(set, snapshot_sets_with(snapshot, id)) {
        ID_LIST_FOREACH(node, snapshot_set_holders(snapshot, set)) {
            node_set_put(seeds, node, snapshot_is_active(snapshot, node));
        }
    }
    return seeds;
}

/* Oldest first. Ids are in order of arrival, and so settle ties. */
static uint64_t seniority(const struct snapshot *snapshot, node_id node) {
    return (uint64_t)snapshot_first_seen(snapshot, node) << 32 | node;
}

static double age_of(const struct snapshot *snapshot, uint64_t seniority) {
    double age = (double)snapshot_clock(snapshot) - (double)(seniority >> 32);
    return 1 + MIN(MAX(age, 0), MAX_AGE_SECONDS);
}

/* The oldest accounts, as many as hold half of all accounts' total age. A median by count could be
 * moved by creating accounts, but new accounts add next to no age. */
static struct node_set *long_standing(const struct snapshot *snapshot) {
    uint32_t stride = snapshot->account_count / AGE_SAMPLE + 1;
    uint64_t *sample = mem_zeroed(AGE_SAMPLE, sizeof *sample);
    uint32_t count = 0;
    double total_age = 0;
    for (node_id node = 0, seen = 0; node < snapshot->node_count; node++) {
        if (!snapshot_is_active(snapshot, node) || seen++ % stride != 0) continue;
        sample[count] = seniority(snapshot, node);
        total_age += age_of(snapshot, sample[count++]);
    }
    qsort(sample, count, sizeof *sample, compare_u64);
    uint64_t youngest = 0;
    double age = 0;
    for (uint32_t i = 0; i < count && (age < total_age / 2 || i < MIN(MIN_OLD_ACCOUNTS, count / 2));
         i++) {
        youngest = sample[i];
        age += age_of(snapshot, youngest);
    }
    free(sample);

    struct node_set *old = node_set_create(snapshot->node_count, NULL);
    for (node_id node = 0; node < snapshot->node_count; node++) {
        node_set_put(old, node,
                     snapshot_is_active(snapshot, node) && seniority(snapshot, node) <= youngest);
    }
    return old;
}

/* The better-followed half of the old accounts that other old accounts follow. Taking them all,
 * not a few leaders, leaves an old ring no more than its share by numbers. `counts` is scratch. */
static struct node_set *well_followed(const struct snapshot *snapshot, const struct node_set *old,
                                      const struct node_set *barred, uint8_t *counts) {
    uint32_t histogram[MAX_COUNTED_FOLLOWERS + 1] = {0};
    uint32_t followed = 0;
    NODE_SET_FOREACH(node, old) {
        if (node_set_has(barred, node)) continue;
        ID_LIST_FOREACH(follower, snapshot_followers(snapshot, node)) {
            counts[node] += node_set_has(old, follower) && !node_set_has(barred, follower);
            if (counts[node] == MAX_COUNTED_FOLLOWERS) break;
        }
        histogram[counts[node]]++;
        followed += counts[node] > 0;
    }
    uint32_t median = 1;
    for (uint32_t upto = histogram[1]; upto < followed - upto;) upto += histogram[++median];

    struct node_set *chosen = node_set_create(snapshot->node_count, NULL);
    NODE_SET_FOREACH(node, old) node_set_put(chosen, node, followed == 0 || counts[node] >= median);
    return chosen;
}

/* Drops the candidates that most of a few others cannot reach along follows among old accounts,
 * which keeps out an old ring that no old outsider follows. One search serves all the pivots, with
 * a bit for each. `reached` starts as zeros, and `queue` has room for the old accounts. */
static void drop_unreachable(const struct snapshot *snapshot, const struct node_set *old,
                             const struct control *control, uint8_t *reached, node_id *queue,
                             struct node_set *candidates) {
    enum { QUEUED = 1 << PIVOTS };
    uint32_t pivot = 0;
    uint64_t position = 0;
    NODE_SET_FOREACH(node, candidates) {
        if (pivot < PIVOTS &&
            position++ == (2 * pivot + 1) * (uint64_t)candidates->count / (2 * PIVOTS)) {
            reached[node] = (uint8_t)(QUEUED | 1 << pivot);
            queue[pivot++] = node;
        }
    }
    if (pivot < PIVOTS) return;
    /* A queue, so that the pivots' searches meet early and then travel together. */
    for (uint64_t head = 0, tail = pivot; head < tail && !control_cancelled(control); head++) {
        node_id node = queue[head % old->count];
        uint8_t pivots = reached[node] &= (uint8_t)~QUEUED;
        ID_LIST_FOREACH(target, snapshot_following(snapshot, node)) {
            if (!node_set_has(old, target) || (pivots & ~reached[target]) == 0) continue;
            if (!(reached[target] & QUEUED)) queue[tail++ % old->count] = target;
            reached[target] |= pivots | QUEUED;
        }
    }
    uint32_t unreachable = 0;
    NODE_SET_FOREACH(node, candidates)
    unreachable += __builtin_popcount(reached[node]) <= PIVOTS / 2;
    if (unreachable > MAX_UNREACHABLE_SHARE * candidates->count) return;
    NODE_SET_FOREACH(node, candidates) {
        node_set_put(candidates, node, __builtin_popcount(reached[node]) > PIVOTS / 2);
    }
}

enum status seeds_pick(const struct snapshot *snapshot, const struct node_set *barred,
                       const struct control *control, struct node_set **out, struct error *err) {
    struct node_set *old = long_standing(snapshot);
    struct node_set *seeds = NULL;
    struct scratch memory = {0};
    uint8_t *counts = SCRATCH_NEW(&memory, uint8_t, snapshot->node_count);
    uint8_t *reached = SCRATCH_NEW(&memory, uint8_t, snapshot->node_count);
    node_id *queue = SCRATCH_NEW(&memory, node_id, old->count);
    enum status st = scratch_status(&memory, err);
    if (st != STATUS_OK) goto cleanup;
    seeds = well_followed(snapshot, old, barred, counts);
    drop_unreachable(snapshot, old, control, reached, queue, seeds);
    st = control_status(control, err);
    if (st != STATUS_OK) goto cleanup;
    *out = seeds;
    seeds = NULL;
cleanup:
    shared_release(seeds);
    shared_release(old);
    scratch_release(&memory);
    return st;
}
