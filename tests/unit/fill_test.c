/* Filters and the filling of `best`, on graphs that are large enough to reach every tier. */
#include "core/base/rng.h"
#include "core/graph/activity.h"
#include "core/recommend/best.h"
#include "core/recommend/explain.h"
#include "tests/support/check.h"
#include "tests/support/test_graph.h"
#include "tests/support/test_sources.h"

enum { LETTERS = 6, NOW = 1700000000 };

static const struct control unhurried = {0};

/* Bit i of `letters` is the attribute 'a' + i. */
static void give(struct test_graph *test, uint32_t user, unsigned letters) {
    if (letters == 0) return;
    test_graph_event(test, EVENT_ATTRIBUTES, user, 0)->count = 0;
    for (unsigned i = 0; i < LETTERS; i++) {
        if (letters >> i & 1) event_batch_add_item(&test->pending, (struct text){&"abcdef"[i], 1});
    }
}

static void post_at(struct test_graph *test, uint32_t user, uint32_t topic, int64_t seconds) {
    test_graph_post(test, user, topic, 1);
    test->pending.events[test->pending.count - 1].time_ms = 1000 * seconds;
}

struct page {
    struct top_list top;
    struct scored unfinished;
    uint32_t considered; /* Accounts that were given a score. */
};

/* Topics may be NULL. */
static struct page ask(const struct sources *sources, node_id user, const struct filter *filter,
                       const struct text topics[2], uint32_t k, struct scored after) {
    struct error err;
    struct query query;
    struct shortlist *list = mem_zeroed(1, sizeof *list);
    struct page page;
    CHECK_OK(query_init(&query, sources, user, topics, topics ? 2 : 0, &err));
    query.filter = filter;
    query.on_topic = topics != NULL;
    top_list_init(&page.top, k, &sources->snapshot->accounts);
    page.top.after = after;
    best_recommend(&query, list, &page.top);
    top_list_sort(&page.top);
    page.unfinished = query.unfinished;
    page.considered = list->tally.numbers.count - 1;
    query_free(&query);
    shortlist_free(list);
    free(list);
    return page;
}

static const struct scored START = {.id = NO_ID};

static struct text spell(unsigned letters, char out[2 * LETTERS]) {
    size_t length = 0;
    for (unsigned i = 0; i < LETTERS; i++) {
        if (!(letters >> i & 1)) continue;
        if (length > 0) out[length++] = ',';
        out[length++] = (char)('a' + i);
    }
    return (struct text){out, length};
}

TEST(pages_hold_everyone_who_qualifies_once) {
    enum { ACCOUNTS = 30000, PAGE = 3001 };
    static struct {
        unsigned letters;
        unsigned topics;
        bool recent, followed, gone, suspect;
    } model[ACCOUNTS];
    struct rng rng = {1};
    struct test_graph test = test_graph_create(ACCOUNTS);
    struct node_set *suspects = node_set_create(ACCOUNTS, NULL);
    for (uint32_t u = 1; u < ACCOUNTS; u++) {
        model[u].letters = rng_below(&rng, 3) ? rng_below(&rng, 1 << LETTERS) : 0;
        model[u].topics = 1 + rng_below(&rng, 7);
        model[u].recent = rng_below(&rng, 10) < 8;
        model[u].followed = rng_below(&rng, 20) == 0;
        model[u].gone = rng_below(&rng, 50) == 0;
        model[u].suspect = rng_below(&rng, 50) == 0;
        give(&test, u, model[u].letters);
        for (uint32_t t = 0; t < 3; t++) {
            if (model[u].topics >> t & 1) post_at(&test, u, t, NOW - (model[u].recent ? 0 : 9999));
        }
        if (model[u].followed) test_graph_follow(&test, 0, u);
        test_graph_follow(&test, u, rng_below(&rng, u));
        node_set_put(suspects, u, model[u].suspect);
    }
    for (uint32_t u = 1; u < ACCOUNTS; u++) {
        if (model[u].gone) test_graph_event(&test, EVENT_DEACTIVATE, u, 0);
    }
    const struct snapshot *snapshot = test_graph_commit(&test);
    const struct trust *computed = NULL;
    struct error err;
    CHECK_OK(trust_compute(snapshot, TRUST_DEFAULTS, &unhurried, &computed, &err));
    struct trust trust = {
        .vector = computed->vector, .suspects = suspects, .voteless = suspects, .ordinary = 1e-4};
    struct sources sources = test_sources(snapshot, 0, &trust);

    const struct text topics[2] = {text_of("t0"), text_of("t1")};
    for (unsigned round = 0; round < 16; round++) {
        unsigned either = round & 1 ? 1 + rng_below(&rng, 63) : 0;
        unsigned barred = round & 2 ? 1U << rng_below(&rng, LETTERS) : 0;
        bool recent = round & 4;
        bool on_topic = round & 8;
        char spelled[2 * LETTERS];
        struct filter filter = {.snapshot = snapshot};
        if (either) filter_require_any(&filter, spell(either, spelled));
        filter_exclude(&filter, spell(barred, spelled));
        if (recent) filter_active_within(&filter, 1000);

        uint32_t passing = 0;
        uint32_t allowed = 0;
        static bool right[ACCOUNTS];
        for (uint32_t u = 1; u < ACCOUNTS; u++) {
            bool passes = (!either || model[u].letters & either) && !(model[u].letters & barred) &&
                          (!recent || model[u].recent) && !model[u].gone;
            assert_int_equal(filter_allows(&filter, u), passes);
            right[u] = passes && !model[u].followed &&
                       (!on_topic || (model[u].topics & 3 && !model[u].suspect));
            passing += passes;
            allowed += right[u];
        }
        uint32_t visited = 0;
        node_id node = NO_ID;
        for (struct filter_cursor all = {.filter = &filter}; filter_cursor_next(&all, &node);) {
            visited += node != 0;
        }
        assert_true(visited == passing && passing <= filter_upper_bound(&filter));

        struct page whole = ask(&sources, 0, &filter, on_topic ? topics : NULL, ACCOUNTS, START);
        CHECK(whole.top.count == allowed, "round %u: %u of %u", round, whole.top.count, allowed);
        struct scored after = START;
        for (uint32_t at = 0; at < allowed;) {
            struct page page = ask(&sources, 0, &filter, on_topic ? topics : NULL, PAGE, after);
            assert_int_equal(page.top.count, MIN(PAGE, allowed - at));
            for (uint32_t i = 0; i < page.top.count; i++, at++) {
                after = page.top.items[i];
                CHECK(after.id == whole.top.items[at].id && right[after.id], "%u: %u", round, at);
                /* Nobody comes after a suspect but other suspects. */
                assert_true(at < 200 || model[after.id].suspect ||
                            !model[whole.top.items[at - 1].id].suspect);
            }
            top_list_free(&page.top);
        }
        top_list_free(&whole.top);
        filter_free(&filter);
    }
    sources.trust = computed;
    sources_release(&sources);
    shared_release(suspects);
    test_graph_destroy(&test);
}

