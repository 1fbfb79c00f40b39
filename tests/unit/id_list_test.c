/* Lists in every form, against plain sorted arrays. */
#include "core/base/rng.h"
#include "core/base/sort.h"
#include "core/graph/list_edit.h"
#include "tests/support/check.h"

/* Even gaps, a dense run with far outliers, or gaps of every size. */
static uint32_t random_ids(struct rng *rng, uint32_t count, uint32_t *ids) {
    uint32_t range = 2 * count + ((NO_ID - 1000) >> rng_below(rng, 30));
    uint32_t base = rng_below(rng, NO_ID - range);
    uint32_t shape = rng_below(rng, 3);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t id = rng_below(rng, range);
        if (shape == 1 && rng_below(rng, 30)) id = range / 2 + i / 2 * 2 - i % 2;
        ids[i] = base + (shape == 2 ? id >> rng_below(rng, 20) : id);
    }
    return (uint32_t)sort_unique_u32(ids, count);
}

static uint32_t count_below(const uint32_t *ids, uint32_t count, uint32_t id) {
    uint32_t below = 0;
    while (below < count && ids[below] < id) below++;
    return below;
}

static void check_code(const struct elias_fano *code, const uint32_t *ids, uint32_t count,
                       struct rng *rng) {
    uint32_t out[ELIAS_FANO_MAX_IDS + 1];
    for (enum vector_level level = VECTOR_NONE; level <= vector_level(); level++) {
        memset(out, 0xff, sizeof out);
        elias_fano_decode(level, code, count, out);
        assert_memory_equal(out, ids, count * sizeof *ids);
        assert_int_equal(out[count], NO_ID);
    }
    for (uint32_t probe = 0; probe < 12; probe++) {
        uint32_t at = probe < 3 ? count - 1 : probe < 6 ? 0 : rng_below(rng, count);
        uint32_t length = 1 + rng_below(rng, count - at);
        elias_fano_read(code, count, at, length, out);
        assert_memory_equal(out, ids + at, length * sizeof *ids);
        uint32_t id = ids[at] + (probe < 10 ? probe % 3 - 1 : rng_below(rng, ids[count - 1]));
        bool found = false;
        uint32_t below = count_below(ids, count, id);
        assert_int_equal(elias_fano_search(code, count, id, &found), below);
        assert_int_equal(found, below < count && ids[below] == id);
    }
}

/* Blocks have their exact sizes, so that ASan sees a read past them. */
static struct elias_fano *encode(enum vector_level level, const uint32_t *ids, uint32_t count) {
    size_t size = elias_fano_size(ids, count);
    struct elias_fano *code = memset(mem_alloc(size + 8), 0xa5, size + 8);
    elias_fano_encode(level, ids, count, code);
    assert_memory_equal((char *)code + size, "\xa5\xa5\xa5\xa5\xa5\xa5\xa5\xa5", 8);
    return mem_resize(code, size, 1);
}

TEST(every_instruction_set_reads_what_any_wrote) {
    struct rng rng = {1};
    for (int round = 0; round < 6000; round++) {
        uint32_t ids[ELIAS_FANO_MAX_IDS];
        uint32_t wanted = ELIAS_FANO_MIN_IDS + rng_below(&rng, 260);
        uint32_t count = random_ids(&rng, MIN(wanted, COUNT_OF(ids)), ids);
        if (count < ELIAS_FANO_MIN_IDS) continue;
        if (round % 100 == 0) ids[0] = 0, ids[count - 1] = NO_ID - 1;
        struct elias_fano *code = encode(round % (vector_level() + 1), ids, count);
        check_code(code, ids, count, &rng);
        free(code);
    }
}

