#include "core/graph/reclaim.h"

#include <assert.h>

#include "core/base/sort.h"
#include "core/graph/draft.h"

static void keep_topics(struct renumbering *map, struct topic_set topics) {
    for (uint32_t i = 0; i < topics.count; i++) renumbering_keep(map, topics.ids[i]);
}

struct reclaim_plan reclaim_plan_create(const struct snapshot *snapshot) {
    struct reclaim_plan plan;
    renumbering_init(&plan.accounts, snapshot->node_count);
    renumbering_init(&plan.topics, snapshot->topics.count);
    for (topic_id topic = 0; topic < snapshot->topics.count; topic++) {
        if (snapshot_posters(snapshot, topic).count == 0) renumbering_drop(&plan.topics, topic);
    }
    for (node_id node = 0; node < snapshot->node_count; node++) {
        if (snapshot_account(snapshot, node).state == ACCOUNT_DELETED)
            renumbering_drop(&plan.accounts, node);
    }
    bool *label_seen = mem_zeroed(snapshot->labels.count, sizeof *label_seen);
    for (node_id node = 0; node < snapshot->node_count; node++) {
        struct id_map_cursor cursor = {.map = snapshot_labels(snapshot, node)};
        for (uint32_t target = 0, label = 0; id_map_next(&cursor, &target, &label);) {
            renumbering_keep(&plan.accounts, target);
            if (label_seen[label]) continue;
            label_seen[label] = true;
            keep_topics(&plan.topics, snapshot_label_topics(snapshot, label));
        }
    }
    free(label_seen);
    for (uint32_t i = 0; i < snapshot->recent_posts.count; i++) {
        struct recent_entry entry = snapshot->recent_posts.entries[i];
        if (recent_post_is_live(snapshot, entry)) renumbering_keep(&plan.topics, entry.target);
    }
    renumbering_seal(&plan.accounts);
    renumbering_seal(&plan.topics);
    return plan;
}

void reclaim_plan_free(struct reclaim_plan *plan) {
    renumbering_free(&plan->accounts);
    renumbering_free(&plan->topics);
}

/* The hashes of reclaimed names. */

bool snapshot_was_reclaimed(const struct snapshot *snapshot, struct text name) {
    if (snapshot->reclaimed_count == 0) return false;
    uint64_t hash = dictionary_hash(&snapshot->accounts, name);
    return bsearch(&hash, snapshot->reclaimed_hashes, snapshot->reclaimed_count, sizeof hash,
                   compare_u64) != NULL;
}

void graph_restore_reclaimed_name(struct graph *graph, struct text name) {
    MEM_RESERVE(graph->reclaimed.hashes, graph->reclaimed.capacity, graph->reclaimed.count + 1);
    graph->reclaimed.hashes[graph->reclaimed.count++] =
        dictionary_hash(&graph->draft.accounts, name);
}

static void show_reclaimed_names(struct graph *graph) {
    size_t count = graph->reclaimed.capacity = graph->reclaimed.count;
    graph->reclaimed.hashes = mem_resize(graph->reclaimed.hashes, count, sizeof(uint64_t));
    qsort(graph->reclaimed.hashes, count, sizeof(uint64_t), compare_u64);
    graph->draft.reclaimed_hashes = graph->reclaimed.hashes;
    graph->draft.reclaimed_count = count;
}

void graph_restore_reclaimed(struct graph *graph, struct renumbering serials, uint64_t deletions) {
    graph->draft.serials = serials;
    graph->draft.deletions += deletions;
    show_reclaimed_names(graph);
}

void draft_delete_reclaimed(struct graph *graph, node_id first) {
    struct snapshot *draft = &graph->draft;
    for (node_id node = first; draft->reclaimed_count && node < draft->accounts.count; node++) {
        if (!snapshot_was_reclaimed(draft, dictionary_name(&draft->accounts, node))) continue;
        draft_set_state(graph, node, ACCOUNT_DELETED);
        draft_cell(graph, COLUMN_ACCOUNTS, node)->account.life += ACCOUNT_STATE_BOUND;
        draft->deletions++;
    }
}

