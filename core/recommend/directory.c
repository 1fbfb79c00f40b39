#include "core/recommend/directory.h"

#include <math.h>

#include "core/base/memory.h"
#include "core/base/shared.h"

enum { CANCEL_CHECK_NODES = 1 << 14 };

struct topic_entry {
    uint32_t start; /* Into `nodes`. */
    uint32_t count;
    float rarity;
};

struct directory {
    struct shared shared;
    struct scratch memory;
    uint32_t topic_count;
    struct topic_entry *topics;
    node_id *nodes;
    uint32_t most_followed_count;
    node_id most_followed[DIRECTORY_MOST_FOLLOWED];
};

struct builder {
    struct directory *directory;
    const struct snapshot *snapshot;
    const struct authority *authority;
    float *standings; /* Beside `nodes`; NULL during the first pass, which only counts. */
};

static void destroy(void *object) {
    struct directory *directory = object;
    scratch_release(&directory->memory);
    free(directory);
}

static void enrol(struct builder *builder, topic_id topic, node_id node, float standing) {
    if (topic >= builder->directory->topic_count) return;
    struct topic_entry *entry = &builder->directory->topics[topic];
    if (builder->standings == NULL) {
        entry->count++;
        return;
    }
    node_id *nodes = builder->directory->nodes + entry->start;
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

static void enrol_account(struct builder *builder, node_id node) {
    struct authority_row row = authority_row(builder->authority, node);
    for (uint32_t i = 0; i < row.topics.count; i++) {
        double standing =
            builder->standings ? authority_unscaled(row.follows[i], row.followers) : 0;
        enrol(builder, row.topics.ids[i], node, (float)standing);
    }
    struct topic_set posted = profile_topics(snapshot_profile(builder->snapshot, node));
    float below_any = -1 / (1 + (float)snapshot_followers(builder->snapshot, node).count);
    for (uint32_t i = 0, at = 0; i < posted.count; i++) {
        while (at < row.topics.count && row.topics.ids[at] < posted.ids[i]) at++;
        if (at < row.topics.count && row.topics.ids[at] == posted.ids[i]) continue;
        enrol(builder, posted.ids[i], node, below_any);
    }
}

static enum status enrol_all(struct builder *builder, const struct control *control,
                             struct error *err) {
    for (node_id node = 0; node < builder->snapshot->node_count; node++) {
        if (node % CANCEL_CHECK_NODES == 0) TRY(control_status(control, err));
        if (snapshot_is_active(builder->snapshot, node)) enrol_account(builder, node);
    }
    return STATUS_OK;
}

/* Turns each topic's count of accounts into an empty listing, and returns the room they need. */
static uint64_t lay_out(struct directory *directory, uint32_t accounts) {
    uint64_t total = 0;
    for (topic_id topic = 0; topic < directory->topic_count; topic++) {
        uint32_t members = directory->topics[topic].count;
        directory->topics[topic] = (struct topic_entry){
            .start = (uint32_t)total, .rarity = (float)log((accounts + 2.0) / (members + 1.0))};
        total += MIN(members, DIRECTORY_PER_TOPIC);
    }
    return total;
}

static enum status list_topics(struct builder *builder, const struct control *control,
                               struct error *err) {
    struct directory *directory = builder->directory;
    directory->topic_count = builder->snapshot->topics.count;
    if (directory->topic_count == 0) return STATUS_OK;
    directory->topics = SCRATCH_NEW(&directory->memory, struct topic_entry, directory->topic_count);
    TRY(scratch_status(&directory->memory, err));
    TRY(enrol_all(builder, control, err));
    uint64_t total = lay_out(directory, builder->snapshot->account_count);
    if (total > UINT32_MAX) return error_set(err, STATUS_TOO_LARGE, "too many topics to list");
    directory->nodes = SCRATCH_NEW(&directory->memory, node_id, total + 1);
    TRY(scratch_status(&directory->memory, err));

    struct scratch scratch = {0};
    builder->standings = SCRATCH_NEW(&scratch, float, total + 1);
    enum status st = scratch_status(&scratch, err);
    if (st == STATUS_OK) st = enrol_all(builder, control, err);
    scratch_release(&scratch);
    return st;
}

static void list_most_followed(struct directory *directory, const struct snapshot *snapshot) {
    struct top_list top;
    top_list_init(&top, DIRECTORY_MOST_FOLLOWED, &snapshot->accounts);
    for (node_id node = 0; node < snapshot->node_count; node++) {
        top_list_offer(&top, node, snapshot_followers(snapshot, node).count);
    }
    top_list_sort(&top);
    for (uint32_t i = 0; i < top.count; i++) directory->most_followed[i] = top.items[i].id;
    directory->most_followed_count = top.count;
    top_list_free(&top);
}

enum status directory_build(const struct snapshot *snapshot, const struct authority *authority,
                            const struct control *control, const struct directory **out,
                            struct error *err) {
    struct directory *directory = mem_zeroed(1, sizeof *directory);
    shared_init(&directory->shared, destroy);
    list_most_followed(directory, snapshot);
    struct builder builder = {directory, snapshot, authority, NULL};
    enum status st = list_topics(&builder, control, err);
    if (st == STATUS_OK) {
        *out = directory;
    } else {
        shared_release(directory);
    }
    return st;
}

struct listing directory_most_followed(const struct directory *directory) {
    if (directory == NULL) return (struct listing){0};
    return (struct listing){directory->most_followed, directory->most_followed_count};
}

struct listing directory_topic(const struct directory *directory, topic_id topic) {
    if (directory == NULL || topic >= directory->topic_count) return (struct listing){0};
    struct topic_entry entry = directory->topics[topic];
    return (struct listing){directory->nodes + entry.start, entry.count};
}

float directory_rarity(const struct directory *directory, topic_id topic) {
    if (directory == NULL || topic >= directory->topic_count) return 1;
    return directory->topics[topic].rarity;
}
