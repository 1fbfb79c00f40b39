#include "core/recommend/directory.h"

#include <math.h>

#include "core/base/memory.h"
#include "core/base/shared.h"
#include "core/graph/activity.h"

enum { CANCEL_CHECK_NODES = 1 << 14 };

struct directory {
    struct shared shared;
    struct scratch memory; /* Empty if the parts are borrowed. */
    struct directory_parts parts;
};

struct directory_builder {
    struct directory *directory;
    const struct snapshot *snapshot;
    const struct authority *authority;
    const struct trust *trust;
    struct directory_topic *topics;
    node_id *nodes;
    float *standings; /* Beside `nodes`; NULL during the first pass, which only counts. */
};

double trusted_followers(const struct snapshot *snapshot, const struct trust *trust, node_id node) {
    double followers = snapshot_followers(snapshot, node).count;
    if (trust == NULL) return followers;
    if (trust_is_suspect(trust, node)) return 0;
    /* Trust circulates within an insular group, so its members' scores overstate it. */
    double score = trust_is_voteless(trust, node) ? 0 : trust_score(trust, node);
    /* The small term keeps the order of accounts without trust, below all the others. */
    return MIN(followers, score * (double)snapshot->follow_count + 1e-12 * followers);
}

double topic_standing(double share, double trusted_followers) {
    /* The small terms order those who post on the topic and are not followed on it. */
    return (share + 1e-4) * sqrt(trusted_followers + 1e-15);
}

static void destroy(void *object) {
    struct directory *directory = object;
    scratch_release(&directory->memory);
    free(directory);
}

/* Inserts the account into the topic's sorted listing, or in the first pass counts it. */
static void add_to_topic(struct directory_builder *builder, topic_id topic, node_id node,
                         double share, double followers) {
    if (topic >= builder->snapshot->topics.count) return;
    struct directory_topic *entry = &builder->topics[topic];
    if (builder->standings == NULL) {
        entry->count++;
        return;
    }
    float standing = (float)topic_standing(share, followers);
    node_id *nodes = builder->nodes + entry->start;
    float *standings = builder->standings + entry->start;
    if (entry->count == DIRECTORY_PER_TOPIC && standing <= standings[entry->count - 1]) return;
    entry->count += entry->count < DIRECTORY_PER_TOPIC;
    uint32_t at = entry->count - 1;
    for (; at > 0 && standings[at - 1] < standing; at--) {
        nodes[at] = nodes[at - 1];
        standings[at] = standings[at - 1];
    }
    nodes[at] = node;
    standings[at] = standing;
}

static enum status add_accounts(struct directory_builder *builder, const struct control *control,
                                struct error *err) {
    const struct snapshot *snapshot = builder->snapshot;
    for (node_id node = 0; node < snapshot->node_count; node++) {
        if (node % CANCEL_CHECK_NODES == 0) TRY(control_status(control, err));
        if (!snapshot_is_active(snapshot, node) || trust_is_suspect(builder->trust, node)) continue;
        double followers = trusted_followers(snapshot, builder->trust, node);
        struct authority_row row = authority_row(builder->authority, node);
        for (uint32_t i = 0; i < row.topics.count; i++) {
            add_to_topic(builder, row.topics.ids[i], node, (double)row.follows[i] / row.followers,
                         followers);
        }
        struct topic_set posted = profile_topics(snapshot_profile(snapshot, node));
        for (uint32_t i = 0, at = 0; i < posted.count; i++) {
            while (at < row.topics.count && row.topics.ids[at] < posted.ids[i]) at++;
            if (at < row.topics.count && row.topics.ids[at] == posted.ids[i]) continue;
            add_to_topic(builder, posted.ids[i], node, 0, followers);
        }
    }
    return STATUS_OK;
}