/* Renumbering. The maps keep the order of ids, so every sorted list stays sorted. */

/* No profile or label names an unused topic. */
static void renumber_topics(struct topic_set topics, const struct renumbering *map) {
    for (uint32_t i = 0; i < topics.count; i++) {
        ((topic_id *)topics.ids)[i] = renumbered_id(map, topics.ids[i]);
        assert(topics.ids[i] != NO_ID);
    }
}

/* A void contact stays, since its time still tells when its owner last acted. */
static void renumber_contacts(struct id_list list, const struct renumbering *map) {
    struct contact *contacts = (struct contact *)list.data;
    for (uint32_t i = 0; i < list.count; i++)
        contacts[i].other = renumbered_id(map, contacts[i].other);
}

static void renumber_holds(struct heap *heap, struct id_list *list, const struct renumbering *map) {
    struct hold *holds = (struct hold *)list->data;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < list->count; i++) {
        holds[i].target = renumbered_id(map, holds[i].target);
        if (holds[i].target != NO_ID) holds[kept++] = holds[i];
    }
    list->count = kept;
    if (kept > 0) return;
    list_retire(heap, *list);
    *list = (struct id_list){0};
}

/* Labels are interned afresh, which also drops those that no follow has any more. */
static void renumber_labels(struct graph *graph, const struct renumbering *topics) {
    struct snapshot old = graph->draft;
    struct dictionary_builder old_labels = graph->labels;
    old_labels.view = &old.labels;
    dictionary_init(&graph->heap, &graph->labels, &graph->draft.labels, old.labels.seed);
    graph->labels.holds_ids = true;
    uint32_t *new_label = mem_resize(NULL, old.labels.count, sizeof *new_label);
    memset(new_label, 0xff, old.labels.count * sizeof *new_label);
    for (node_id node = 0; node < old.node_count; node++) {
        struct id_list pairs = snapshot_labels(&old, node).pairs;
        for (uint32_t i = 0; i < pairs.span_count; i++) {
            struct id_span span = id_list_span(pairs, i);
            for (size_t at = 0; at < span.count; at++) {
                uint32_t *label = (uint32_t *)span.data + 2 * at + 1;
                if (new_label[*label] == NO_ID) {
                    struct topic_set set = snapshot_label_topics(&old, *label);
                    renumber_topics(set, topics);
                    new_label[*label] = draft_label(graph, set);
                }
                *label = new_label[*label];
            }
        }
    }
    free(new_label);
    dictionary_retire(&graph->heap, &old_labels);
}

/* Moves each cell, and the counts behind it, to its new id, and renumbers what it points to. */
static void renumber_column(struct graph *graph, enum column_name name,
                            const struct reclaim_plan *plan) {
    static const struct renumbering unchanged = {0};
    const struct renumbering *owners = name == COLUMN_POSTERS       ? &plan->topics
                                       : name == COLUMN_SET_HOLDERS ? &unchanged
                                                                    : &plan->accounts;
    struct column old = graph->draft.columns[name];
    graph->draft.columns[name] = (struct column){0};
    for (uint32_t id = 0; id < old.shelf_count * COLUMN_SHELF_CELLS; id++) {
        const struct column_page *page = column_page(&old, id);
        if (page == &column_empty_page || renumbering_drops(owners, id)) continue;
        union cell cell = page->cells[id % COLUMN_PAGE_CELLS];
        if (name == COLUMN_ACCOUNTS) {
            if (cell.account.profile)
                renumber_topics(profile_topics(cell.account.profile), &plan->topics);
        } else if (name == COLUMN_HOLDS) {
            renumber_holds(&graph->heap, &cell.list, &plan->accounts);
        } else if (name >= COLUMN_FIRST_RECORDS) {
            renumber_contacts(cell.list, &plan->accounts);
        } else {
            list_rewrite(&graph->heap, &cell.list, draft_layout(graph, name), &plan->accounts);
        }
        if (page->time_bytes == 0 && cell.list.count == 0 &&
            (name != COLUMN_ACCOUNTS || id >= owners->bound))
            continue;
        size_t counts_bytes = page->time_bytes / COLUMN_PAGE_CELLS;
        uint32_t new_id = renumbered_id(owners, id);
        struct column_page *new_page = draft_page(graph, name, new_id, page->time_bytes);
        new_page->cells[new_id % COLUMN_PAGE_CELLS] = cell;
        memcpy((char *)new_page->gained + new_id % COLUMN_PAGE_CELLS * counts_bytes,
               (const char *)page->gained + id % COLUMN_PAGE_CELLS * counts_bytes, counts_bytes);
    }
    column_retire(&graph->heap, &old);
}