/* Those who qualify are the newest accounts, which a search by id would reach last. */
TEST(a_page_is_filled_without_a_scan) {
    enum { ACCOUNTS = 600000, FEW = 30, HUB = 0, ASKER = 1, MOST_CONSIDERED = ACCOUNTS / 10 };
    struct test_graph test = test_graph_create(ACCOUNTS);
    for (uint32_t u = 0; u < ACCOUNTS; u++) {
        bool is_new = u >= ACCOUNTS - FEW;
        give(&test, u, is_new ? 2 : 1);
        if (is_new) post_at(&test, u, 0, NOW);
        if (!is_new && u != HUB) test_graph_follow(&test, HUB, u);
    }
    const struct snapshot *snapshot = test_graph_commit(&test);
    struct sources sources = test_sources(snapshot, 0, NULL);
    struct filter filters[4];
    for (size_t i = 0; i < COUNT_OF(filters); i++)
        filters[i] = (struct filter){.snapshot = snapshot};
    filter_require_any(&filters[1], text_of("b"));
    filter_exclude(&filters[2], text_of("a"));
    filter_active_within(&filters[3], 1000);
    for (size_t i = 0; i < COUNT_OF(filters); i++) {
        struct page page = ask(&sources, i ? ASKER : HUB, &filters[i], NULL, 10, START);
        CHECK(page.top.count == 10 && page.top.items[9].id >= ACCOUNTS - FEW, "filter %zu", i);
        assert_in_range(page.considered, 10, MOST_CONSIDERED);
        top_list_free(&page.top);
    }

    struct scored after = START;
    for (unsigned depth = 0; depth < 8; depth++) {
        struct page page = ask(&sources, ASKER, NULL, NULL, 10000, after);
        assert_true(page.top.count == 10000 && page.considered < MOST_CONSIDERED);
        after = page.top.items[page.top.count - 1];
        top_list_free(&page.top);
    }

    /* Before there is a directory, only a scan finds the active ones. It is split among pages. */
    shared_release(sources.directory);
    sources.directory = NULL;
    struct scored resume = START;
    uint32_t found = 0;
    uint32_t pages = 0;
    do {
        struct page page = ask(&sources, ASKER, &filters[3], NULL, 100, resume);
        found += page.top.count;
        resume = page.unfinished;
        top_list_free(&page.top);
    } while (++pages < 10 && resume.id != NO_ID);
    assert_int_equal(found, FEW);
    assert_in_range(pages, 2, 9);

    for (size_t i = 0; i < COUNT_OF(filters); i++) filter_free(&filters[i]);
    sources_release(&sources);
    test_graph_destroy(&test);
}

TEST(the_reasons_of_a_hub_are_sampled) {
    enum { MIDDLES = 30000, STAR = MIDDLES + 1, FAN = MIDDLES + 2 };
    struct test_graph test = test_graph_create(FAN + 1);
    for (uint32_t middle = 1; middle <= MIDDLES; middle++) {
        test_graph_follow(&test, 0, middle);
        test_graph_follow(&test, middle, STAR);
        give(&test, middle, middle <= MIDDLES / 3);
        if (middle % 30 == 0) test_graph_follow(&test, FAN, middle);
        if (middle % 60 == 0) test_graph_follow(&test, middle, FAN);
    }
    test_graph_follow(&test, FAN, 0);
    struct filter filter = {.snapshot = test_graph_commit(&test)};
    filter_exclude(&filter, text_of("a"));
    struct common_accounts common = relationship_of(&filter, 0, STAR, 0).followed_by;
    assert_true(common.estimated && common.named_count == 3 && common.named[0] > MIDDLES / 3);
    assert_in_range(common.count, MIDDLES * 2 / 3 - 300, MIDDLES * 2 / 3 + 300);
    /* With one short list the count is exact, whichever side it is on. */
    assert_int_equal(relationship_of(&filter, FAN, STAR, 0).followed_by.count, 667);
    assert_int_equal(relationship_of(&filter, 0, FAN, 0).followed_by.count, 334);
    filter_free(&filter);
    test_graph_destroy(&test);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pages_hold_everyone_who_qualifies_once),
        cmocka_unit_test(a_page_is_filled_without_a_scan),
        cmocka_unit_test(the_reasons_of_a_hub_are_sampled),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
