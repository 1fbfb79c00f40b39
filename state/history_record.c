/* What format 2 added to the folded graph: each account's history, and the timeline. It lies apart
 * from the accounts' lists, so that an impression or a new follower does not rewrite those. */
#include "state/records.h"

#include <math.h>

#include "core/graph/activity.h"
#include "core/graph/attributes.h"

/* A history starts with which parts follow: these, then one bit for each column of records. */
enum {
    HEAD_FIRST_SEEN = 0x1,
    HEAD_GAINED = 0x2,
    HEAD_MADE = 0x4,
    HEAD_ATTRIBUTES = 0x8,
    HEAD_FIRST_RECORDS = 0x10,
    HEAD_BOUND = HEAD_FIRST_RECORDS << (SNAPSHOT_COLUMN_COUNT - COLUMN_FIRST_RECORDS),
};

enum { GENERATION_BOUND = 1 << GENERATION_BITS };
static const uint64_t U32_BOUND = (uint64_t)UINT32_MAX + 1;

static uint32_t records_bit(enum column_name column) {
    return (uint32_t)HEAD_FIRST_RECORDS << (column - COLUMN_FIRST_RECORDS);
}

static void decode_counts(struct decoder *in, float *counts, size_t count) {
    decode_bytes(in, counts, count * sizeof *counts);
    for (size_t i = 0; i < count; i++) {
        if (!isfinite(counts[i]) || counts[i] < 0) decoder_fail(in);
    }
}

/* As a step from the time before, which it replaces. */
static void encode_time(struct buffer *out, uint32_t time, uint32_t *previous) {
    encode_signed(out, (int64_t)time - *previous);
    *previous = time;
}

static uint32_t decode_time(struct decoder *in, uint32_t *previous) {
    return *previous += (uint32_t)decode_signed(in);
}

/* A void entry keeps only its time. It still takes a place in its list, so that a replay of the
 * journal evicts the same entries as the running daemon did. */
static void encode_contacts(struct buffer *out, const struct snapshot *snapshot,
                            struct contacts contacts) {
    encode_varint(out, contacts.count);
    for (uint32_t i = 0, time = 0; i < contacts.count; i++) {
        const struct contact *contact = &contacts.items[i];
        bool live = contact_is_live(snapshot, contact);
        encode_time(out, contact->time, &time);
        encode_id(out, live ? contact->other : NO_ID);
        if (!live) continue;
        encode_varint(out, contact->generation);
        encode_varint(out, (uint32_t)contact->surface << 1 | contact->accepted);
        buffer_append(out, &contact->weight, sizeof contact->weight);
    }
}

static void decode_contacts(struct decoder *in, struct graph *graph, enum column_name column,
                            node_id node) {
    struct contact contacts[UNFOLLOWS_KEPT];
    uint32_t node_count = graph_draft(graph)->node_count;
    uint32_t count = decode_below(in, contacts_limit(column) + 1);
    for (uint32_t i = 0, time = 0; i < count; i++) {
        struct contact *contact = &contacts[i];
        *contact = (struct contact){.time = decode_time(in, &time)};
        contact->other = decode_id(in, node_count);
        if (contact->other == NO_ID) continue;
        contact->generation = (uint16_t)decode_below(in, GENERATION_BOUND);
        uint32_t bits = decode_below(in, (SURFACE_FIRST_NAMED + SURFACES_NAMED) << 1);
        contact->surface = (uint8_t)(bits >> 1);
        contact->accepted = bits & 1;
        decode_counts(in, &contact->weight, 1);
    }
    graph_restore_records(graph, column, node, contacts, count);
}

static void encode_holds(struct buffer *out, const struct snapshot *snapshot, struct holds holds) {
    uint32_t live = 0;
    for (uint32_t i = 0; i < holds.count; i++) live += hold_in_force(snapshot, &holds.items[i], 0);
    encode_varint(out, live);
    for (uint32_t i = 0, target = 0; i < holds.count; i++) {
        const struct hold *hold = &holds.items[i];
        if (!hold_in_force(snapshot, hold, 0)) continue;
        encode_varint(out, hold->target - target);
        target = hold->target;
        encode_varint(out, hold->generation);
        encode_id(out, hold->reason);
        encode_varint(out, hold->until_ms);
    }
}

