/* The two tasks that write a part's shelves. The reverse lists are made from what the forward task
 * kept, not from the tables, so repeats and pruning are settled once.
 *
 * A summary holds the range of ids, and the attributes and profile topics of each. Then come
 * the numbers of follows and of rows that had an effect, and the two logs. */
#include "core/base/rng.h"
#include "core/build/name_set.h"
#include "core/build/newest.h"
#include "core/build/part_rows.h"
#include "core/graph/activity_edit.h"
#include "core/graph/profile_edit.h"

struct forward_task {
    const struct build_plan *plan;
    struct part_rows rows;
    struct buffer *parts;
    struct buffer *summary;
    struct image_shelf following;
    struct image_shelf labels;
    struct image_shelf blocking;
    struct image_shelf profiles;
    struct image_shelf made;
    struct newest recent_follows;
    struct newest recent_posts;
    uint64_t follow_count;
    uint64_t applied;
    uint64_t digest;
    /* These are for one account at a time. */
    struct ranked_follow *ranked;
    size_t ranked_capacity;
    struct sortable_post *posts;
    size_t post_capacity;
};

static void append_id(struct image_shelf *shelf, uint32_t id) {
    buffer_append(&shelf->data, &id, sizeof id);
}

static uint64_t pair_hash(enum build_table table, node_id user, node_id target) {
    return rng_mix(rng_mix((uint64_t)user << 32 | target) + table);
}

static void send_reverse(struct forward_task *task, enum build_table table, node_id user,
                         node_id target, int64_t time_ms) {
    struct build_row row = {table, target, {.other = user, .time_ms = time_ms}};
    send_row(task->plan, task->parts, row, NULL);
    task->digest += pair_hash(table, user, target);
}

/* Of repeated rows, the earliest made the follow, and the latest gives its label. */
static struct row_list without_repeats(struct row_list list) {
    size_t kept = 0;
    for (size_t i = 0; i < list.count;) {
        struct row_value latest = list.values[i];
        int64_t earliest_ms = latest.time_ms;
        for (i++; i < list.count && list.values[i].other == latest.other; i++) {
            struct row_value value = list.values[i];
            earliest_ms = MIN(earliest_ms, value.time_ms);
            if (value.time_ms > latest.time_ms ||
                (value.time_ms == latest.time_ms && value.extra > latest.extra)) {
                latest = value;
            }
        }
        list.values[kept++] = (struct row_value){latest.other, latest.extra, earliest_ms};
    }
    return (struct row_list){list.values, kept};
}

struct ranked_follow {
    struct row_value value;
    uint64_t lot;
};

static int compare_newest_first(const void *left, const void *right) {
    const struct ranked_follow *a = left;
    const struct ranked_follow *b = right;
    if (a->value.time_ms != b->value.time_ms) return a->value.time_ms > b->value.time_ms ? -1 : 1;
    if (a->lot != b->lot) return a->lot < b->lot ? -1 : 1;
    return (a->value.other > b->value.other) - (a->value.other < b->value.other);
}

/* Ties are drawn by lot from the two names, so that they favour no target, and the next build keeps
 * the same follows. */
static struct row_list only_newest(struct forward_task *task, node_id user, struct row_list list) {
    uint32_t limit = task->plan->rules.max_following;
    if (limit == 0 || list.count <= limit) return list;
    const struct dictionary *names = &task->plan->dictionaries[IMAGE_ACCOUNT_NAMES];
    uint64_t seed = rng_mix(build_name_hash(dictionary_name(names, user)));
    MEM_RESERVE(task->ranked, task->ranked_capacity, list.count);
    for (size_t i = 0; i < list.count; i++) {
        uint64_t hash = build_name_hash(dictionary_name(names, list.values[i].other));
        task->ranked[i] = (struct ranked_follow){list.values[i], rng_mix(seed ^ hash)};
    }
    qsort(task->ranked, list.count, sizeof *task->ranked, compare_newest_first);
    list.count = limit;
    for (size_t i = 0; i < list.count; i++) list.values[i] = task->ranked[i].value;
    part_rows_sort(&task->rows, list);
    return list;
}

