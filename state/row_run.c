#include "state/row_run.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

enum {
    PAGE_BYTES = 2048,
    READ_AHEAD_PAGES = 64,
    WRITE_BYTES = 1 << 20,
    KEYS_PER_LINE = 48,
    /* Most runs are small and each adds to the needless reads, so those with less than this share
     * of the keys get filters of twice the size (Dayan, Athanassoulis and Idreos 2017). */
    SMALL_RUN_ONE_IN = 8,
    HASH_QUEUE = 16,
    HUGE_PAGE_BYTES = 2 << 20,
    GUIDE_STEP = 32,
};

/* Ends the file. The pages come first, then the filter, the index and the separators. */
struct run_footer {
    uint64_t key_count;
    uint64_t line_count;
    uint64_t page_count;
    uint64_t separator_bytes;
    uint64_t checksum; /* Of all but the pages, which have their own. */
};

static uint64_t summary_checksum(const struct row_run *run) {
    uint64_t sum =
        XXH3_64bits_withSeed(run->filter, run->line_count * sizeof *run->filter, run->key_count);
    sum = XXH3_64bits_withSeed(run->pages, (run->page_count + 1) * sizeof *run->pages, sum);
    return XXH3_64bits_withSeed(buffer_text(&run->separators).data, run->separators.length, sum);
}

struct path row_run_path(const struct store *store, uint64_t number) {
    char name[64];
    snprintf(name, sizeof name, "db/" ROW_RUN_PREFIX "%06" PRIu64, number);
    return path_join(store->path.string, name);
}

static enum status damaged(const struct row_run *run, const char *how, struct error *err) {
    char what[96];
    snprintf(what, sizeof what, "db/" ROW_RUN_PREFIX "%06" PRIu64 " is %s", run->number, how);
    return database_damaged(run->store, what, err);
}

static enum status read_at(const struct row_run *run, void *out, size_t size, uint64_t offset,
                           struct error *err) {
    for (size_t done = 0; done < size;) {
        ssize_t got = pread(run->fd, (char *)out + done, size - done, (off_t)(offset + done));
        if (got < 0 && errno == EINTR) continue;
        if (got < 0) return file_error("read", row_run_path(run->store, run->number).string, err);
        if (got == 0) return damaged(run, "cut short", err);
        done += (size_t)got;
    }
    return STATUS_OK;
}

static struct row_run *new_run(struct store *store, int fd) {
    struct row_run *run = mem_alloc(sizeof *run);
    *run = (struct row_run){.store = store, .references = 1, .fd = fd};
    return run;
}

static enum status allocate_filter(struct row_run *run, uint64_t line_count, struct error *err) {
    run->line_count = line_count;
    size_t bytes = line_count * sizeof *run->filter;
    size_t huge_bytes = bytes - bytes % HUGE_PAGE_BYTES;
    void *filter = NULL;
    if (posix_memalign(&filter, huge_bytes ? HUGE_PAGE_BYTES : sizeof *run->filter, bytes) == 0) {
        /* It is read at random, so with small pages every test would also miss the TLB. */
        if (huge_bytes) madvise(filter, huge_bytes, MADV_HUGEPAGE);
        run->filter = filter;
        return STATUS_OK;
    }
    return error_set(err, STATUS_NO_MEMORY, "out of memory for a filter of %" PRIu64 " row keys",
                     line_count * KEYS_PER_LINE);
}

static struct text separator_of(const struct run_page *page, const char *separators) {
    return (struct text){separators + page->separator, page[1].separator - page->separator};
}

static void build_guide(struct row_run *run) {
    struct run_page *entry = run->guide =
        mem_zeroed(run->page_count / GUIDE_STEP + 2, sizeof *entry);
    for (uint64_t page = 0; page < run->page_count; page += GUIDE_STEP) {
        *entry++ = (struct run_page){page, run->guide_separators.length};
        buffer_add_text(&run->guide_separators,
                        separator_of(&run->pages[page], run->separators.data));
    }
    entry->separator = run->guide_separators.length;
}

