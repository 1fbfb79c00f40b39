/* The image builder, against the live graph fed the same rows in order of time. */
#include "core/build/build.h"

#include <stdio.h>

#include "core/base/rng.h"
#include "core/build/newest.h"
#include "core/graph/attributes.h"
#include "core/graph/graph.h"
#include "core/image/reader.h"
#include "tests/support/check.h"

static const int64_t start_ms = 1700000000000;
static const int64_t day_ms = 86400000;

struct row {
    enum event_type type;
    uint32_t user;
    uint32_t target;
    uint32_t items[6];
    uint32_t item_count;
    uint32_t count;
    int64_t time_ms;
};

struct rows {
    struct row *items; /* In order of time. Only follows share one. */
    uint32_t count;
};

struct shape {
    uint32_t accounts;
    uint32_t rows;
    uint32_t untimed; /* The first this many rows have no time. */
    uint32_t step_ms;
    uint32_t far_ahead; /* The last this many are follows by one account, a year later. */
};

static uint32_t skewed(struct rng *rng, uint32_t bound) {
    return rng_below(rng, 1 + rng_below(rng, 1 + rng_below(rng, bound)));
}

static struct rows random_rows(struct shape shape, struct rng *rng) {
    static const enum event_type types[] = {EVENT_FOLLOW, EVENT_FOLLOW, EVENT_FOLLOW,
                                            EVENT_POST,   EVENT_BLOCK,  EVENT_ATTRIBUTES};
    struct rows rows = {mem_zeroed(shape.rows, sizeof *rows.items), shape.rows};
    int64_t time_ms = start_ms;
    for (uint32_t i = 0; i < shape.rows; i++) {
        struct row *row = &rows.items[i];
        /* Half the rows fall on a few accounts, for long lists, repeats and full profiles. */
        uint32_t users = rng_below(rng, 2) ? shape.accounts : MIN(shape.accounts, 40);
        time_ms += 1 + rng_below(rng, shape.step_ms);
        *row = (struct row){.type = types[rng_below(rng, COUNT_OF(types))],
                            .user = rng_below(rng, users),
                            .target = skewed(rng, shape.accounts),
                            .count = 1,
                            .time_ms = time_ms};
        if (i < shape.untimed) {
            row->type = EVENT_FOLLOW;
            row->time_ms = 0;
            continue;
        }
        if (i + shape.far_ahead >= shape.rows) {
            *row =
                (struct row){.target = row->target, .count = 1, .time_ms = time_ms + 365 * day_ms};
        }
        if (row->type == EVENT_POST) row->count += rng_below(rng, 3);
        if (row->type == EVENT_BLOCK || (row->type == EVENT_FOLLOW && rng_below(rng, 4))) continue;
        row->item_count = rng_below(rng, COUNT_OF(row->items) + 1);
        for (uint32_t j = 0; j < row->item_count; j++) {
            row->items[j] = skewed(rng, row->type == EVENT_POST ? 5000 : 12);
        }
    }
    return rows;
}

static struct text numbered(char buffer[16], char letter, uint32_t number) {
    return (struct text){buffer, (size_t)snprintf(buffer, 16, "%c%u", letter, number)};
}

static void add_row(struct event_batch *batch, const struct row *row) {
    char name[32];
    struct event *event = event_batch_add(batch, row->type);
    event->user = event_batch_keep(batch, numbered(name, 'u', row->user));
    if (event_type_has_target(row->type)) {
        event->target = event_batch_keep(batch, numbered(name, 'u', row->target));
    }
    event->time_ms = row->time_ms;
    event->count = row->type == EVENT_ATTRIBUTES ? 0 : row->count;
    for (uint32_t i = 0; i < row->item_count; i++) {
        event_batch_add_item(batch, numbered(name, 't', row->items[i]));
    }
}

static struct graph *live_graph(struct rows rows, struct profile_rules rules) {
    struct graph *graph = graph_create(1);
    struct event_batch batch = {0};
    for (uint32_t i = 0; i < rows.count; i++) add_row(&batch, &rows.items[i]);
    graph_ingest(graph, &batch, rules);
    event_batch_free(&batch);
    return graph;
}

/* Running the stages. */

enum { MOST_TASKS = 8, MOST_FILES = 2 * MOST_TASKS + 2 };

struct built {
    struct buffer files[MOST_FILES];
    uint32_t file_count;
    struct image_sections sections;
    const struct snapshot *snapshot;
};

