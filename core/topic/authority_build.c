/* Authority counted from nothing, one account's followers at a time. */
#include "core/topic/authority_edit.h"
#include "core/topic/label.h"

/* A summary has a bit for each topic of a profile, shared by topics whose ids are equal modulo
 * SUMMARY_TOPICS. It settles most follows with one memory access in place of three. */
enum { SUMMARY_TOPICS = 63 };
#define HAS_EXPLICIT_LABELS (UINT64_C(1) << SUMMARY_TOPICS)

enum { GROUP = 256, LISTS_AHEAD = 8 };

struct authority_counter {
    const struct snapshot *snapshot;
    uint64_t *summaries;
    bool exact;      /* No two topics share a bit. */
    uint32_t *slots; /* Derived labels: by topic id if `exact`, else by place in the profile. */
    size_t slot_capacity;
    struct count_deltas explicit_topics;
    struct count_draft derived;
    struct count_draft whole;
};

static uint64_t summarize(const struct snapshot *snapshot, node_id node) {
    uint64_t summary = snapshot_labels(snapshot, node).pairs.count ? HAS_EXPLICIT_LABELS : 0;
    struct topic_set topics = account_topics(snapshot, node);
    for (uint32_t i = 0; i < topics.count; i++) {
        summary |= UINT64_C(1) << (topics.ids[i] % SUMMARY_TOPICS);
    }
    return summary;
}

static bool count_explicit(struct authority_counter *counter, node_id user, node_id target) {
    struct topic_set label = snapshot_explicit_label(counter->snapshot, user, target);
    for (uint32_t i = 0; i < label.count; i++) {
        pairs_add(&counter->explicit_topics.up, target, label.ids[i]);
    }
    return label.count > 0;
}

static void count_follower(struct authority_counter *counter, node_id user, node_id target,
                           struct topic_set topics) {
    uint64_t summary = counter->summaries[user];
    if ((summary & HAS_EXPLICIT_LABELS) && count_explicit(counter, user, target)) return;
    uint64_t common = summary & counter->summaries[target] & ~HAS_EXPLICIT_LABELS;
    if (counter->exact) {
        for (; common; common &= common - 1) counter->slots[__builtin_ctzll(common)]++;
    } else if (common) {
        struct label_cursor label = label_of_sets(topics, account_topics(counter->snapshot, user));
        for (topic_id topic; label_next(&label, &topic);) {
            counter->slots[label.left - topics.ids - 1]++;
        }
    }
}

/* Summaries are read a group at a time, so that no load waits behind a mispredicted branch. Where
 * they settle every follow of the group, counting takes no branch either. */
static void count_group(struct authority_counter *counter, const node_id *users, uint32_t count,
                        node_id target, struct topic_set topics) {
    uint64_t summaries[GROUP];
    uint64_t any = 0;
    for (uint32_t i = 0; i < count; i++) any |= summaries[i] = counter->summaries[users[i]];
    if (!counter->exact || (any & HAS_EXPLICIT_LABELS)) {
        for (uint32_t i = 0; i < count; i++) count_follower(counter, users[i], target, topics);
        return;
    }
    for (uint64_t common = any & counter->summaries[target]; common; common &= common - 1) {
        int topic = __builtin_ctzll(common);
        uint64_t follows = 0;
        for (uint32_t i = 0; i < count; i++) follows += summaries[i] >> topic & 1;
        counter->slots[topic] += (uint32_t)follows;
    }
}

static void count_followers(struct authority_counter *counter, node_id target,
                            struct topic_set topics) {
    id_list_prefetch(snapshot_followers(counter->snapshot, target + LISTS_AHEAD));
    ID_LIST_FOREACH_BLOCK(block, snapshot_followers(counter->snapshot, target)) {
        for (uint32_t first = 0; first < block.count; first += GROUP) {
            count_group(counter, block.ids + first, MIN(GROUP, block.count - first), target,
                        topics);
        }
    }
}

static struct count_row count_account(struct authority_counter *counter, node_id node) {
    struct topic_set topics = account_topics(counter->snapshot, node);
    size_t slot_count = MAX(topics.count, SUMMARY_TOPICS);
    MEM_RESERVE(counter->slots, counter->slot_capacity, slot_count);
    memset(counter->slots, 0, slot_count * sizeof *counter->slots);
    count_followers(counter, node, topics);

    counter->derived.length = 0;
    for (uint32_t i = 0; i < topics.count; i++) {
        uint32_t follows = counter->slots[counter->exact ? topics.ids[i] : i];
        count_draft_add(&counter->derived, topics.ids[i], follows);
    }
    uint32_t followers = snapshot_followers(counter->snapshot, node).count;
    struct count_row row = count_draft_row(&counter->derived, followers);
    count_deltas_sort(&counter->explicit_topics);
    while (count_deltas_next_row(&counter->explicit_topics) != NO_ID) {
        count_deltas_apply(&counter->explicit_topics, node, row, &counter->whole);
        row = count_draft_row(&counter->whole, followers);
    }
    return row;
}

static enum status count_all(struct authority_counter *counter, struct authority_draft *draft,
                             const struct control *control, struct error *err) {
    const struct snapshot *snapshot = counter->snapshot;
    if (snapshot->topics.count == 0) return STATUS_OK;
    for (node_id node = 0; node < snapshot->node_count; node++) {
        counter->summaries[node] = summarize(snapshot, node);
    }
    for (node_id node = 0; node < snapshot->node_count; node++) {
        TRY(control_status(control, err));
        authority_draft_set(draft, node, count_account(counter, node));
    }
    return STATUS_OK;
}

enum status authority_build(const struct snapshot *snapshot, const struct control *control,
                            const struct authority **out, struct error *err) {
    struct scratch scratch = {0};
    struct authority_counter counter = {.snapshot = snapshot,
                                        .summaries =
                                            SCRATCH_NEW(&scratch, uint64_t, snapshot->node_count),
                                        .exact = snapshot->topics.count <= SUMMARY_TOPICS};
    struct authority_draft draft = authority_draft_begin(NULL, snapshot->seq);
    enum status st = scratch_status(&scratch, err);
    if (st == STATUS_OK) st = count_all(&counter, &draft, control, err);
    free(counter.slots);
    count_deltas_free(&counter.explicit_topics);
    count_draft_free(&counter.derived);
    count_draft_free(&counter.whole);
    scratch_release(&scratch);
    return authority_draft_end(&draft, st, out);
}