static enum status read_summary(struct row_run *run, const char *path, struct error *err) {
    struct stat info;
    struct run_footer footer;
    if (run->fd < 0 && errno == ENOENT) return damaged(run, "missing", err);
    if (run->fd < 0 || fstat(run->fd, &info) != 0) return file_error("open", path, err);
    if ((size_t)info.st_size < sizeof footer) return damaged(run, "cut short", err);
    uint64_t end = (uint64_t)info.st_size - sizeof footer;
    TRY(read_at(run, &footer, sizeof footer, end, err));
    uint64_t filter_bytes = footer.line_count * sizeof *run->filter;
    uint64_t index_bytes = (footer.page_count + 1) * sizeof *run->pages;
    if (footer.line_count == 0 || footer.line_count > end || footer.page_count > end ||
        footer.separator_bytes > end || filter_bytes + index_bytes + footer.separator_bytes > end) {
        return damaged(run, "unreadable", err);
    }
    TRY(allocate_filter(run, footer.line_count, err));
    run->key_count = footer.key_count;
    run->page_count = footer.page_count;
    run->pages = mem_alloc(index_bytes);
    run->separators = (struct buffer){mem_alloc(footer.separator_bytes), footer.separator_bytes,
                                      footer.separator_bytes};
    end -= footer.separator_bytes;
    TRY(read_at(run, run->separators.data, footer.separator_bytes, end, err));
    TRY(read_at(run, run->pages, index_bytes, end - index_bytes, err));
    TRY(read_at(run, run->filter, filter_bytes, end - index_bytes - filter_bytes, err));
    if (summary_checksum(run) != footer.checksum) return damaged(run, "unreadable", err);
    build_guide(run);
    return STATUS_OK;
}

/* Seeks from each first byte to the next. */
static enum status find_kinds(struct row_run *run, struct error *err) {
    enum status st = STATUS_OK;
    for (unsigned next = 0; st == STATUS_OK && next <= UCHAR_MAX;) {
        struct run_cursor cursor = {0};
        st = run_cursor_seek(&cursor, run, (struct text){&(char){(char)next}, 1}, err);
        if (cursor.key.length) run->kinds |= key_kind_bit(cursor.key);
        next = (cursor.key.length ? (unsigned char)cursor.key.data[0] : UCHAR_MAX) + 1U;
        run_cursor_free(&cursor);
    }
    return st;
}

enum status row_run_open(struct store *store, uint64_t number, struct row_run **out,
                         struct error *err) {
    struct path path = row_run_path(store, number);
    struct row_run *run = new_run(store, -1);
    run->number = number;
    run->fd = open(path.string, O_RDONLY | O_CLOEXEC);
    enum status st = read_summary(run, path.string, err);
    if (st == STATUS_OK) st = find_kinds(run, err);
    if (st == STATUS_OK) {
        *out = run;
    } else {
        row_run_release(run);
    }
    return st;
}

struct row_run *row_run_retain(struct row_run *run) {
    atomic_fetch_add(&run->references, 1);
    return run;
}

void row_run_release(struct row_run *run) {
    if (run == NULL || atomic_fetch_sub(&run->references, 1) > 1) return;
    if (run->fd >= 0) close(run->fd);
    free(run->filter);
    free(run->pages);
    buffer_free(&run->separators);
    free(run->guide);
    buffer_free(&run->guide_separators);
    free(run);
}

__attribute__((always_inline)) static inline void prefetch_range(const void *begin,
                                                                 const void *end) {
    for (const char *at = begin; at < (const char *)end; at += 64) __builtin_prefetch(at);
}

/* The last of `count` entries whose separator is at most the key, or else the first. */
static const struct run_page *search(const struct run_page *base, uint64_t count,
                                     const char *separators, struct text key) {
    while (count > 1) {
        uint64_t half = count / 2;
        if (text_compare(separator_of(base + half, separators), key) <= 0) base += half;
        count -= half;
    }
    return base;
}

/* The only page that can hold the key. A binary search of the whole index would miss the cache
 * twice at every step. The guide is small enough to stay there, and leaves one stretch to fetch. */
static uint64_t page_of(const struct row_run *run, struct text key) {
    uint64_t stretches = (run->page_count + GUIDE_STEP - 1) / GUIDE_STEP;
    uint64_t first = search(run->guide, stretches, run->guide_separators.data, key)->offset;
    uint64_t count = MIN(run->page_count - first, GUIDE_STEP);
    const struct run_page *stretch = run->pages + first;
    const char *separators = buffer_text(&run->separators).data;
    prefetch_range(stretch, stretch + count);
    prefetch_range(separators + stretch->separator, separators + stretch[count].separator);
    return (uint64_t)(search(stretch, count, separators, key) - run->pages);
}

static enum status read_pages(const struct row_run *run, uint64_t begin, uint64_t end,
                              struct buffer *out, struct error *err) {
    size_t size = run->pages[end].offset - run->pages[begin].offset;
    return read_at(run, buffer_reserve(out, size), size, run->pages[begin].offset, err);
}

