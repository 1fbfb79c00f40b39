#include "tests/support/check.h"

#include "core/base/rng.h"
#include "core/base/sort.h"
#include "core/event/names.h"
#include "tools/lab/generate/generator.h"

/* The final state, replayed into a plain matrix. */
struct follow_matrix {
    uint32_t side;
    bool *follows;
    bool *exists;
    uint64_t follow_count, account_count, unfollows, deletes, posts;
};

static bool *cell(const struct follow_matrix *graph, uint32_t user, uint32_t target) {
    return &graph->follows[(size_t)user * graph->side + target];
}

static void apply(struct follow_matrix *graph, struct generated_event event) {
    CHECK(event.user < graph->side, "account %u", event.user);
    graph->exists[event.user] = event.type != EVENT_DELETE;
    graph->posts += event.type == EVENT_POST;
    graph->deletes += event.type == EVENT_DELETE;
    graph->unfollows += event.type == EVENT_UNFOLLOW;
    if (event.type == EVENT_DELETE) memset(cell(graph, event.user, 0), 0, graph->side);
    if (!event_type_has_target(event.type)) return;
    bool *edge = cell(graph, event.user, event.object);
    CHECK(event.user != event.object && *edge == (event.type == EVENT_UNFOLLOW),
          "%u -> %u has no effect", event.user, event.object);
    *edge = event.type == EVENT_FOLLOW;
    graph->exists[event.object] = true;
}

static struct generator *open_generator(struct generator_settings settings) {
    struct error err;
    struct generator *generator = NULL;
    CHECK_OK(generator_create(&settings, &generator, &err));
    return generator;
}

static struct follow_matrix replay_of(struct generator_settings settings) {
    struct generator *generator = open_generator(settings);
    struct follow_matrix state = {.side = settings.accounts + settings.accounts / 8 + 8};
    state.follows = mem_zeroed(state.side, state.side);
    state.exists = mem_zeroed(state.side, 1);
    for (struct generated_event event; generator_next(generator, &event);) apply(&state, event);
    assert_int_equal(generator_progress(generator), settings.follows);
    generator_destroy(generator);
    for (size_t i = 0; i < (size_t)state.side * state.side; i++)
        state.follow_count += state.follows[i];
    for (size_t i = 0; i < state.side; i++) state.account_count += state.exists[i];
    return state;
}

static void replay_free(struct follow_matrix *graph) {
    free(graph->follows);
    free(graph->exists);
}

TEST(counts_are_exact_from_empty_to_complete_graphs) {
    for (uint64_t seed = 0; seed < 300; seed++) {
        struct rng rng = {seed};
        uint32_t accounts = 1 + rng_below(&rng, 60);
        uint32_t most = accounts * (accounts - 1);
        uint32_t follows = seed % 10 == 0
                               ? most
                               : rng_below(&rng, (seed % 2 ? most : MIN(most, 2 * accounts)) + 1);
        struct generator_settings settings = {.accounts = accounts,
                                              .follows = follows,
                                              .topics = 1 + rng_below(&rng, 80),
                                              .posts = seed % 3 ? 2 : 0,
                                              .churn = rng_unit(&rng) / 2,
                                              .seed = seed,
                                              .grouped = seed % 4 == 0};
        struct follow_matrix final = replay_of(settings);
        CHECK(final.follow_count == follows, "seed %" PRIu64, seed);
        if (settings.posts > 0 || follows >= accounts)
            CHECK(final.account_count == accounts, "seed %" PRIu64, seed);
        replay_free(&final);
    }
}

TEST(posts_churn_and_order_leave_the_final_follows_alone) {
    struct generator_settings settings = {
        .accounts = 1500, .follows = 300000, .topics = 5, .seed = 3, .grouped = true};
    struct follow_matrix plain = replay_of(settings);
    settings.posts = 3;
    settings.churn = 0.2;
    settings.grouped = false;
    struct follow_matrix busy = replay_of(settings);
    assert_memory_equal(plain.follows, busy.follows, (size_t)plain.side * plain.side);
    assert_in_range(busy.unfollows, 54000, 66000);
    assert_in_range(busy.posts, 4200, 4800);
    assert_in_range(busy.deletes, 10, 60);
    replay_free(&plain);
    replay_free(&busy);
}