static enum status append_bytes(void *buffer, struct text bytes, struct error *err) {
    (void)err;
    buffer_add_text(buffer, bytes);
    return STATUS_OK;
}

static struct image_writer *next_file(struct built *built) {
    CHECK(built->file_count < MOST_FILES, "too many parts");
    return image_writer_create(
        (struct image_sink){append_bytes, &built->files[built->file_count++]});
}

static void end_file(struct image_writer *writer) {
    struct error err;
    CHECK_OK(image_writer_finish(writer, NULL, &err));
    image_writer_destroy(writer);
}

/* By sender, then receiver. */
struct mail {
    struct buffer blocks[MOST_TASKS][MOST_TASKS];
    struct text inbox[MOST_TASKS];
};

static struct build_part collect(struct mail *mail, uint32_t receiver, struct rng *rng) {
    uint32_t order[MOST_TASKS] = {0, 1, 2, 3, 4, 5, 6, 7};
    rng_shuffle(rng, order, MOST_TASKS);
    for (int i = 0; i < MOST_TASKS; i++)
        mail->inbox[i] = buffer_text(&mail->blocks[order[i]][receiver]);
    return (struct build_part){receiver, mail->inbox, MOST_TASKS};
}

static void mail_free(struct mail *mail) {
    for (int from = 0; from < MOST_TASKS; from++) {
        for (int to = 0; to < MOST_TASKS; to++) buffer_free(&mail->blocks[from][to]);
    }
}

/* Deals the rows to `tasks` chunks at random. */
static void build(struct built *built, struct rows rows, struct build_rules rules, uint32_t tasks,
                  struct rng *rng) {
    struct error err;
    *built = (struct built){0};
    uint32_t *order = mem_resize(NULL, rows.count, sizeof *order);
    for (uint32_t i = 0; i < rows.count; i++) order[i] = i;
    rng_shuffle(rng, order, rows.count);
    struct buffer names[MOST_TASKS] = {0};
    struct buffer packed[MOST_TASKS] = {0};
    struct mail buckets = {0};
    for (uint32_t task = 0; task < tasks; task++) {
        struct event_batch batch = {0};
        for (uint32_t i = task; i < rows.count; i += tasks) add_row(&batch, &rows.items[order[i]]);
        struct chunk *chunk = chunk_create();
        CHECK_OK(chunk_add(chunk, &batch, &err));
        chunk_finish(chunk, &names[task], &packed[task]);
        chunk_destroy(chunk);
        event_batch_free(&batch);
        CHECK_OK(build_split_names(buffer_text(&names[task]), tasks, buckets.blocks[task], &err));
    }
    free(order);

    struct assembly *assembly = assembly_create(rules);
    struct buffer passed = {0};
    for (uint32_t bucket = 0; bucket < tasks; bucket++, passed.length = 0) {
        CHECK_OK(
            build_merge_names(collect(&buckets, bucket, rng).blocks, MOST_TASKS, &passed, &err));
        CHECK_OK(assembly_add_names(assembly, buffer_text(&passed), &err));
    }
    struct image_writer *writer = next_file(built);
    uint32_t parts = assembly_plan(assembly, tasks, writer, &passed);
    end_file(writer);
    struct build_plan *plan = NULL;
    CHECK_OK(
        build_plan_open(buffer_text(&passed), buffer_text(&built->files[0]), true, &plan, &err));
    CHECK(parts == plan->part_count && parts <= MOST_TASKS, "%u parts", parts);

    struct mail forward = {0};
    struct mail backward = {0};
    uint64_t digests[2] = {0};
    for (uint32_t task = 0; task < tasks; task++) {
        CHECK_OK(build_route(plan, buffer_text(&names[task]), buffer_text(&packed[task]),
                             forward.blocks[task], &err));
        buffer_free(&names[task]);
        buffer_free(&packed[task]);
    }
    for (uint32_t part = 0; part < parts; part++) {
        passed.length = 0;
        writer = next_file(built);
        CHECK_OK(build_forward(plan, collect(&forward, part, rng), writer, backward.blocks[part],
                               &passed, &digests[0], &err));
        end_file(writer);
        CHECK_OK(assembly_add_summary(assembly, buffer_text(&passed), &err));
    }
    for (uint32_t part = 0; part < parts; part++) {
        writer = next_file(built);
        CHECK_OK(build_backward(plan, collect(&backward, part, rng), writer, &digests[1], &err));
        end_file(writer);
    }
    CHECK(digests[0] == digests[1], "the two directions differ");
    writer = next_file(built);
    CHECK_OK(assembly_finish(assembly, rows.count, writer, &err));
    end_file(writer);
    build_plan_close(plan);
    assembly_destroy(assembly);
    buffer_free(&passed);
    mail_free(&buckets);
    mail_free(&forward);
    mail_free(&backward);

    struct text files[MOST_FILES];
    for (uint32_t i = 0; i < built->file_count; i++) files[i] = buffer_text(&built->files[i]);
    CHECK_OK(image_sections_add(&built->sections, files, built->file_count, &err));
    CHECK_OK(image_map_graph(&built->sections, &built->snapshot, &err));
    CHECK_OK(image_verify(built->snapshot, &(struct control){0}, &err));
}