/* A page ends with its checksum. The seed is its offset, so a page in the wrong place fails too. */
static enum status open_page(const struct row_run *run, uint64_t page, const char *bytes,
                             struct decoder *out, struct error *err) {
    uint64_t checksum = 0;
    size_t size = run->pages[page + 1].offset - run->pages[page].offset - sizeof checksum;
    memcpy(&checksum, bytes + size, sizeof checksum);
    *out = decoder_of((struct text){bytes, size});
    if (XXH3_64bits_withSeed(bytes, size, run->pages[page].offset) == checksum) return STATUS_OK;
    return damaged(run, "unreadable", err);
}

/* Returns how many bytes the key shares with the one before. */
static inline uint64_t decode_entry(struct decoder *in, struct text *rest, struct text *value) {
    /* Nearly always, each of the three numbers is one byte. */
    const unsigned char *at = in->at;
    if (decoder_left(in) >= 3 + 2 * 0x7f && (at[0] | at[1]) < 0x80 && at[2 + at[1]] < 0x80) {
        *rest = (struct text){(const char *)at + 2, at[1]};
        *value = (struct text){rest->data + rest->length + 1, at[2 + at[1]]};
        in->at += 3 + rest->length + value->length;
        return at[0];
    }
    uint64_t shared = decode_varint(in);
    *rest = decode_text(in);
    *value = decode_text(in);
    return shared;
}

enum status row_run_get(const struct row_run *run, struct text key, struct buffer *room,
                        bool *found, struct text *value, struct error *err) {
    *found = false;
    uint64_t page = page_of(run, key);
    struct decoder in;
    room->length = 0;
    TRY(read_pages(run, page, page + 1, room, err));
    TRY(open_page(run, page, room->data, &in, err));
    /* `matched` is how much of the key the entry before has. An entry that shares more than that
     * with it differs from the key in the same place, and one that shares less is past the key. */
    for (size_t matched = 0; decoder_left(&in) > 0 && !*found;) {
        struct text rest;
        uint64_t shared = decode_entry(&in, &rest, value);
        if (shared > matched) continue;
        if (shared < matched) break;
        matched += row_keys_shared(rest, (struct text){key.data + shared, key.length - shared});
        *found = matched == key.length && matched == shared + rest.length;
    }
    return in.failed ? damaged(run, "unreadable", err) : STATUS_OK;
}

enum status run_cursor_next(struct run_cursor *cursor, struct error *err) {
    const struct row_run *run = cursor->run;
    if (decoder_left(&cursor->page) == 0) {
        uint64_t page = cursor->next_page;
        cursor->key.length = 0;
        if (page == run->page_count) return STATUS_OK;
        if (page >= cursor->read_end) {
            /* Doubling keeps a short scan short. */
            uint64_t count = MAX(2 * (cursor->read_end - cursor->read_begin), 1);
            cursor->read_begin = page;
            cursor->read_end = MIN(page + MIN(count, READ_AHEAD_PAGES), run->page_count);
            TRY(read_pages(run, page, cursor->read_end, &cursor->bytes, err));
        }
        uint64_t skipped = run->pages[page].offset - run->pages[cursor->read_begin].offset;
        TRY(open_page(run, page, cursor->bytes.data + skipped, &cursor->page, err));
        cursor->next_page++;
    }
    struct text rest;
    uint64_t shared = decode_entry(&cursor->page, &rest, &cursor->value);
    if (cursor->page.failed || shared > cursor->key.length) return damaged(run, "unreadable", err);
    cursor->key_room.length = shared;
    buffer_add_text(&cursor->key_room, rest);
    cursor->key = buffer_text(&cursor->key_room);
    return STATUS_OK;
}

enum status run_cursor_seek(struct run_cursor *cursor, const struct row_run *run, struct text from,
                            struct error *err) {
    cursor->run = run;
    cursor->next_page = page_of(run, from);
    do {
        TRY(run_cursor_next(cursor, err));
    } while (cursor->key.length && text_compare(cursor->key, from) < 0);
    return STATUS_OK;
}

void run_cursor_free(struct run_cursor *cursor) {
    buffer_free(&cursor->bytes);
    buffer_free(&cursor->key_room);
}

struct run_writer {
    struct row_run *run;
    struct path path;
    size_t page_capacity;
    uint64_t written;
    struct buffer pending; /* Whole pages, then the open one from `page_start`. */
    size_t page_start;
    struct buffer last_key;
    uint64_t hashes[HASH_QUEUE]; /* Of the last keys, waiting for their lines to reach the cache. */
};