/* The share of pairs among those that `user` follows that are linked. */
static double clustering_of(const struct follow_matrix *graph, uint32_t user) {
    uint32_t followed[64];
    uint32_t count = 0;
    for (uint32_t v = 0; v < graph->side && count < COUNT_OF(followed); v++) {
        if (*cell(graph, user, v)) followed[count++] = v;
    }
    double linked = 0;
    for (uint32_t a = 0; a < count; a++) {
        for (uint32_t b = 0; b < a; b++)
            linked +=
                *cell(graph, followed[a], followed[b]) || *cell(graph, followed[b], followed[a]);
    }
    return count > 1 ? 2 * linked / (count * (count - 1)) : 0;
}

/* In a uniform random graph of this size, reciprocity is 0.01, clustering 0.02, and no account has
 * more than about 40 followers. */
TEST(the_graph_has_hubs_reciprocity_and_triangles) {
    enum { ACCOUNTS = 2000, FOLLOWS = 40000 };
    struct follow_matrix graph = replay_of(
        (struct generator_settings){.accounts = ACCOUNTS, .follows = FOLLOWS, .topics = 8});
    uint32_t followers[ACCOUNTS] = {0};
    double mutual = 0;
    double clustering = 0;
    for (uint32_t u = 0; u < ACCOUNTS; u++) {
        clustering += clustering_of(&graph, u) / ACCOUNTS;
        for (uint32_t v = 0; v < ACCOUNTS; v++) {
            followers[v] += *cell(&graph, u, v);
            mutual += *cell(&graph, u, v) && *cell(&graph, v, u);
        }
    }
    sort_u32(followers, ACCOUNTS);
    CHECK(followers[ACCOUNTS - 1] > 25 * followers[ACCOUNTS / 2], "%u", followers[ACCOUNTS - 1]);
    CHECK(mutual / FOLLOWS > 0.2 && mutual / FOLLOWS < 0.4, "%g", mutual / FOLLOWS);
    CHECK(clustering > 0.15, "%g", clustering);
    replay_free(&graph);
}

TEST(batches_hold_the_same_events_as_text) {
    struct generator_settings settings = {
        .accounts = 5000, .follows = 6000, .topics = 90, .posts = 1, .churn = 0.1};
    struct generator *as_text = open_generator(settings);
    struct generator *as_batch = open_generator(settings);
    struct event_batch batch = {0};
    struct buffer line = {0};
    struct buffer expected = {0};
    for (; generator_write(as_text, 1, GENERATOR_JSONL, &line); line.length = expected.length = 0) {
        event_batch_clear(&batch);
        assert_int_equal(generator_fill(as_batch, 1, 7, &batch), 1);
        const struct event *event = batch.events;
        buffer_printf(&expected, "{\"type\":\"%s\",\"user\":\"%.*s\"", event_type_name(event->type),
                      TEXT_ARG(event_batch_text(&batch, event->user)));
        if (event->target.length)
            buffer_printf(&expected, ",\"target\":\"%.*s\"",
                          TEXT_ARG(event_batch_text(&batch, event->target)));
        if (event->item_count) {
            struct topic_name storage;
            struct text topic = topic_normalize(event_batch_text(&batch, batch.items[0]), &storage);
            buffer_printf(&expected, ",\"topics\":[\"%.*s\"]", TEXT_ARG(topic));
        }
        buffer_add_string(&expected, "}\n");
        assert_string_equal(buffer_string(&line), buffer_string(&expected));
    }
    assert_int_equal(generator_fill(as_batch, 1, 7, &batch), 0);
    event_batch_free(&batch);
    buffer_free(&line);
    buffer_free(&expected);
    generator_destroy(as_text);
    generator_destroy(as_batch);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(counts_are_exact_from_empty_to_complete_graphs),
        cmocka_unit_test(posts_churn_and_order_leave_the_final_follows_alone),
        cmocka_unit_test(the_graph_has_hubs_reciprocity_and_triangles),
        cmocka_unit_test(batches_hold_the_same_events_as_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
