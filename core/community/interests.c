#include "core/community/interests.h"

#include <float.h>
#include <math.h>

#include "core/base/tally.h"

enum { GRID_BITS = 28, PROFILES_AHEAD = 8 };

static enum status allocate(struct interests *interests, uint32_t node_count, uint32_t topic_count,
                            size_t most_entries, struct error *err) {
    *interests = (struct interests){.node_count = node_count, .topic_count = topic_count};
    struct scratch *memory = &interests->memory;
    interests->clusters = SCRATCH_NEW(memory, struct cluster, node_count);
    interests->starts = SCRATCH_NEW(memory, size_t, (size_t)node_count + 1);
    interests->topics = SCRATCH_NEW(memory, topic_id, most_entries);
    interests->values = SCRATCH_NEW(memory, double, most_entries);
    interests->holders = SCRATCH_NEW(memory, uint32_t, topic_count);
    return scratch_status(memory, err);
}

/* To the node being written, whose end must have been set to its start. */
static void append(struct interests *interests, uint32_t node, topic_id topic, double value) {
    size_t at = interests->starts[node + 1]++;
    interests->topics[at] = topic;
    interests->values[at] = value;
    interests->holders[topic]++;
    interests->clusters[node].norm += value * value;
}

/* Also renumbers the topics that remain, so that arrays by topic shrink with each level. */
static enum status drop_unshared(struct interests *interests, struct error *err) {
    uint32_t *renamed = SCRATCH_NEW(&interests->memory, uint32_t, interests->topic_count);
    TRY(scratch_status(&interests->memory, err));
    uint32_t shared = 0;
    for (topic_id topic = 0; topic < interests->topic_count; topic++) {
        renamed[topic] = interests->holders[topic] > 1 ? shared : NO_ID;
        if (renamed[topic] != NO_ID) interests->holders[shared++] = interests->holders[topic];
    }
    interests->topic_count = shared;
    size_t kept = 0;
    size_t at = 0;
    for (uint32_t node = 0; node < interests->node_count; node++) {
        for (; at < interests->starts[node + 1]; at++) {
            topic_id topic = renamed[interests->topics[at]];
            interests->topics[kept] = topic;
            interests->values[kept] = interests->values[at];
            kept += topic != NO_ID;
        }
        interests->starts[node + 1] = kept;
    }
    return STATUS_OK;
}

static bool is_isolated(const struct snapshot *snapshot, node_id node) {
    return snapshot_following(snapshot, node).count + snapshot_followers(snapshot, node).count == 0;
}

enum status interests_of_accounts(const struct snapshot *snapshot, bool list_isolated,
                                  struct interests *out, struct cluster *all, struct error *err) {
    size_t entries = 0;
    for (node_id node = 0; node < snapshot->node_count; node++) {
        entries += snapshot_profile(snapshot, node)->count;
    }
    TRY(allocate(out, snapshot->node_count, snapshot->topics.count, entries, err));
    struct tally *sums = NULL;
    TRY(tally_create(snapshot->topics.count, &sums, err));
    /* Adding and then subtracting this rounds a number in [0, 1] to the grid. */
    double rounder = ldexp(1, DBL_MANT_DIG - 1 - GRID_BITS);
    while (2 * rounder < snapshot->node_count) rounder *= 2;
    *all = (struct cluster){0};
    for (node_id node = 0; node < snapshot->node_count; node++) {
        __builtin_prefetch(snapshot_account(snapshot, node + PROFILES_AHEAD).profile);
        const struct profile *profile = snapshot_profile(snapshot, node);
        struct cluster *own = &out->clusters[node];
        *own = (struct cluster){.size = snapshot_is_active(snapshot, node),
                                .posters = profile->count > 0};
        all->size += own->size;
        all->posters += own->posters;
        out->starts[node + 1] = out->starts[node];
        if (profile->count == 0) continue;
        bool listed = list_isolated || !is_isolated(snapshot, node);
        double squares = 0;
        for (uint32_t i = 0; i < profile->count; i++) {
            squares += profile_share_at(profile, i) * profile_share_at(profile, i);
        }
        for (uint32_t i = 0; i < profile->count; i++) {
            double value = (profile_share_at(profile, i) / sqrt(squares) + rounder) - rounder;
            if (value <= 0) continue;
            tally_add(sums, profile_topics(profile).ids[i], value);
            if (listed) {
                append(out, node, profile_topics(profile).ids[i], value);
            } else {
                own->norm += value * value;
            }
        }
    }
    for (uint32_t i = 0; i < sums->count; i++) {
        all->norm += sums->sums[sums->touched[i]] * sums->sums[sums->touched[i]];
    }
    tally_destroy(sums);
    return drop_unshared(out, err);
}

static void append_group(struct interests *interests, uint32_t node,
                         const struct interests *accounts, struct id_block members,
                         struct tally *sums) {
    struct cluster *cluster = &interests->clusters[node];
    for (uint32_t i = 0; i < members.count; i++) {
        node_id account = members.ids[i];
        *cluster = cluster_with(*cluster, accounts->clusters[account], 1, 0);
        /* What is left of the account's norm is that of its unlisted topics. */
        for (size_t at = accounts->starts[account]; at < accounts->starts[account + 1]; at++) {
            tally_add(sums, accounts->topics[at], accounts->values[at]);
            cluster->norm -= accounts->values[at] * accounts->values[at];
        }
    }
    interests->starts[node + 1] = interests->starts[node];
    for (uint32_t i = 0; i < sums->count; i++) {
        append(interests, node, sums->touched[i], sums->sums[sums->touched[i]]);
    }
    tally_clear(sums);
}

enum status interests_of_groups(const struct interests *accounts, const uint32_t *group_of,
                                uint32_t group_count, struct interests *out, struct error *err) {
    size_t entries =
        MIN(accounts->starts[accounts->node_count], (size_t)group_count * accounts->topic_count);
    TRY(allocate(out, group_count, accounts->topic_count, entries, err));
    struct scratch memory = {0};
    struct groups groups;
    struct tally *sums = NULL;
    enum status st =
        groups_build(group_of, accounts->node_count, group_count, &memory, &groups, err);
    if (st == STATUS_OK) st = tally_create(accounts->topic_count, &sums, err);
    for (uint32_t node = 0; node < group_count && st == STATUS_OK; node++) {
        append_group(out, node, accounts, groups_members(&groups, node), sums);
    }
    tally_destroy(sums);
    scratch_release(&memory);
    return st == STATUS_OK ? drop_unshared(out, err) : st;
}

void interests_free(struct interests *interests) {
    scratch_release(&interests->memory);
}