enum status run_writer_open(struct store *store, const char *path, uint64_t max_keys,
                            uint64_t table_keys, struct run_writer **out, struct error *err) {
    int fd = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
    if (fd < 0) return file_error("create", path, err);
    struct run_writer *writer = *out = mem_zeroed(1, sizeof *writer);
    struct row_run *run = writer->run = new_run(store, fd);
    snprintf(writer->path.string, sizeof writer->path.string, "%s", path);
    bool is_small = max_keys < table_keys / SMALL_RUN_ONE_IN;
    TRY(allocate_filter(run, (is_small ? 2 : 1) * max_keys / KEYS_PER_LINE + 1, err));
    memset(run->filter, 0, run->line_count * sizeof *run->filter);
    return STATUS_OK;
}

static void add_to_filter(struct row_run *run, uint64_t hash) {
    struct filter_line *line = row_run_line(run, hash);
    struct filter_line bits = filter_bits(hash);
    for (unsigned word = 0; word < COUNT_OF(line->words); word++) {
        line->words[word] |= bits.words[word];
    }
}

static void index_page(struct run_writer *writer) {
    struct row_run *run = writer->run;
    MEM_RESERVE(run->pages, writer->page_capacity, run->page_count + 1);
    run->pages[run->page_count] =
        (struct run_page){writer->written + writer->page_start, run->separators.length};
}

static void end_page(struct run_writer *writer) {
    struct buffer *out = &writer->pending;
    uint64_t checksum =
        XXH3_64bits_withSeed(out->data + writer->page_start, out->length - writer->page_start,
                             writer->written + writer->page_start);
    buffer_append(out, &checksum, sizeof checksum);
    writer->page_start = out->length;
    writer->run->page_count++;
}

enum status run_writer_add(struct run_writer *writer, struct text key, uint64_t hash,
                           struct text value, struct error *err) {
    struct row_run *run = writer->run;
    struct buffer *out = &writer->pending;
    uint64_t *queued = &writer->hashes[run->key_count % HASH_QUEUE];
    if (run->key_count++ >= HASH_QUEUE) add_to_filter(run, *queued);
    *queued = hash;
    run->kinds |= key_kind_bit(key);
    __builtin_prefetch(row_run_line(run, hash), 1);

    size_t shared = row_keys_shared(buffer_text(&writer->last_key), key);
    if (out->length == writer->page_start) {
        index_page(writer);
        buffer_append(&run->separators, key.data, shared + 1);
        shared = 0;
    }
    struct text rest = {key.data + shared, key.length - shared};
    writer->last_key.length = shared;
    buffer_add_text(&writer->last_key, rest);
    encode_varint(out, shared);
    encode_text(out, rest);
    encode_text(out, value);
    if (out->length - writer->page_start < PAGE_BYTES) return STATUS_OK;
    end_page(writer);
    if (out->length < WRITE_BYTES) return STATUS_OK;

    TRY(file_write_all(run->fd, writer->path.string, buffer_text(out), err));
    /* Or the next sync of the journal could wait behind the whole file. It is only a hint. */
    sync_file_range(run->fd, (off_t)writer->written, (off_t)out->length, SYNC_FILE_RANGE_WRITE);
    writer->written += out->length;
    out->length = writer->page_start = 0;
    return STATUS_OK;
}

static enum status finish(struct run_writer *writer, struct error *err) {
    struct row_run *run = writer->run;
    for (size_t i = 0; i < MIN(run->key_count, HASH_QUEUE); i++) {
        add_to_filter(run, writer->hashes[i]);
    }
    if (writer->pending.length > writer->page_start) end_page(writer);
    index_page(writer);
    build_guide(run);
    struct run_footer footer = {run->key_count, run->line_count, run->page_count,
                                run->separators.length, summary_checksum(run)};
    const struct text parts[] = {
        buffer_text(&writer->pending),
        {(const char *)run->filter, run->line_count * sizeof *run->filter},
        {(const char *)run->pages, (run->page_count + 1) * sizeof *run->pages},
        buffer_text(&run->separators),
        {(const char *)&footer, sizeof footer},
    };
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        TRY(file_write_all(run->fd, writer->path.string, parts[i], err));
    }
    return fsync(run->fd) == 0 ? STATUS_OK : file_error("sync", writer->path.string, err);
}

enum status run_writer_close(struct run_writer *writer, enum status so_far, struct row_run **out,
                             struct error *err) {
    if (writer == NULL) return so_far;
    enum status st = so_far == STATUS_OK ? finish(writer, err) : so_far;
    if (st == STATUS_OK) {
        *out = writer->run;
    } else {
        row_run_release(writer->run);
        unlink(writer->path.string);
    }
    buffer_free(&writer->pending);
    buffer_free(&writer->last_key);
    free(writer);
    return st;
}