static void add_follows(struct forward_task *task, node_id user) {
    struct row_list list = without_repeats(part_rows_sorted(&task->rows, BUILD_FOLLOWS, user));
    list = only_newest(task, user, list);
    struct made_counts made = {0};
    for (size_t i = 0; i < list.count; i++) {
        struct row_value follow = list.values[i];
        append_id(&task->following, follow.other);
        if (follow.extra) {
            append_id(&task->labels, follow.other);
            append_id(&task->labels, follow.extra - 1);
        }
        uint32_t time = seconds_from_ms(follow.time_ms);
        if (time) {
            made_counts_add(&made, time);
            newest_add(&task->recent_follows, user, follow.other, time);
        }
        bool gained = time <= task->plan->horizon;
        send_reverse(task, BUILD_FOLLOWS, user, follow.other, gained ? follow.time_ms : 0);
    }
    buffer_append(&task->made.data, &made, sizeof made);
    task->follow_count += list.count;
    task->applied += list.count;
}

static void add_blocks(struct forward_task *task, node_id user) {
    struct row_list list = without_repeats(part_rows_sorted(&task->rows, BUILD_BLOCKS, user));
    for (size_t i = 0; i < list.count; i++) {
        append_id(&task->blocking, list.values[i].other);
        send_reverse(task, BUILD_BLOCKS, user, list.values[i].other, 0);
    }
    task->applied += list.count;
}

static enum status add_attributes(struct forward_task *task, node_id user, struct error *err) {
    struct row_list list = without_repeats(part_rows_sorted(&task->rows, BUILD_ATTRIBUTES, user));
    if (list.count > EVENT_MAX_ATTRIBUTES) {
        struct text name = dictionary_name(&task->plan->dictionaries[IMAGE_ACCOUNT_NAMES], user);
        return error_set(err, STATUS_TOO_LARGE, "attributes: %s has %zu; the limit is %d",
                         text_quote(name).string, list.count, EVENT_MAX_ATTRIBUTES);
    }
    encode_varint(task->summary, list.count);
    for (size_t i = 0; i < list.count; i++) encode_varint(task->summary, list.values[i].other);
    task->applied += list.count;
    return STATUS_OK;
}

struct sortable_post {
    int64_t time_ms;
    uint32_t *topics; /* Their number, and then those. */
    uint64_t count;
};

/* A full profile evicts its lightest topic, so order matters. Posts with one time go by content. */
static int compare_posts(const void *left, const void *right) {
    const struct sortable_post *a = left;
    const struct sortable_post *b = right;
    if (a->time_ms != b->time_ms) return a->time_ms < b->time_ms ? -1 : 1;
    for (uint32_t i = 0; i <= a->topics[0]; i++) {
        if (a->topics[i] != b->topics[i]) return a->topics[i] < b->topics[i] ? -1 : 1;
    }
    return (a->count > b->count) - (a->count < b->count);
}

static void add_posts(struct forward_task *task, node_id user) {
    struct row_list list = part_rows_sorted(&task->rows, BUILD_POSTS, user);
    if (list.count == 0) {
        encode_varint(task->summary, 0);
        return;
    }
    MEM_RESERVE(task->posts, task->post_capacity, list.count);
    for (size_t i = 0; i < list.count; i++) {
        struct row_value value = list.values[i];
        task->posts[i] = (struct sortable_post){value.time_ms, &task->rows.topics[value.other],
                                                (uint64_t)value.extra + 1};
    }
    qsort(task->posts, list.count, sizeof *task->posts, compare_posts);
    struct heap heap = {0};
    const struct profile *profile = NULL;
    for (size_t i = 0; i < list.count; i++) {
        struct sortable_post post = task->posts[i];
        struct change_batch batch = {.items = post.topics + 1, .rules = task->plan->rules.profile};
        struct change change = {.type = EVENT_POST,
                                .item_count = (uint16_t)post.topics[0],
                                .count = post.count,
                                .time_ms = post.time_ms};
        const struct profile *old = profile;
        profile = profile_apply(&heap, old, &batch, &change,
                                &task->plan->dictionaries[IMAGE_TOPIC_NAMES]);
        heap_retire(&heap, old);
        uint32_t time = seconds_from_ms(post.time_ms);
        for (uint32_t j = 0; time && j < MIN(change.item_count, RECENT_TOPICS_PER_POST); j++) {
            newest_add(&task->recent_posts, user, batch.items[j], time);
        }
    }
    image_append_profile(&task->profiles.data, profile);
    struct topic_set topics = profile_topics(profile);
    encode_varint(task->summary, topics.count);
    for (uint32_t i = 0; i < topics.count; i++) encode_varint(task->summary, topics.ids[i]);
    heap_retire(&heap, profile);
    task->applied += list.count;
}