static void renumber_log(struct graph *graph, struct recent_log *log,
                         const struct renumbering *users, const struct renumbering *targets) {
    struct recent_log old = *log;
    *log = (struct recent_log){.floor = old.floor};
    for (uint32_t i = 0; i < old.count; i++) {
        struct recent_entry entry = old.entries[i];
        entry.user = renumbered_id(users, entry.user);
        entry.target = renumbered_id(targets, entry.target);
        if (entry.user != NO_ID && entry.target != NO_ID) draft_log(graph, log, entry);
    }
    heap_retire(&graph->heap, old.entries);
}

static void renumber_names(struct graph *graph, enum name_kind kind,
                           const struct renumbering *map) {
    if (map->dropped_count == 0) return;
    struct dictionary_builder *names = &graph->names[kind];
    struct dictionary old = *names->view;
    struct dictionary_builder old_names = *names;
    old_names.view = &old;
    dictionary_init(&graph->heap, names, names->view, old.seed);
    for (uint32_t id = 0; id < old.count; id++) {
        if (!renumbering_drops(map, id))
            dictionary_intern(&graph->heap, names, dictionary_name(&old, id));
    }
    dictionary_retire(&graph->heap, &old_names);
}

void graph_reclaim(struct graph *graph, const struct reclaim_plan *plan) {
    struct snapshot *draft = &graph->draft;
    /* With no version left, whatever is retired is freed at once. */
    snapshot_release(graph->published);
    graph->published = NULL;
    heap_collect(&graph->heap);
    assert(graph->heap.newest == NULL && plan->accounts.bound == draft->accounts.count);

    struct renumbering serials;
    renumbering_init(&serials, snapshot_serial(draft, draft->node_count));
    for (uint32_t serial = 0; serial < serials.bound; serial++) {
        node_id node = snapshot_node_of_serial(draft, serial);
        if (node != NO_ID && !renumbering_drops(&plan->accounts, node)) continue;
        renumbering_drop(&serials, serial);
        if (node != NO_ID) graph_restore_reclaimed_name(graph, snapshot_name(draft, node));
    }
    renumbering_seal(&serials);
    renumbering_free(&draft->serials);
    draft->serials = serials;
    show_reclaimed_names(graph);

    renumber_labels(graph, &plan->topics);
    for (enum column_name name = 0; name < SNAPSHOT_COLUMN_COUNT; name++) {
        if (name != COLUMN_SETS_WITH) renumber_column(graph, name, plan);
    }
    renumber_log(graph, &draft->recent_follows, &plan->accounts, &plan->accounts);
    renumber_log(graph, &draft->recent_posts, &plan->accounts, &plan->topics);
    for (int i = 0; i < CLOCK_QUORUM; i++) {
        struct clock_leader *leader = &draft->clock.leaders[i];
        leader->node = renumbered_id(&plan->accounts, leader->node);
    }
    renumber_names(graph, NAME_ACCOUNT, &plan->accounts);
    renumber_names(graph, NAME_TOPIC, &plan->topics);

    free(graph->topic_positions);
    free(graph->active_bits);
    graph->topic_positions = NULL;
    graph->active_bits = NULL;
    graph->topic_position_count = graph->active_words = 0;
    for (node_id node = 0; node < draft->accounts.count; node++) {
        if (snapshot_is_active(draft, node)) draft_set_state(graph, node, ACCOUNT_ACTIVE);
    }
    graph_publish(graph);
}