static void built_free(struct built *built) {
    image_unmap_graph(built->snapshot);
    image_sections_free(&built->sections);
    for (uint32_t i = 0; i < built->file_count; i++) buffer_free(&built->files[i]);
}

/* Comparing by name. image_verify() has checked the reverse lists and the indexes. */

struct comparison {
    const struct snapshot *live;
    const struct snapshot *image;
    uint64_t seed;
};

#define SAME(condition, node)                                                                      \
    CHECK(condition, "seed %" PRIu64 ", account %s", pair->seed,                                   \
          snapshot_name(pair->live, node).data)

static uint32_t in_image(const struct comparison *pair, enum name_kind kind, uint32_t id) {
    struct text name = dictionary_name(snapshot_names(pair->live, kind), id);
    uint32_t found = dictionary_find(snapshot_names(pair->image, kind), name);
    CHECK(found != NO_ID, "seed %" PRIu64 ": the image lacks %s", pair->seed, name.data);
    return found;
}

static bool near(double a, double b, double tolerance) {
    return fabs(a - b) <= tolerance * fmax(a, b) + 1e-25;
}

static void compare_lists(const struct comparison *pair, node_id node, node_id twin) {
    for (enum column_name name = 0; name < COLUMN_LABELS; name++) {
        struct id_list expected = snapshot_list(pair->live, name, node);
        struct id_list list = snapshot_list(pair->image, name, twin);
        SAME(list.count == expected.count, node);
        ID_LIST_FOREACH(other, expected) {
            SAME(id_list_contains(list, in_image(pair, NAME_ACCOUNT, other)), node);
        }
    }
    ID_LIST_FOREACH(target, snapshot_following(pair->live, node)) {
        struct topic_set expected = snapshot_explicit_label(pair->live, node, target);
        struct topic_set label =
            snapshot_explicit_label(pair->image, twin, in_image(pair, NAME_ACCOUNT, target));
        SAME(label.count == expected.count, node);
        for (uint32_t i = 0; i < expected.count; i++) {
            SAME(topic_set_find(label, in_image(pair, NAME_TOPIC, expected.ids[i])) != NO_ID, node);
        }
    }
    struct id_block tags =
        attribute_set_members(pair->live, snapshot_attribute_set(pair->live, node));
    uint32_t set = snapshot_attribute_set(pair->image, twin);
    SAME(attribute_set_members(pair->image, set).count == tags.count, node);
    for (uint32_t i = 0; i < tags.count; i++) {
        SAME(attribute_set_has(pair->image, set, in_image(pair, NAME_TAG, tags.ids[i])), node);
    }
}

static void compare_history(const struct comparison *pair, node_id node, node_id twin) {
    const struct profile *expected = snapshot_profile(pair->live, node);
    const struct profile *profile = snapshot_profile(pair->image, twin);
    SAME(profile->posts == expected->posts && profile->latest_ms == expected->latest_ms, node);
    SAME(profile->count == expected->count && near(profile->total, expected->total, 1e-12), node);
    for (uint32_t i = 0; i < expected->count; i++) {
        topic_id topic = in_image(pair, NAME_TOPIC, profile_topics(expected).ids[i]);
        SAME(near(profile_share(profile, topic), profile_share_at(expected, i), 1e-12), node);
    }
    SAME(snapshot_first_seen(pair->image, twin) == snapshot_first_seen(pair->live, node), node);
    struct activity a = snapshot_activity(pair->live, node);
    struct activity b = snapshot_activity(pair->image, twin);
    SAME(a.last_follow == b.last_follow && a.last_gained == b.last_gained, node);
    SAME(near(a.made_2d, b.made_2d, 1e-4) && near(a.made_30d, b.made_30d, 1e-4), node);
    for (int i = 0; i < HALF_LIFE_COUNT; i++) SAME(near(a.gained[i], b.gained[i], 1e-4), node);
}

