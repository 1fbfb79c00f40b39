#include "core/recommend/baseline.h"

#include <math.h>

#include "core/graph/activity.h"
#include "core/recommend/sample.h"

enum { MAX_FRIENDS = 1024, PATH_BUDGET = 100000, TRENDING_FOLLOWS = 16384 };

static void offer_tally(struct query *query, struct sparse_tally *tally, struct top_list *top) {
    for (uint32_t i = 1; i < tally->numbers.count; i++) {
        query_offer(query, top, tally->numbers.ids[i], tally->sums[i]);
    }
}

void baseline_friends_of_friends(struct query *query, struct sparse_tally *tally,
                                 struct top_list *top) {
    const struct snapshot *snapshot = query->sources->snapshot;
    sparse_tally_reset(tally, snapshot->node_count);
    struct rng rng = sample_rng(snapshot, query->user);
    struct sample_room room = {0};
    struct sample friends =
        sample_list(snapshot_following(snapshot, query->user), MAX_FRIENDS, &rng, &room);
    struct id_list *lists = mem_resize(NULL, friends.count, sizeof *lists);
    fetch_lists(snapshot, COLUMN_FOLLOWING, friends.ids, friends.count, lists);
    uint32_t limit = sample_limit(lists, friends.count, PATH_BUDGET);
    for (uint32_t i = 0; i < friends.count; i++) {
        struct sample theirs = sample_list(lists[i], limit, &rng, &room);
        for (uint32_t j = 0; j < theirs.count; j++)
            sparse_tally_add(tally, theirs.ids[j], theirs.weight);
    }
    offer_tally(query, tally, top);
    free(lists);
    free(room.ids);
}

void baseline_trending(struct query *query, struct sparse_tally *tally, struct top_list *top) {
    /* Older follows all weigh the same, which keeps their weight positive. */
    const float most_halvings = 100;
    const struct snapshot *snapshot = query->sources->snapshot;
    sparse_tally_reset(tally, snapshot->node_count);
    struct recent_log log = snapshot->recent_follows;
    uint32_t now = snapshot_clock(snapshot);
    for (uint32_t i = log.count - MIN(log.count, TRENDING_FOLLOWS); i < log.count; i++) {
        struct recent_entry entry = log.entries[i];
        if (!recent_follow_is_live(snapshot, entry)) continue;
        float halvings =
            (float)(now - MIN(entry.time, now)) / (float)half_life_seconds[HALF_LIFE_2D];
        double vote =
            trust_weight(query->sources->trust, entry.user) * exp2f(-MIN(halvings, most_halvings));
        if (vote > 0) sparse_tally_add(tally, entry.target, vote);
    }
    offer_tally(query, tally, top);
}
