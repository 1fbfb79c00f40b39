/* Files longer than the reader's sample and buffers, in every wrapping. */
#include <iconv.h>

#include <zlib.h>

#include "core/base/rng.h"
#include "tests/support/check.h"
#include "tests/support/read_file.h"

static const struct file_options no_options = {0};

static void add_gzip(struct buffer *out, struct text text) {
    z_stream stream = {.next_in = (Bytef *)text.data, .avail_in = (uInt)text.length};
    CHECK(deflateInit2(&stream, 1, Z_DEFLATED, 16 + MAX_WBITS, 8, Z_DEFAULT_STRATEGY) == Z_OK,
          "init");
    stream.avail_out = (uInt)deflateBound(&stream, text.length);
    stream.next_out = (Bytef *)buffer_reserve(out, stream.avail_out);
    CHECK(deflate(&stream, Z_FINISH) == Z_STREAM_END, "deflate");
    out->length += stream.total_out;
    deflateEnd(&stream);
}

static struct buffer encode(struct text text, const char *encoding) {
    struct buffer out = {0};
    size_t room = 4 * text.length + 4;
    char *to = buffer_reserve(&out, room);
    char *from = (char *)text.data;
    iconv_t converter = iconv_open(encoding, "UTF-8");
    CHECK(iconv(converter, &from, &text.length, &to, &room) == 0, "%s", encoding);
    iconv_close(converter);
    out.length = (size_t)(to - out.data);
    return out;
}

static void check_reads(struct text bytes, size_t piece, struct text events, const char *what) {
    struct reading got = read_file(bytes, no_options, piece);
    CHECK(got.faults.length == 0, "%s: %s", what, buffer_string(&got.faults));
    CHECK(text_equal(buffer_text(&got.events), events), "%s", what);
    reading_free(&got);
}

static void check_fault(struct text bytes, const char *fault, uint64_t good_rows) {
    struct reading got = read_file(bytes, no_options, 0);
    CHECK(strstr(buffer_string(&got.faults), fault), "%s", buffer_string(&got.faults));
    assert_int_equal(got.progress.rows - got.progress.rejected, good_rows);
    reading_free(&got);
}

static void add_rows(struct buffer *file, struct buffer *events, unsigned count) {
    for (unsigned i = 0; i < count; i++) {
        buffer_printf(file, "%u,%u\r\n", i, i * 7919);
        buffer_printf(events, "%sfollow %u %u", events->length ? "; " : "", i, i * 7919);
    }
}

TEST(every_encoding_with_the_first_accent_far_in) {
    static const char *const encodings[] = {"UTF-8",    "CP1252",   "UTF-16",
                                            "UTF-16LE", "UTF-16BE", "UTF-32"};
    struct buffer file = {0};
    struct buffer events = {0};
    add_rows(&file, &events, 20000);
    buffer_add_string(&file, "zoë,€\r\n");
    buffer_add_string(&events, "; follow zoë €");
    for (size_t i = 0; i < COUNT_OF(encodings); i++) {
        struct buffer encoded = encode(buffer_text(&file), encodings[i]);
        check_reads(buffer_text(&encoded), 4099, buffer_text(&events), encodings[i]);
        buffer_free(&encoded);
    }
    file.length -= strlen("zoë,€\r\n");
    buffer_add_string(&file, "zo\xeb,a\n");
    add_rows(&file, &events, 10000);
    buffer_add_string(&file, "zoë,b\n");
    check_fault(buffer_text(&file), ":30002: the file mixes UTF-8", 30001);
    buffer_free(&file);
    buffer_free(&events);
}

TEST(gzip_members_join_and_any_cut_is_an_error) {
    struct buffer packed = {0};
    add_gzip(&packed, text_of("ann,bo\ncy,"));
    size_t first_member = packed.length;
    add_gzip(&packed, text_of("ann\n"));
    check_reads(buffer_text(&packed), 1, text_of("follow ann bo; follow cy ann"), "two members");
    for (size_t length = 2; length < packed.length; length++) {
        if (length != first_member) check_fault((struct text){packed.data, length}, "truncated", 0);
    }
    buffer_append(&packed, "\0\0\0", 3);
    check_reads(buffer_text(&packed), 0, text_of("follow ann bo; follow cy ann"), "padded");
    packed.data[first_member - 6] ^= 1;
    check_fault(buffer_text(&packed), "damaged", 0);
    buffer_free(&packed);
}