enum status build_forward(const struct build_plan *plan, struct build_part part,
                          struct image_writer *writer, struct buffer *parts, struct buffer *summary,
                          uint64_t *digest, struct error *err) {
    struct forward_task *task = mem_zeroed(1, sizeof *task);
    task->plan = plan;
    task->parts = parts;
    task->summary = summary;
    task->following.kind = IMAGE_LISTS + COLUMN_FOLLOWING;
    task->labels.kind = IMAGE_LISTS + COLUMN_LABELS;
    task->blocking.kind = IMAGE_LISTS + COLUMN_BLOCKING;
    task->profiles.kind = IMAGE_PROFILES;
    task->made.kind = IMAGE_MADE;
    struct image_shelf *shelves[] = {&task->following, &task->labels, &task->blocking,
                                     &task->profiles, &task->made};
    enum status st = part_rows_read(&task->rows, plan, part, err);
    if (st != STATUS_OK) goto cleanup;
    node_id end = task->rows.end;
    encode_varint(summary, task->rows.first);
    encode_varint(summary, end);
    for (node_id user = task->rows.first; user < end; user++) {
        add_follows(task, user);
        add_blocks(task, user);
        st = add_attributes(task, user, err);
        if (st != STATUS_OK) goto cleanup;
        add_posts(task, user);
        for (size_t i = 0; i < COUNT_OF(shelves); i++) {
            image_end_row(writer, shelves[i], user, end);
        }
    }
    encode_varint(summary, task->follow_count);
    encode_varint(summary, task->applied);
    newest_encode(&task->recent_follows, summary);
    newest_encode(&task->recent_posts, summary);
    *digest += task->digest;
cleanup:
    for (size_t i = 0; i < COUNT_OF(shelves); i++) buffer_free(&shelves[i]->data);
    part_rows_free(&task->rows);
    free(task->recent_follows.entries);
    free(task->recent_posts.entries);
    free(task->ranked);
    free(task->posts);
    free(task);
    return st;
}

struct backward_task {
    struct part_rows rows;
    struct image_shelf followers;
    struct image_shelf blocked_by;
    struct image_shelf gained;
};

enum status build_backward(const struct build_plan *plan, struct build_part part,
                           struct image_writer *writer, uint64_t *digest, struct error *err) {
    struct backward_task *task = mem_zeroed(1, sizeof *task);
    task->followers.kind = IMAGE_LISTS + COLUMN_FOLLOWERS;
    task->blocked_by.kind = IMAGE_LISTS + COLUMN_BLOCKED_BY;
    task->gained.kind = IMAGE_GAINED;
    struct image_shelf *shelves[] = {&task->followers, &task->blocked_by, &task->gained};
    enum status st = part_rows_read(&task->rows, plan, part, err);
    node_id end = task->rows.end;
    for (node_id target = task->rows.first; st == STATUS_OK && target < end; target++) {
        struct row_list list = part_rows_sorted(&task->rows, BUILD_FOLLOWS, target);
        struct gained_counts gained = {0};
        for (size_t i = 0; i < list.count; i++) {
            append_id(&task->followers, list.values[i].other);
            *digest += pair_hash(BUILD_FOLLOWS, list.values[i].other, target);
            uint32_t time = seconds_from_ms(list.values[i].time_ms);
            if (time) gained_counts_add(&gained, time);
        }
        buffer_append(&task->gained.data, &gained, sizeof gained);
        list = part_rows_sorted(&task->rows, BUILD_BLOCKS, target);
        for (size_t i = 0; i < list.count; i++) {
            append_id(&task->blocked_by, list.values[i].other);
            *digest += pair_hash(BUILD_BLOCKS, list.values[i].other, target);
        }
        for (size_t i = 0; i < COUNT_OF(shelves); i++) {
            image_end_row(writer, shelves[i], target, end);
        }
    }
    for (size_t i = 0; i < COUNT_OF(shelves); i++) buffer_free(&shelves[i]->data);
    part_rows_free(&task->rows);
    free(task);
    return st;
}