static uint64_t entry_hash(node_id user, uint32_t target, uint32_t time) {
    return rng_mix(rng_mix((uint64_t)user << 32 | target) + time);
}

/* As multisets, since the order within a second is not kept. */
static void compare_logs(const struct comparison *pair, struct recent_log expected,
                         struct recent_log log, enum name_kind targets) {
    CHECK(log.count == expected.count && log.floor == expected.floor, "seed %" PRIu64, pair->seed);
    uint64_t difference = 0;
    for (uint32_t i = 0; i < log.count; i++) {
        struct recent_entry entry = expected.entries[i];
        difference += entry_hash(in_image(pair, NAME_ACCOUNT, entry.user),
                                 in_image(pair, targets, entry.target), entry.time);
        entry = log.entries[i];
        difference -= entry_hash(entry.user, entry.target, entry.time);
        CHECK(i == 0 || log.entries[i - 1].time <= entry.time, "seed %" PRIu64, pair->seed);
    }
    CHECK(difference == 0, "seed %" PRIu64, pair->seed);
}

static void compare_graphs(const struct comparison *pair) {
    const struct snapshot *live = pair->live;
    const struct snapshot *image = pair->image;
    CHECK(image->account_count == live->account_count &&
              image->follow_count == live->follow_count && image->seq == live->seq &&
              snapshot_clock(image) == snapshot_clock(live),
          "seed %" PRIu64, pair->seed);
    for (int i = 0; i < CLOCK_QUORUM; i++) {
        CHECK(image->clock.leaders[i].time == live->clock.leaders[i].time, "seed %" PRIu64,
              pair->seed);
    }
    for (node_id node = 0; node < live->node_count; node++) {
        compare_lists(pair, node, in_image(pair, NAME_ACCOUNT, node));
        compare_history(pair, node, in_image(pair, NAME_ACCOUNT, node));
    }
    compare_logs(pair, live->recent_follows, image->recent_follows, NAME_ACCOUNT);
    compare_logs(pair, live->recent_posts, image->recent_posts, NAME_TOPIC);
}

static void check_same_sections(const struct built *a, const struct built *b, uint64_t seed) {
    CHECK(a->sections.count == b->sections.count, "seed %" PRIu64, seed);
    for (size_t i = 0; i < a->sections.count; i++) {
        struct image_section section = a->sections.items[i];
        CHECK(text_equal(section.bytes, image_section(&b->sections, section.kind, section.index)),
              "seed %" PRIu64 ", section %u %u", seed, section.kind, section.index);
    }
}

TEST(an_image_is_the_live_graph_for_any_number_of_tasks) {
    static const struct shape shapes[] = {
        {.accounts = 1, .rows = 5, .step_ms = 1000},
        {.accounts = 3, .rows = 60, .step_ms = 9000000}, /* Too few to set the clock. */
        {.accounts = 30, .rows = 400, .untimed = 400, .step_ms = 1},
        {.accounts = 60, .rows = 3000, .untimed = 300, .step_ms = 20000000, .far_ahead = 5},
        {.accounts = 500, .rows = 4000, .step_ms = 200},
        {.accounts = 20000, .rows = 40000, .untimed = 4000, .step_ms = 400000, .far_ahead = 20},
    };
    uint32_t most_files = 0;
    for (uint64_t seed = 0; seed < 2 * COUNT_OF(shapes); seed++) {
        struct rng rng = {seed};
        struct rows rows = random_rows(shapes[seed / 2], &rng);
        struct build_rules rules = {.profile = {seed % 2 ? 64 : 5, seed % 3 ? 30 : 0}};
        struct graph *graph = live_graph(rows, rules.profile);
        struct built whole;
        build(&whole, rows, rules, 1, &rng);
        compare_graphs(&(struct comparison){graph_draft(graph), whole.snapshot, seed});
        for (uint32_t tasks = 2 + seed % 2; tasks <= MOST_TASKS; tasks += 5) {
            struct built spread;
            build(&spread, rows, rules, tasks, &rng);
            check_same_sections(&whole, &spread, seed);
            most_files = MAX(most_files, spread.file_count);
            built_free(&spread);
        }
        built_free(&whole);
        graph_destroy(graph);
        free(rows.items);
    }
    CHECK(most_files >= 2 + 2 * 4, "no graph was cut into four parts");
}