TEST(the_header_of_a_joined_file_is_never_a_follow) {
    struct buffer file = {0};
    buffer_add_string(&file, "src,dst\n");
    for (unsigned i = 0; i < 600; i++) {
        if (i == 300) buffer_add_string(&file, "SRC,Dst\n\"src\",\"dst\"\n");
        if (i == 400) buffer_add_string(&file, "dst,src\n");
        buffer_printf(&file, "a%u,b\n", i);
    }
    struct reading got = read_file(buffer_text(&file), no_options, 0);
    assert_non_null(strstr(buffer_string(&got.faults), ":404: \"dst,src\" is the header"));
    assert_non_null(strstr(buffer_string(&got.events), "follow a299 b; follow a300 b"));
    assert_null(strstr(buffer_string(&got.events), "a400"));
    reading_free(&got);
    buffer_free(&file);
}

TEST(an_endless_line_or_quote_costs_one_row) {
    static const char *const starts[] = {"a,b\nx,", "a,b\nx,\"", "{\"src\":1,\"dst\":2}\n{"};
    static const char *const ends[] = {"\r\nc,d\n", "\r\nc,d\n", "\n{\"src\":3,\"dst\":4}"};
    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        struct buffer file = {0};
        buffer_add_string(&file, starts[i]);
        memset(buffer_reserve(&file, 2 * EVENT_MAX_BYTES), 'x', 2 * EVENT_MAX_BYTES);
        file.length += 2 * EVENT_MAX_BYTES;
        buffer_add_string(&file, ends[i]);
        check_fault(buffer_text(&file), ":2: the line is over", 2);
        buffer_free(&file);
    }
}

static void add_random_id(struct buffer *out, struct rng *rng) {
    static const char *const parts[] = {"1",    "20",     "3456789",
                                        "0",    "a",      "Zq",
                                        "e",    "E+",     ".0",
                                        ".",    "-",      "---",
                                        "_",    ":",      "/",
                                        "@",    "'",      "NULL",
                                        "NaN",  "total",  "é",
                                        "[",    "`",      "\x7f",
                                        "user", "target", "0123456789abcdef0123456789abcdef"};
    for (uint32_t count = 1 + rng_below(rng, 3); count > 0; count--) {
        buffer_add_string(out, parts[rng_below(rng, COUNT_OF(parts))]);
    }
}

/* A space in front of a row changes nothing, but keeps it out of the fast lane. */
TEST(the_fast_lane_agrees_with_the_general_path) {
    for (uint64_t seed = 0; seed < 8; seed++) {
        struct rng rng = {seed};
        struct buffer files[2] = {{0}, {0}};
        struct buffer row = {0};
        const char *header = seed % 2 ? "user,target\n" : "target,user\n";
        for (size_t line = 0; line < 3000; line++) {
            row.length = 0;
            if (line % 500 == 0) {
                buffer_add_string(&row, header);
            } else if (line < 300 && seed % 4 < 2) {
                buffer_add_string(&row, "1,2\n");
            } else {
                add_random_id(&row, &rng);
                buffer_add_char(&row, ',');
                add_random_id(&row, &rng);
                buffer_add_string(&row, rng_below(&rng, 2) ? "\n" : "\r\n");
            }
            /* The header in the other order would end the reading. */
            if (text_is(text_trim(buffer_text(&row)), seed % 2 ? "target,user" : "user,target"))
                continue;
            buffer_add_text(&files[0], buffer_text(&row));
            if (!text_is(text_trim(buffer_text(&row)), seed % 2 ? "user,target" : "target,user")) {
                buffer_add_char(&files[1], ' ');
            }
            buffer_add_text(&files[1], buffer_text(&row));
        }
        struct file_options options = {.header = "1"};
        struct reading fast = read_file(buffer_text(&files[0]), options, 0);
        struct reading general = read_file(buffer_text(&files[1]), options, 0);
        CHECK(text_equal(buffer_text(&fast.events), buffer_text(&general.events)) &&
                  text_equal(buffer_text(&fast.faults), buffer_text(&general.faults)),
              "seed %" PRIu64, seed);
        CHECK(fast.progress.rows > 2900 && fast.progress.rejected > 0 &&
                  !strstr(buffer_string(&fast.events), "follow user target;"),
              "seed %" PRIu64, seed);
        reading_free(&fast);
        reading_free(&general);
        buffer_free(&files[0]);
        buffer_free(&files[1]);
        buffer_free(&row);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_encoding_with_the_first_accent_far_in),
        cmocka_unit_test(gzip_members_join_and_any_cut_is_an_error),
        cmocka_unit_test(the_header_of_a_joined_file_is_never_a_follow),
        cmocka_unit_test(an_endless_line_or_quote_costs_one_row),
        cmocka_unit_test(the_fast_lane_agrees_with_the_general_path),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
