#include "core/recommend/topics.h"

#include <math.h>

#include "core/base/rng.h"
#include "core/base/tally.h"
#include "core/graph/activity.h"

static const double POST_HALF_LIFE_SECONDS = 2 * DAY_SECONDS;

uint32_t topic_account_count(const struct snapshot *snapshot, topic_id topic) {
    uint32_t count = 0;
    ID_LIST_FOREACH(node, snapshot_posters(snapshot, topic)) {
        count += snapshot_is_active(snapshot, node);
    }
    return count;
}

enum status topics_by_accounts(const struct snapshot *snapshot, const struct control *control,
                               struct top_list *top, struct error *err) {
    for (topic_id topic = 0; topic < snapshot->topics.count; topic++) {
        if (snapshot_posters(snapshot, topic).count < top->floor) continue;
        TRY(control_status(control, err));
        top_list_offer(top, topic, topic_account_count(snapshot, topic));
    }
    return STATUS_OK;
}

static void add_posters(const struct sources *sources, struct tally *scores) {
    const struct snapshot *snapshot = sources->snapshot;
    struct recent_log log = snapshot->recent_posts;
    /* A hash table of the newest post of each account on each topic. */
    size_t slots = 2 * (size_t)log.count + 1;
    struct recent_entry *newest = mem_zeroed(slots, sizeof *newest);
    for (uint32_t i = 0; i < log.count; i++) {
        struct recent_entry post = log.entries[i];
        if (!recent_post_is_live(snapshot, post)) continue;
        size_t at = rng_mix((uint64_t)post.user << 32 | post.target) % slots;
        while (newest[at].time &&
               (newest[at].user != post.user || newest[at].target != post.target)) {
            at = (at + 1) % slots;
        }
        if (post.time > newest[at].time) newest[at] = post;
    }
    for (size_t at = 0; at < slots; at++) {
        struct recent_entry post = newest[at];
        if (post.time == 0 || !snapshot_is_active(snapshot, post.user)) continue;
        double age = MAX((double)snapshot_clock(snapshot) - post.time, 0);
        double amount =
            trust_weight(sources->trust, post.user) * exp2(-age / POST_HALF_LIFE_SECONDS);
        if (amount > 0) tally_add(scores, post.target, amount);
    }
    free(newest);
}

enum status topics_by_trend(const struct sources *sources, struct top_list *top,
                            struct error *err) {
    const struct snapshot *snapshot = sources->snapshot;
    struct tally *scores = NULL;
    TRY(tally_create(snapshot->topics.count, &scores, err));
    add_posters(sources, scores);
    for (uint32_t i = 0; sources->trending && i < sources->trending->count; i++) {
        struct ranked account = sources->trending->items[i];
        const struct profile *profile = snapshot_profile(snapshot, account.node);
        for (uint32_t at = 0; at < profile->count; at++) {
            double amount = account.score * profile_share_at(profile, at);
            if (amount > 0) tally_add(scores, profile_topics(profile).ids[at], amount);
        }
    }
    for (uint32_t i = 0; i < scores->count; i++) {
        top_list_offer(top, scores->touched[i], scores->sums[scores->touched[i]]);
    }
    tally_destroy(scores);
    return STATUS_OK;
}
