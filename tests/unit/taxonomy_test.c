#include <unistd.h>

#include "connectors/taxonomy/taxonomy_file.h"
#include "core/base/buffer.h"
#include "tests/support/check.h"

static void check_similarity(const struct taxonomy *taxonomy, const char *a, const char *b,
                             double expected) {
    uint32_t first = taxonomy_find(taxonomy, text_of(a));
    uint32_t second = taxonomy_find(taxonomy, text_of(b));
    double found = taxonomy_similarity(taxonomy, first, second);
    CHECK(fabs(found - expected) < 1e-12, "%s and %s: %g, not %g", a, b, found, expected);
    CHECK(found == taxonomy_similarity(taxonomy, second, first), "%s and %s", a, b);
}

TEST(wu_palmer_over_a_file) {
    const char *file = "\xef\xbb\xbf# music\r\nBebop\tjazz\r\n#Jazz\tmusic\n\nrock\tmusic\n"
                       "fusion\trock\nfusion\tbebop\nrock\tmusic\nmusic\tart\nchess\tgames";
    struct taxonomy *taxonomy = NULL;
    struct error err;
    CHECK_OK(taxonomy_parse(text_of(file), &taxonomy, &err));
    check_similarity(taxonomy, "jazz", "jazz", 1);
    check_similarity(taxonomy, "jazz", "rock", 4.0 / 6);
    check_similarity(taxonomy, "bebop", "art", 2.0 / 5);
    check_similarity(taxonomy, "fusion", "bebop", 8.0 / 9);
    check_similarity(taxonomy, "fusion", "rock", 6.0 / 7);
    check_similarity(taxonomy, "chess", "jazz", 0);
    check_similarity(taxonomy, "unheard", "jazz", 0);
    taxonomy_destroy(taxonomy);
}

static void check_refused(const char *file, const char *cause) {
    struct taxonomy *taxonomy = NULL;
    struct error err = {""};
    CHECK(taxonomy_parse(text_of(file), &taxonomy, &err) == STATUS_INVALID, "%s", cause);
    CHECK(strstr(err.text, cause), "%s", err.text);
}

TEST(a_bad_file_is_refused_with_its_cause) {
    check_refused("x\ta\na\tb\nb\tc\nc\ta\n", "cycle: \"a\" -> \"b\" -> \"c\" -> \"a\"");
    check_refused("a\tA\n", "cycle: \"a\" -> \"a\"");
    check_refused("a\tb\njazz,music\n", "line 2: expected a topic, a tab and its parent");
    check_refused("a\tb\tc\n", "line 1: expected");
    check_refused("a\t#\n", "line 1: \"#\" is empty");
    check_refused("caf\xe9\tdrink\n", "not UTF-8");
    struct buffer deep = {0};
    struct buffer wide = {0};
    for (int i = 0; i < TAXONOMY_MAX_ANCESTORS; i++) {
        buffer_printf(&deep, "t%d\tt%d\n", i, i + 1);
        buffer_printf(&wide, "leaf\tt%d\n", i);
    }
    check_refused(buffer_string(&deep), "\"t0\" has more than 255 ancestors");
    check_refused(buffer_string(&wide), "\"leaf\" has more than 255 ancestors");
    buffer_free(&deep);
    buffer_free(&wide);
}

static enum status parse_tiny_wordnet(const char *pin, struct taxonomy **out, struct error *err) {
    const char *data = "  1 licence\n"
                       "01 03 n 01 entity 0 001 ~ 02 n 0000 | all\n"
                       "02 03 n 01 music 0 001 @ 01 n 0000 | sound\n"
                       "03 03 n 01 rock 0 001 @ 01 n 0000 | stone\n"
                       "04 03 n 02 rock 1 rock_music 0 002 ~ 09 n 0000 @i 02 n 0000 | a genre\n";
    const char *index = "music n 1 1 @ 1 0 02\nrock n 2 2 @ ~ 2 0 03 04\nrock_music n 1 0 1 0 04\n";
    return wordnet_parse(text_of(data), text_of(index), (struct pinned_senses){&pin, pin != NULL},
                         out, err);
}

TEST(a_word_means_its_first_sense_unless_pinned) {
    struct taxonomy *first = NULL;
    struct taxonomy *pinned = NULL;
    struct error err;
    CHECK_OK(parse_tiny_wordnet(NULL, &first, &err));
    CHECK_OK(parse_tiny_wordnet("Rock:2", &pinned, &err));
    check_similarity(first, "rock", "music", 0.5);
    check_similarity(pinned, "rock", "music", 0.8);
    check_similarity(first, "rock music", "rockmusic", 1);
    assert_true(taxonomy_fingerprint(first) != taxonomy_fingerprint(pinned));
    taxonomy_destroy(first);
    taxonomy_destroy(pinned);
    static const char *const refusals[][2] = {{"rock:3", "\"rock\" has no sense 3, only 2"},
                                              {"roll:1", "not a WordNet noun"},
                                              {"rock:0", "such as rock:2"},
                                              {"rock", "such as rock:2"}};
    for (size_t i = 0; i < COUNT_OF(refusals); i++) {
        assert_int_equal(parse_tiny_wordnet(refusals[i][0], &first, &err), STATUS_INVALID);
        CHECK(strstr(err.text, refusals[i][1]), "%s", err.text);
    }
}

TEST(debians_wordnet) {
    if (access("/usr/share/wordnet/data.noun", R_OK) != 0) {
        print_message("wordnet-base is not installed\n");
        skip();
    }
    struct taxonomy *taxonomy = NULL;
    struct error err;
    CHECK_OK(wordnet_read("/usr/share/wordnet", (struct pinned_senses){0}, &taxonomy, &err));
    check_similarity(taxonomy, "dog", "cat", 6.0 / 7);
    check_similarity(taxonomy, "car", "automobile", 1);
    taxonomy_destroy(taxonomy);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(wu_palmer_over_a_file),
        cmocka_unit_test(a_bad_file_is_refused_with_its_cause),
        cmocka_unit_test(a_word_means_its_first_sense_unless_pinned),
        cmocka_unit_test(debians_wordnet),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
