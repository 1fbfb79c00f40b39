/* A run: one immutable file of keys and values in key order; private to state/.
 *
 * Its filter and its index of pages stay in memory, about 1.5 bytes a key. Finding a key therefore
 * reads one page, and a key that is absent reads nothing 99 times in 100. docs/storage.md gives the
 * format. Threads: any may read a run at once. */
#pragma once

#include "state/database.h"

/* A key sets one bit in each word of one line, so that a test touches one cache line. */
struct filter_line {
    uint64_t words[8];
};

/* The high half of the hash chooses the line, and the multiplication mixes in the low half. */
static inline struct filter_line filter_bits(uint64_t hash) {
    struct filter_line bits;
    uint64_t mixed = hash * UINT64_C(0x9e3779b97f4a7c15);
    for (unsigned word = 0; word < COUNT_OF(bits.words); word++) {
        bits.words[word] = UINT64_C(1) << (mixed >> (16 + 6 * word) & 63);
    }
    return bits;
}

/* Stands for a key's first byte. Most runs lack the rare kinds of key, and need no test for them.
 */
static inline uint64_t key_kind_bit(struct text key) {
    return UINT64_C(1) << (unsigned char)key.data[0] % 64;
}

/* How many bytes two keys start with alike. */
static inline size_t row_keys_shared(struct text a, struct text b) {
    size_t length = 0;
    size_t limit = MIN(a.length, b.length);
    for (uint64_t x, y; length + sizeof x <= limit; length += sizeof x) {
        memcpy(&x, a.data + length, sizeof x);
        memcpy(&y, b.data + length, sizeof y);
        if (x != y) return length + (size_t)__builtin_ctzll(x ^ y) / 8;
    }
    while (length < limit && a.data[length] == b.data[length]) length++;
    return length;
}

struct run_page {
    uint64_t offset;    /* In the file. */
    uint64_t separator; /* In `separators`: above all earlier keys, and at most the page's first. */
};

struct row_run {
    struct store *store;
    atomic_uint references;
    int fd;
    uint64_t number; /* In the file's name. */
    uint64_t key_count;
    uint64_t kinds; /* The key_kind_bit() of each of its keys. */
    struct filter_line *filter;
    uint64_t line_count;
    struct run_page *pages; /* One more than page_count, to end the last. */
    uint64_t page_count;
    struct buffer separators;
    /* An index of the index, only in memory: a few of its entries, with page numbers as offsets. */
    struct run_page *guide;
    struct buffer guide_separators;
};

#define ROW_RUN_PREFIX "rows-"

struct path row_run_path(const struct store *store, uint64_t number);
enum status row_run_open(struct store *store, uint64_t number, struct row_run **out,
                         struct error *err);
struct row_run *row_run_retain(struct row_run *run);
void row_run_release(struct row_run *run); /* Accepts NULL. */

static inline uint64_t row_run_bytes(const struct row_run *run) {
    return run->pages[run->page_count].offset;
}

static inline struct filter_line *row_run_line(const struct row_run *run, uint64_t hash) {
    return &run->filter[(hash >> 32) * run->line_count >> 32];
}

/* `hash` is the one that the key would have been added with, and `bits` are its filter_bits(). */
static inline bool row_run_may_hold(const struct row_run *run, uint64_t hash,
                                    const struct filter_line *bits) {
    const struct filter_line *line = row_run_line(run, hash);
    uint64_t missing = 0;
    for (unsigned word = 0; word < COUNT_OF(line->words); word++) {
        missing |= bits->words[word] & ~line->words[word];
    }
    return missing == 0;
}

/* Reads one page into `room`, where *value then lies. */
enum status row_run_get(const struct row_run *run, struct text key, struct buffer *room,
                        bool *found, struct text *value, struct error *err);

/* Start from {0}. */
struct run_cursor {
    struct text key; /* Empty past the end. Both last until the cursor moves. */
    struct text value;

    const struct row_run *run;
    uint64_t next_page;
    uint64_t read_begin; /* The pages that `bytes` holds. */
    uint64_t read_end;
    struct buffer bytes;
    struct decoder page;
    struct buffer key_room;
};

/* Moves a new cursor to the first key that is at least `from`. */
enum status run_cursor_seek(struct run_cursor *cursor, const struct row_run *run, struct text from,
                            struct error *err);
enum status run_cursor_next(struct run_cursor *cursor, struct error *err);
void run_cursor_free(struct run_cursor *cursor);

/* Writes a temporary file, for the caller to rename to the run's path. `table_keys` is how many
 * keys all runs hold. */
struct run_writer;
enum status run_writer_open(struct store *store, const char *path, uint64_t max_keys,
                            uint64_t table_keys, struct run_writer **out, struct error *err);
/* Keys must ascend and must not be empty. */
enum status run_writer_add(struct run_writer *writer, struct text key, uint64_t hash,
                           struct text value, struct error *err);
/* Syncs the file and gives its run if `so_far` is STATUS_OK, and else removes it. Frees the writer,
 * which may be NULL after a failure. */
enum status run_writer_close(struct run_writer *writer, enum status so_far, struct row_run **out,
                             struct error *err);