TEST(splicing_matches_encoding_afresh) {
    struct rng rng = {4};
    uint32_t spliced = 0;
    for (int round = 0; round < 400; round++) {
        uint32_t ids[ELIAS_FANO_MAX_IDS + 1];
        uint32_t count = random_ids(&rng, 17 + rng_below(&rng, ELIAS_FANO_MAX_IDS - 17), ids);
        if (count <= ELIAS_FANO_MIN_IDS) continue;
        struct elias_fano *code = encode(vector_level(), ids, count);
        for (int step = 0; step < 30 && count > ELIAS_FANO_MIN_IDS && count < ELIAS_FANO_MAX_IDS;
             step++) {
            uint32_t near = step % 5 ? rng_below(&rng, count) : count - 1 - step % 2;
            uint32_t id = ids[near] + rng_below(&rng, 2) * (rng_below(&rng, 9) - 4);
            bool found = false;
            uint32_t at = elias_fano_search(code, count, id, &found);
            uint8_t room[ELIAS_FANO_SPLICE_ROOM];
            size_t size = elias_fano_splice(code, count, at, id, !found, room);
            memmove(ids + at + !found, ids + at + found, (count - at - found) * sizeof *ids);
            if (!found) ids[at] = id;
            count += found ? -1U : 1;
            free(code);
            code = size ? memcpy(mem_alloc(size), room, size) : encode(VECTOR_NONE, ids, count);
            spliced += size > 0;
            assert_in_range(size, 0, elias_fano_size(ids, count) + 1);
            check_code(code, ids, count, &rng);
        }
        free(code);
    }
    assert_in_range(spliced, 5000, 12000);
}

TEST(an_id_takes_two_bits_more_than_its_gap) {
    uint32_t ids[200];
    for (uint32_t i = 0; i < COUNT_OF(ids); i++) ids[i] = 5000000 + 4096 * i;
    assert_in_range(elias_fano_size(ids, COUNT_OF(ids)), 200 * 14 / 8, 200 * 14 / 8 + 10);
}

enum { UNIVERSE = 9000, SPACING = 37 };

static void toggle(void *context, node_id id, bool added) {
    bool *members = context;
    CHECK(id % SPACING == 0 && members[id / SPACING] != added, "id %u is reported wrongly", id);
    members[id / SPACING] = added;
}

static void check_runs(struct id_list list, const node_id *ids, struct rng *rng) {
    static node_id out[UNIVERSE];
    uint32_t period = 1 + (rng_below(rng, 3000) >> rng_below(rng, 6));
    uint32_t run = 1 + (rng_below(rng, period) >> rng_below(rng, 8));
    uint32_t phase = rng_below(rng, period);
    uint32_t count = id_list_select_runs(list, phase, period, run, out);
    uint32_t expected = 0;
    for (uint32_t at = 0; at < list.count; at++) {
        if ((at + phase) % period < run) assert_int_equal(out[expected++], ids[at]);
    }
    assert_int_equal(count, expected);
}

static void check_list(struct id_list list, const bool *members, struct rng *rng) {
    static node_id ids[UNIVERSE + 1], copy[UNIVERSE + 1];
    uint32_t count = 0;
    for (uint32_t i = 0; i < UNIVERSE; i++) {
        if (members[i]) ids[count++] = i * SPACING;
    }
    assert_int_equal(list.count, count);
    ids[count] = copy[count] = NO_ID;
    id_list_copy(list, copy);
    assert_memory_equal(copy, ids, (count + 1) * sizeof *ids);
    uint32_t at = 0;
    ID_LIST_FOREACH(id, list) CHECK(id == ids[at++], "at %u", at);
    assert_int_equal(at, count);
    uint32_t blocks = 0;
    ID_LIST_FOREACH_BLOCK(block, list) blocks += block.count > 0;
    assert_int_equal(blocks, id_list_block_count(list));
    for (int probe = 0; probe < 6; probe++) {
        node_id id = rng_below(rng, UNIVERSE * SPACING);
        if (count && probe) {
            at = probe == 1 ? count - 1 : rng_below(rng, count);
            assert_int_equal(id_list_at(list, at), ids[at]);
            id = ids[at] + rng_below(rng, 2);
        }
        at = count_below(ids, count, id);
        assert_int_equal(id_list_contains(list, id), ids[at] == id);
        struct id_cursor cursor = id_list_seek(list, id);
        for (uint32_t end = at + 300; at < end && id_cursor_next(&cursor, &id);)
            CHECK(id == ids[at++], "at %u", at);
        if (ids[at] != NO_ID) assert_true(id_cursor_next(&cursor, &id));
        check_runs(list, ids, rng);
    }
}