static void decode_holds(struct decoder *in, struct graph *graph, node_id node) {
    const struct snapshot *draft = graph_draft(graph);
    uint32_t count = decode_below(in, HOLDS_MAX + 1);
    struct hold *holds = mem_resize(NULL, count, sizeof *holds);
    for (uint32_t i = 0, target = 0; i < count; i++) {
        target += decode_below(in, draft->node_count - target);
        holds[i] = (struct hold){.target = target};
        holds[i].generation = decode_below(in, GENERATION_BOUND);
        holds[i].reason = decode_id(in, draft->tags.count);
        holds[i].until_ms = decode_varint(in);
    }
    graph_restore_records(graph, COLUMN_HOLDS, node, holds, count);
    free(holds);
}

void history_encode(struct buffer *out, const struct snapshot *snapshot, node_id node) {
    uint32_t first_seen = snapshot_first_seen(snapshot, node);
    const struct gained_counts *gained = snapshot_gained_counts(snapshot, node);
    const struct made_counts *made = snapshot_made_counts(snapshot, node);
    struct id_block attributes =
        attribute_set_members(snapshot, snapshot_attribute_set(snapshot, node));
    uint32_t head = (first_seen ? HEAD_FIRST_SEEN : 0) | (gained->last ? HEAD_GAINED : 0) |
                    (made->last ? HEAD_MADE : 0) | (attributes.count ? HEAD_ATTRIBUTES : 0);
    for (enum column_name column = COLUMN_FIRST_RECORDS; column < SNAPSHOT_COLUMN_COUNT; column++) {
        if (snapshot_list(snapshot, column, node).count) head |= records_bit(column);
    }
    encode_varint(out, head);
    if (first_seen) encode_varint(out, first_seen);
    if (gained->last) buffer_append(out, gained, sizeof *gained);
    if (made->last) buffer_append(out, made, sizeof *made);
    if (attributes.count) encode_id_set(out, id_list_of(attributes.ids, attributes.count));
    for (enum column_name column = COLUMN_FIRST_RECORDS; column < SNAPSHOT_COLUMN_COUNT; column++) {
        if (!(head & records_bit(column))) continue;
        if (column == COLUMN_HOLDS) {
            encode_holds(out, snapshot, snapshot_holds(snapshot, node));
        } else {
            encode_contacts(out, snapshot, snapshot_contacts(snapshot, column, node));
        }
    }
}

bool history_decode(struct account_decoder *room, struct decoder *in, struct graph *graph,
                    node_id node) {
    if (node >= graph_draft(graph)->node_count) return false;
    uint32_t head = decode_below(in, HEAD_BOUND);
    uint32_t first_seen = head & HEAD_FIRST_SEEN ? decode_below(in, U32_BOUND) : 0;
    struct gained_counts gained = {0};
    struct made_counts made = {0};
    if (head & HEAD_GAINED) {
        decode_bytes(in, &gained.last, sizeof gained.last);
        decode_counts(in, gained.counts, COUNT_OF(gained.counts));
    }
    if (head & HEAD_MADE) {
        decode_bytes(in, &made.last, sizeof made.last);
        decode_counts(in, made.counts, COUNT_OF(made.counts));
    }
    graph_restore_activity(graph, node, first_seen, gained, made);
    if (head & HEAD_ATTRIBUTES) {
        uint32_t count = decode_id_set(room, in, graph_draft(graph)->tags.count);
        if (count > EVENT_MAX_ATTRIBUTES) return false;
        graph_restore_attributes(graph, node, (struct id_block){room->ids, count});
    }
    for (enum column_name column = COLUMN_FIRST_RECORDS; column < SNAPSHOT_COLUMN_COUNT; column++) {
        if (!(head & records_bit(column))) continue;
        if (column == COLUMN_HOLDS) {
            decode_holds(in, graph, node);
        } else {
            decode_contacts(in, graph, column, node);
        }
    }
    return !in->failed;
}

