#include "core/recommend/holdout.h"

#include "core/topic/label.h"

static const double MUTUAL_RECIPROCITY = 0.9;

enum { RECIPROCITY_SAMPLE = 4096 };

static void *own(struct holdout *holdout, void *block) {
    MEM_RESERVE(holdout->blocks, holdout->block_capacity, holdout->block_count + 1);
    holdout->blocks[holdout->block_count++] = block;
    return block;
}

static void *own_copy(struct holdout *holdout, const void *original, size_t size) {
    return memcpy(own(holdout, mem_alloc(size)), original, size);
}

/* The cell of a node that has a list, with the path to it copied on first use. */
static union cell *writable_cell(struct holdout *holdout, const struct column *original,
                                 struct column *column, node_id node) {
    if (column->shelves == original->shelves) {
        column->shelves =
            own_copy(holdout, original->shelves, original->shelf_count * sizeof *original->shelves);
    }
    uint32_t index = node / COLUMN_SHELF_CELLS;
    struct column_shelf **shelf = (struct column_shelf **)&column->shelves[index];
    if (*shelf == original->shelves[index]) *shelf = own_copy(holdout, *shelf, sizeof **shelf);
    struct column_page **page =
        (struct column_page **)&(*shelf)->pages[node / COLUMN_PAGE_CELLS % COLUMN_SHELF_PAGES];
    if (*page == column_page(original, node)) *page = own_copy(holdout, *page, sizeof **page);
    return &(*page)->cells[node % COLUMN_PAGE_CELLS];
}

/* Removals from one account's list, ascending by target. */
struct removals {
    const struct follow *at;
    const struct follow *end;
};

/* Skips the removals below `id`, and says whether the next is at most `last`. */
static bool removes_within(struct removals *removals, node_id id, node_id last) {
    while (removals->at < removals->end && removals->at->target < id) removals->at++;
    return removals->at < removals->end && removals->at->target <= last;
}

static struct id_span span_without(struct holdout *holdout, struct id_span span,
                                   struct removals *removals) {
    if (!removes_within(removals, span.ids[0], span.ids[span.count - 1])) return span;
    node_id *ids = own(holdout, mem_resize(NULL, span.count, sizeof *ids));
    struct id_span kept = {.ids = ids};
    for (uint32_t i = 0; i < span.count; i++) {
        if (removes_within(removals, span.ids[i], span.ids[i])) continue;
        kept.last = ids[kept.count++] = span.ids[i];
    }
    return kept;
}

static struct id_list list_without(struct holdout *holdout, struct id_list list,
                                   struct removals removals) {
    struct id_span *spans = own(holdout, mem_resize(NULL, list.span_count, sizeof *spans));
    struct id_list kept = {0};
    for (uint32_t i = 0; i < list.span_count; i++) {
        struct id_span span = span_without(holdout, id_list_span(list, i), &removals);
        if (span.count == 0) continue;
        spans[kept.span_count++] = span;
        kept.count += span.count;
    }
    if (kept.span_count == 1) kept.data = spans[0].ids;
    if (kept.span_count > 1) kept.data = spans;
    return kept;
}

static int compare_follows(const void *left, const void *right) {
    const struct follow *a = left;
    const struct follow *b = right;
    if (a->user != b->user) return a->user < b->user ? -1 : 1;
    return (a->target > b->target) - (a->target < b->target);
}

/* Takes each `target` out of its `user`'s list in one column, and returns how many were there. */
static uint64_t remove_from(struct holdout *holdout, const struct snapshot *original,
                            enum column_name name, struct follow *follows, size_t count) {
    qsort(follows, count, sizeof *follows, compare_follows);
    uint64_t removed = 0;
    for (size_t first = 0, end = 0; first < count; first = end) {
        node_id node = follows[first].user;
        while (end < count && follows[end].user == node) end++;
        struct id_list list = snapshot_list(original, name, node);
        if (list.count == 0) continue;
        union cell *cell = writable_cell(holdout, &original->columns[name],
                                         &holdout->snapshot.columns[name], node);
        cell->list = list_without(holdout, list, (struct removals){follows + first, follows + end});
        removed += list.count - cell->list.count;
    }
    return removed;
}

void holdout_init(struct holdout *holdout, const struct snapshot *original,
                  const struct follow *follows, size_t count) {
    *holdout = (struct holdout){.snapshot = *original};
    struct follow *sorted = mem_resize(NULL, count, sizeof *sorted);
    for (size_t i = 0; i < count; i++) sorted[i] = follows[i];
    holdout->snapshot.follow_count -=
        remove_from(holdout, original, COLUMN_FOLLOWING, sorted, count);
    for (size_t i = 0; i < count; i++) {
        sorted[i] = (struct follow){follows[i].target, follows[i].user};
    }
    remove_from(holdout, original, COLUMN_FOLLOWERS, sorted, count);
    free(sorted);
}

void holdout_free(struct holdout *holdout) {
    for (size_t i = 0; i < holdout->block_count; i++) free(holdout->blocks[i]);
    free(holdout->blocks);
    *holdout = (struct holdout){0};
}

topic_id holdout_pick_topic(const struct snapshot *snapshot, struct follow follow,
                            struct rng *rng) {
    struct label_cursor label = label_begin(snapshot, follow.user, follow.target);
    topic_id picked = NO_ID;
    topic_id topic = NO_ID;
    for (uint32_t seen = 1; label_next(&label, &topic); seen++) {
        if (rng_below(rng, seen) == 0) picked = topic;
    }
    return picked;
}

bool holdout_is_mutual(const struct snapshot *snapshot) {
    struct rng rng = {0};
    double follows = 0;
    double returned = 0;
    for (uint32_t i = 0; i < RECIPROCITY_SAMPLE; i++) {
        node_id user = rng_below(&rng, snapshot->node_count);
        struct id_list following = snapshot_following(snapshot, user);
        if (following.count == 0) continue;
        node_id target = id_list_sample(following, rng_next(&rng));
        follows += following.count;
        if (id_list_contains(snapshot_followers(snapshot, user), target)) {
            returned += following.count;
        }
    }
    return returned > MUTUAL_RECIPROCITY * follows;
}