/* Two passes: the first counts each topic's accounts, so that the second has just enough room. */
static enum status list_topics(struct directory_builder *builder, const struct control *control,
                               struct error *err) {
    struct directory *directory = builder->directory;
    uint32_t topic_count = builder->snapshot->topics.count;
    if (topic_count == 0) return STATUS_OK;
    builder->topics = SCRATCH_NEW(&directory->memory, struct directory_topic, topic_count);
    TRY(scratch_status(&directory->memory, err));
    TRY(add_accounts(builder, control, err));

    uint64_t total = 0;
    for (topic_id topic = 0; topic < topic_count; topic++) {
        uint32_t members = builder->topics[topic].count;
        double rarity = log((builder->snapshot->account_count + 2.0) / (members + 1.0));
        builder->topics[topic] =
            (struct directory_topic){.start = (uint32_t)total, .rarity = (float)rarity};
        total += MIN(members, DIRECTORY_PER_TOPIC);
    }
    if (total > UINT32_MAX) return error_set(err, STATUS_TOO_LARGE, "too many topics to list");
    builder->nodes = SCRATCH_NEW(&directory->memory, node_id, total + 1);
    TRY(scratch_status(&directory->memory, err));

    directory->parts.topics = builder->topics;
    directory->parts.topic_count = topic_count;
    directory->parts.listed = (struct listing){builder->nodes, (uint32_t)total};

    struct scratch scratch = {0};
    builder->standings = SCRATCH_NEW(&scratch, float, total + 1);
    enum status st = scratch_status(&scratch, err);
    if (st == STATUS_OK) st = add_accounts(builder, control, err);
    scratch_release(&scratch);
    return st;
}

static struct listing take_leaders(struct top_list *top, struct scratch *memory) {
    top_list_sort(top);
    node_id *nodes = SCRATCH_NEW(memory, node_id, top->count + 1);
    struct listing leaders = {nodes, nodes ? top->count : 0};
    for (uint32_t i = 0; i < leaders.count; i++) nodes[i] = top->items[i].id;
    top_list_free(top);
    return leaders;
}

static void list_leaders(const struct directory_builder *builder) {
    const struct snapshot *snapshot = builder->snapshot;
    struct top_list followed;
    struct top_list active;
    top_list_init(&followed, DIRECTORY_LEADERS, NULL);
    top_list_init(&active, DIRECTORY_LEADERS, NULL);
    for (node_id node = 0; node < snapshot->node_count; node++) {
        if (!snapshot_is_active(snapshot, node)) continue;
        top_list_offer(&followed, node, trusted_followers(snapshot, builder->trust, node));
        top_list_offer(&active, node, snapshot_last_active(snapshot, node));
    }
    struct directory *directory = builder->directory;
    directory->parts.most_followed = take_leaders(&followed, &directory->memory);
    directory->parts.last_active = take_leaders(&active, &directory->memory);
}

struct directory *directory_borrow(struct directory_parts parts) {
    struct directory *directory = mem_zeroed(1, sizeof *directory);
    shared_init(&directory->shared, destroy);
    directory->parts = parts;
    return directory;
}

struct directory_parts directory_parts(const struct directory *directory) {
    return directory ? directory->parts : (struct directory_parts){0};
}

enum status directory_create(const struct snapshot *snapshot, const struct authority *authority,
                             const struct trust *trust, const struct control *control,
                             const struct directory **out, struct error *err) {
    struct directory *directory = directory_borrow((struct directory_parts){0});
    struct directory_builder builder = {directory, snapshot, authority, .trust = trust};
    list_leaders(&builder);
    enum status st = scratch_status(&directory->memory, err);
    if (st == STATUS_OK) st = list_topics(&builder, control, err);
    if (st == STATUS_OK) {
        *out = directory;
    } else {
        shared_release(directory);
    }
    return st;
}

struct listing directory_most_followed(const struct directory *directory) {
    return directory_parts(directory).most_followed;
}

struct listing directory_last_active(const struct directory *directory) {
    return directory_parts(directory).last_active;
}

struct listing directory_topic(const struct directory *directory, topic_id topic) {
    if (directory == NULL || topic >= directory->parts.topic_count) return (struct listing){0};
    struct directory_topic entry = directory->parts.topics[topic];
    return (struct listing){directory->parts.listed.nodes + entry.start, entry.count};
}

float directory_rarity(const struct directory *directory, topic_id topic) {
    if (directory == NULL || topic >= directory->parts.topic_count) return 1;
    return directory->parts.topics[topic].rarity;
}