/* Void entries are kept as in encode_contacts(). */
static void encode_log(struct buffer *out, const struct snapshot *snapshot, struct recent_log log,
                       bool (*is_live)(const struct snapshot *, struct recent_entry)) {
    encode_varint(out, log.floor);
    encode_varint(out, log.count);
    for (uint32_t i = 0, time = 0; i < log.count; i++) {
        struct recent_entry entry = log.entries[i];
        bool live = is_live(snapshot, entry);
        encode_time(out, entry.time, &time);
        encode_id(out, live ? entry.user : NO_ID);
        if (!live) continue;
        encode_varint(out, entry.target);
        uint32_t generations =
            (uint32_t)entry.target_generation << GENERATION_BITS | (uint32_t)entry.user_generation;
        encode_varint(out, generations << 1 | entry.counted_before);
    }
}

/* The caller frees the entries. */
static struct recent_log decode_log(struct decoder *in, uint32_t node_count, uint32_t targets) {
    struct recent_log log = {.floor = decode_below(in, U32_BOUND)};
    log.count = decode_count(in, 2);
    if (log.count > 2 * RECENT_KEPT) decoder_fail(in);
    struct recent_entry *entries = mem_zeroed(log.count, sizeof *entries);
    for (uint32_t i = 0, time = 0; i < log.count; i++) {
        entries[i].time = decode_time(in, &time);
        entries[i].user = decode_id(in, node_count);
        if (entries[i].user == NO_ID) continue;
        entries[i].target = decode_below(in, targets);
        uint32_t bits = decode_below(in, U32_BOUND);
        entries[i].counted_before = bits & 1;
        entries[i].user_generation = (bits >> 1) % GENERATION_BOUND;
        entries[i].target_generation = (bits >> 1) / GENERATION_BOUND % GENERATION_BOUND;
    }
    log.entries = entries;
    return log;
}

void timeline_encode(struct buffer *out, const struct snapshot *snapshot) {
    for (int i = 0; i < CLOCK_QUORUM; i++) {
        struct clock_leader leader = snapshot->clock.leaders[i];
        encode_id(out, leader.time ? leader.node : NO_ID);
        encode_varint(out, leader.time);
    }
    encode_varint(out, snapshot->clock.now);
    const struct feedback *feedback = &snapshot->feedback;
    encode_varint(out, feedback->named);
    for (uint32_t i = 0; i < SURFACE_FIRST_NAMED + feedback->named; i++) {
        if (i != SURFACE_NONE) encode_varint(out, feedback->surfaces[i].tag);
        encode_varint(out, feedback->surfaces[i].shown);
        encode_varint(out, feedback->surfaces[i].accepted);
    }
    encode_log(out, snapshot, snapshot->recent_follows, recent_follow_is_live);
    encode_log(out, snapshot, snapshot->recent_posts, recent_post_is_live);
}

bool timeline_decode(struct decoder *in, struct graph *graph) {
    const struct snapshot *draft = graph_draft(graph);
    struct event_clock clock;
    for (int i = 0; i < CLOCK_QUORUM; i++) {
        clock.leaders[i].node = decode_id(in, draft->node_count);
        clock.leaders[i].time =
            decode_below(in, i ? (uint64_t)clock.leaders[i - 1].time + 1 : U32_BOUND);
    }
    clock.now = decode_below(in, U32_BOUND);
    struct feedback feedback = {.named = decode_below(in, SURFACES_NAMED + 1)};
    for (uint32_t i = 0; i < SURFACE_FIRST_NAMED + feedback.named; i++) {
        if (i != SURFACE_NONE) feedback.surfaces[i].tag = decode_below(in, draft->tags.count);
        feedback.surfaces[i].shown = decode_varint(in);
        feedback.surfaces[i].accepted = decode_varint(in);
    }
    struct recent_log follows = decode_log(in, draft->node_count, draft->node_count);
    struct recent_log posts = decode_log(in, draft->node_count, draft->topics.count);
    if (!in->failed) graph_restore_timeline(graph, &clock, &feedback, follows, posts);
    free((void *)follows.entries);
    free((void *)posts.entries);
    return !in->failed;
}
