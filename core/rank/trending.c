#include "core/rank/trending.h"

#include <math.h>

#include "core/base/sort.h"
#include "core/graph/activity.h"

enum {
    /* Follows that all bear one time were stamped by an import, if there are this many, and this
     * many times more than a typical second in the log has. */
    IMPORT_FOLLOWS = 2000,
    IMPORT_FACTOR = 50,
};

static const double HALF_LIFE_SECONDS = 2 * DAY_SECONDS;
/* An account's recent follows count in full up to this many, and beyond that share the total. */
static const double FULL_VOTES = 20;

struct vote {
    node_id user;
    node_id target;
    uint32_t time;
};

static int compare_votes(const void *left, const void *right) {
    const struct vote *a = left;
    const struct vote *b = right;
    if (a->user != b->user) return a->user < b->user ? -1 : 1;
    if (a->target != b->target) return a->target < b->target ? -1 : 1;
    return (a->time > b->time) - (a->time < b->time);
}

/* Writes the times that imports stamped on their follows to the start of `times`, ascending, and
 * returns how many there are. Both arrays have `count` elements. */
static uint32_t find_import_times(uint32_t *times, uint32_t *run_lengths, uint32_t count) {
    sort_u32(times, count);
    uint32_t runs = 0;
    for (uint32_t i = 0; i < count; i++) {
        runs += i == 0 || times[i] != times[i - 1];
        run_lengths[runs - 1]++;
    }
    sort_u32(run_lengths, runs);
    uint64_t typical = runs > 1 ? run_lengths[(runs - 1) / 2] : 0;
    uint64_t least = MAX(IMPORT_FOLLOWS, IMPORT_FACTOR * typical);
    uint32_t found = 0;
    for (uint32_t begin = 0, end = 0; begin < count; begin = end) {
        while (end < count && times[end] == times[begin]) end++;
        if (end - begin >= least) times[found++] = times[begin];
    }
    return found;
}

static int compare_ids(const void *left, const void *right) {
    uint32_t a = ((const struct scored *)left)->id;
    uint32_t b = ((const struct scored *)right)->id;
    return (a > b) - (a < b);
}

/* Leaves one item for each id, with the sum of its scores. Returns how many are left. */
static uint32_t sum_by_id(struct scored *items, uint32_t count) {
    qsort(items, count, sizeof *items, compare_ids);
    uint32_t distinct = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (distinct > 0 && items[distinct - 1].id == items[i].id) {
            items[distinct - 1].score += items[i].score;
        } else {
            items[distinct++] = items[i];
        }
    }
    return distinct;
}

enum status trending_compute(const struct snapshot *snapshot, const struct trust *trust,
                             const struct control *control, struct ranking **out,
                             struct error *err) {
    struct recent_log log = snapshot->recent_follows;
    struct scratch memory = {0};
    struct vote *votes = SCRATCH_NEW(&memory, struct vote, log.count);
    uint32_t *times = SCRATCH_NEW(&memory, uint32_t, log.count);
    uint32_t *run_lengths = SCRATCH_NEW(&memory, uint32_t, log.count);
    struct scored *gains = SCRATCH_NEW(&memory, struct scored, log.count);
    enum status st = scratch_status(&memory, err);
    if (st != STATUS_OK) goto cleanup;
    uint32_t count = 0;
    for (uint32_t i = 0; i < log.count; i++) {
        struct recent_entry entry = log.entries[i];
        if (!recent_follow_is_live(snapshot, entry) || recent_follow_is_deferred(snapshot, entry))
            continue;
        times[count] = entry.time;
        votes[count++] = (struct vote){entry.user, entry.target, entry.time};
    }
    uint32_t imports = find_import_times(times, run_lengths, count);
    qsort(votes, count, sizeof *votes, compare_votes);

    double now = snapshot_clock(snapshot);
    uint32_t gain_count = 0;
    for (uint32_t begin = 0, end = 0; begin < count; begin = end) {
        node_id user = votes[begin].user;
        while (end < count && votes[end].user == user) end++;
        double weight = trust_weight(trust, user);
        if (weight == 0) continue;
        struct id_list following = snapshot_following(snapshot, user);
        uint32_t first_gain = gain_count;
        double cast = 0;
        for (uint32_t i = begin; i < end; i++) {
            struct vote vote = votes[i];
            /* Only a pair's earliest follow counts, so following again renews nothing. */
            if (i > begin && vote.target == votes[i - 1].target) continue;
            uint32_t import = lower_bound_u32(times, imports, 1, vote.time);
            if (import < imports && times[import] == vote.time) continue;
            if (!id_list_contains(following, vote.target)) continue;
            double recency = exp2(fmin(vote.time - now, 0) / HALF_LIFE_SECONDS);
            gains[gain_count++] = (struct scored){vote.target, recency};
            cast += recency;
        }
        weight /= fmax(1, cast / FULL_VOTES);
        for (uint32_t i = first_gain; i < gain_count; i++) gains[i].score *= weight;
    }
    gain_count = sum_by_id(gains, gain_count);

    struct ranking *ranking = NULL;
    st = control_status(control, err);
    if (st == STATUS_OK) st = ranking_create(gain_count, &ranking, err);
    if (st != STATUS_OK) goto cleanup;
    for (uint32_t i = 0; i < gain_count; i++) {
        if (!(gains[i].score > 0) || trust_is_voteless(trust, gains[i].id)) continue;
        ranking->items[ranking->count++] =
            (struct ranked){.node = gains[i].id, .score = gains[i].score};
    }
    ranking_sort(ranking, snapshot);
    *out = ranking;
cleanup:
    scratch_release(&memory);
    return st;
}