TEST(rows_with_one_time_give_one_image_in_any_order) {
    struct rng rng = {1};
    struct rows rows =
        random_rows((struct shape){.accounts = 50, .rows = 6000, .step_ms = 1}, &rng);
    for (uint32_t i = 0; i < rows.count; i++) rows.items[i].time_ms = start_ms;
    struct build_rules rules = {.profile = {4, 30}, .max_following = 7};
    struct built first;
    struct built second;
    build(&first, rows, rules, 1, &rng);
    build(&second, rows, rules, 4, &rng);
    check_same_sections(&first, &second, 1);
    built_free(&first);
    built_free(&second);
    free(rows.items);
}

TEST(a_limit_keeps_the_newest_follows) {
    enum { ACCOUNTS = 300, LIMIT = 50 };
    struct rng rng = {2};
    struct rows rows =
        random_rows((struct shape){.accounts = ACCOUNTS, .rows = 20000, .step_ms = 5}, &rng);
    struct built built;
    build(&built, rows, (struct build_rules){{64, 30}, LIMIT}, 3, &rng);

    static uint32_t made_as[ACCOUNTS][ACCOUNTS]; /* The user's how-manieth follow; 0 for none. */
    uint32_t made[ACCOUNTS] = {0};
    for (const struct row *row = rows.items; row < rows.items + rows.count; row++) {
        if (row->type != EVENT_FOLLOW || row->user == row->target) continue;
        if (!made_as[row->user][row->target]) made_as[row->user][row->target] = ++made[row->user];
    }
    CHECK(made[0] > LIMIT && made[ACCOUNTS - 1] < LIMIT, "the limit must bind some accounts only");
    char name[32];
    for (uint32_t user = 0; user < ACCOUNTS; user++) {
        node_id node = snapshot_find_account(built.snapshot, numbered(name, 'u', user));
        for (uint32_t target = 0; target < ACCOUNTS; target++) {
            node_id other = snapshot_find_account(built.snapshot, numbered(name, 'u', target));
            bool newest = made_as[user][target] && made_as[user][target] + LIMIT > made[user];
            CHECK(id_list_contains(snapshot_following(built.snapshot, node), other) == newest,
                  "u%u to u%u", user, target);
        }
    }
    CHECK(built.snapshot->recent_follows.count == built.snapshot->follow_count,
          "dropped, yet logged");
    built_free(&built);
    free(rows.items);
}

TEST(a_long_log_keeps_its_newest_however_it_is_shared) {
    enum { KEPT = 2 * RECENT_KEPT, ENTRIES = 2 * KEPT + 1000, TIED = 7 };
    struct newest whole = {0};
    struct newest shares[2] = {0};
    for (uint32_t i = 0; i < ENTRIES; i++) {
        uint32_t user = (uint32_t)((uint64_t)i * 7919 % ENTRIES);
        newest_add(&whole, user, 0, 1 + user / TIED);
        newest_add(&shares[i % 5 != 0], user, 0, 1 + user / TIED);
    }
    struct newest merged = {0};
    for (size_t i = 0; i < COUNT_OF(shares); i++) {
        struct buffer bytes = {0};
        newest_encode(&shares[i], &bytes);
        struct decoder in = decoder_of(buffer_text(&bytes));
        newest_merge(&merged, &in);
        CHECK(decoder_finished(&in), "share %zu", i);
        buffer_free(&bytes);
        free(shares[i].entries);
    }
    struct recent_log expected = newest_log(&whole);
    struct recent_log log = newest_log(&merged);
    CHECK(log.count == KEPT && expected.count == KEPT && log.floor == expected.floor, "%u",
          log.count);
    CHECK(log.floor == 1 + (ENTRIES - KEPT) / TIED, "floor %u", log.floor);
    for (uint32_t i = 0; i < KEPT; i++) {
        CHECK(log.entries[i].user == expected.entries[i].user &&
                  log.entries[i].time == 1 + (ENTRIES - KEPT + i) / TIED,
              "entry %u", i);
    }
    free(whole.entries);
    free(merged.entries);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_image_is_the_live_graph_for_any_number_of_tasks),
        cmocka_unit_test(rows_with_one_time_give_one_image_in_any_order),
        cmocka_unit_test(a_limit_keeps_the_newest_follows),
        cmocka_unit_test(a_long_log_keeps_its_newest_however_it_is_shared),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