/* Ascending edits within a window, some of them to the same id. */
static void edit_at_random(struct heap *heap, struct id_list *list, bool *members, uint32_t reach,
                           uint32_t adding_in_ten, struct rng *rng) {
    static struct list_edit edits[2000];
    static uint32_t places[COUNT_OF(edits)];
    uint32_t count = 1 + (rng_below(rng, MIN(COUNT_OF(edits), 2 * reach)) >> rng_below(rng, 9));
    uint32_t window = 1 + ((reach - 1) >> rng_below(rng, 5));
    uint32_t from = rng_below(rng, reach - window + 1);
    for (uint32_t i = 0; i < count; i++) places[i] = from + rng_below(rng, window);
    sort_u32(places, count);
    for (uint32_t i = 0; i < count; i++) {
        edits[i] = (struct list_edit){.id = places[i] * SPACING,
                                      .present = rng_below(rng, 10) < adding_in_ten};
    }
    list_merge(heap, list, (struct list_layout){1, rng_below(rng, 3) > 0}, edits, count);
    for (uint32_t i = 0; i < count; i++) {
        assert_int_equal(edits[i].changed, members[places[i]] != edits[i].present);
        members[places[i]] = edits[i].present;
    }
}

TEST(a_list_of_mixed_spans_matches_a_set) {
    static const uint32_t reaches[] = {3, 5, 40, 400, 700, 2000, UNIVERSE};
    static bool members[UNIVERSE], before[UNIVERSE];
    struct rng rng = {2};
    for (size_t size = 0; size < COUNT_OF(reaches); size++) {
        struct heap heap = {0};
        struct snapshot draft = {0};
        struct id_list list = {0};
        memset(members, 0, sizeof members);
        for (int round = 0; round < 200; round++) {
            struct version *version = heap_freeze(&heap, &draft);
            struct id_list old = list;
            memcpy(before, members, sizeof before);
            for (uint32_t left = 1 + rng_below(&rng, 3); left > 0; left--) {
                edit_at_random(&heap, &list, members, reaches[size], round % 100 < 30 ? 9 : 0,
                               &rng);
            }
            if (round % 16 == 0)
                list_rewrite(&heap, &list, (struct list_layout){1, round % 32 == 0}, NULL);
            check_list(list, members, &rng);
            check_list(old, before, &rng);
            id_list_diff(old, list, toggle, before);
            assert_memory_equal(before, members, sizeof before);
            snapshot_release(&version->snapshot);
            heap_collect(&heap);
        }
        list_retire(&heap, list);
    }
}

TEST(a_borrowed_array_of_any_length_is_a_list) {
    static node_id ids[UNIVERSE];
    static bool members[UNIVERSE];
    struct rng rng = {3};
    for (uint32_t count = 0; count < UNIVERSE; count += 1 + count / 2) {
        for (uint32_t i = 0; i < count; i++) ids[i] = i * SPACING, members[i] = true;
        check_list(id_list_of(ids, count), members, &rng);
    }
}

TEST(renumbering_reaches_every_form) {
    static node_id ids[1000];
    struct heap heap = {0};
    struct renumbering map;
    renumbering_init(&map, 2 * COUNT_OF(ids));
    for (uint32_t i = 0; i < COUNT_OF(ids); i++) {
        renumbering_drop(&map, 2 * i);
        ids[i] = 2 * i + 1;
    }
    renumbering_seal(&map);
    for (uint32_t count = 0; count < COUNT_OF(ids); count += 1 + count / 2) {
        struct id_list list = list_build(&heap, (struct list_layout){1, count % 2}, ids, count);
        list_rewrite(&heap, &list, (struct list_layout){1, count % 3 > 0}, &map);
        for (uint32_t i = 0; i < count; i++)
            CHECK(id_list_at(list, i) == i && id_list_contains(list, i), "%u of %u", i, count);
        list_retire(&heap, list);
    }
    renumbering_free(&map);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_instruction_set_reads_what_any_wrote),
        cmocka_unit_test(splicing_matches_encoding_afresh),
        cmocka_unit_test(an_id_takes_two_bits_more_than_its_gap),
        cmocka_unit_test(a_list_of_mixed_spans_matches_a_set),
        cmocka_unit_test(a_borrowed_array_of_any_length_is_a_list),
        cmocka_unit_test(renumbering_reaches_every_form),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
