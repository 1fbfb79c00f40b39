/* bench_event_lines KIND ROWS: writes the request bodies of the benchmark of events, each after a
 * line with its number of events and of bytes. Python would take longer to make an event than the
 * daemon takes to store it. */
#include <stdio.h>

#include "core/base/buffer.h"

enum { BATCH_EVENTS = 20000, FOLLOWS_EACH = 50, MAX_IMPRESSIONS = 5000000, MAX_DELETES = 500000 };

enum row_key { KEY_NONE, KEY_TABLE, KEY_JETSTREAM };

static const struct line_kind {
    const char *name;
    enum row_key key;
    unsigned shown; /* Targets to an impression; 0 for a follow. */
    bool deletes;
} kinds[] = {
    {.name = "follow"},
    {.name = "shown", .shown = 1},
    {.name = "shown-5", .shown = 5},
    {.name = "table", .key = KEY_TABLE},
    {.name = "table-delete", .key = KEY_TABLE, .deletes = true},
    {.name = "jetstream", .key = KEY_JETSTREAM},
    {.name = "jetstream-delete", .key = KEY_JETSTREAM, .deletes = true},
};

static void add_number(struct buffer *out, const char *before, uint64_t number, const char *after) {
    buffer_add_string(out, before);
    buffer_add_decimal(out, number);
    buffer_add_string(out, after);
}

static void add_padded(struct buffer *out, uint64_t number, unsigned base, size_t width) {
    char *digits = memset(buffer_reserve(out, width), '0', width);
    out->length += width;
    for (; number; number /= base) digits[--width] = "0123456789abcdef"[number % base];
}

static void add_line(struct buffer *out, const struct line_kind *kind, uint64_t row,
                     uint64_t accounts) {
    uint64_t user = row * 2654435761 % 4294967291 % accounts;
    if (kind->deletes) {
        buffer_add_string(out, "{\"type\":\"unfollow\"");
    } else if (kind->shown) {
        add_number(out, "{\"type\":\"shown\",\"user\":\"", user, "\",\"targets\":[");
        for (uint64_t i = row; i < row + kind->shown; i++)
            add_number(out, i > row ? ",\"" : "\"", i * 2246822519 % 4294967279 % accounts, "\"");
        buffer_add_string(out, "],\"surface\":\"sidebar\"");
    } else {
        add_number(out, "{\"type\":\"follow\",\"user\":\"", user, "\"");
        add_number(out, ",\"target\":\"", row * 2246822519 % 4294967279 % accounts, "\"");
    }
    if (kind->key == KEY_TABLE) {
        add_number(out, ",\"row_key\":\"follows/", row, "\",\"row_schema\":\"public\"");
    } else if (kind->key == KEY_JETSTREAM) {
        buffer_add_string(out, ",\"row_key\":\"follow/did:plc:");
        add_padded(out, user, 10, 24);
        buffer_add_string(out, "/3l");
        add_padded(out, row, 16, 11);
        add_number(out, "\",\"version\":", (UINT64_C(1) << 60) + row, "");
    }
    buffer_add_string(out, "}\n");
}

int main(int argc, char **argv) {
    const struct line_kind *kind = NULL;
    for (size_t i = 0; argc == 3 && i < COUNT_OF(kinds); i++) {
        if (strcmp(argv[1], kinds[i].name) == 0) kind = &kinds[i];
    }
    uint64_t rows = 0;
    if (kind == NULL || !text_to_u64(text_of(argv[2]), &rows) || rows == 0 || rows > INT32_MAX) {
        fprintf(stderr, "usage: %s KIND ROWS\n", argv[0]);
        return 2;
    }
    uint64_t count = kind->deletes ? MIN(rows / 10, MAX_DELETES)
                     : kind->shown ? MIN(rows, MAX_IMPRESSIONS) / kind->shown
                                   : rows;
    /* Steps of a prime above `rows` scatter the deletes, and never meet a row twice. */
    uint64_t step = kind->deletes ? 3266489917 : MAX(kind->shown, 1);
    struct buffer body = {0};
    for (uint64_t first = 0; first < count; first += BATCH_EVENTS) {
        uint64_t end = MIN(first + BATCH_EVENTS, count);
        body.length = 0;
        for (uint64_t i = first; i < end; i++)
            add_line(&body, kind, i * step % rows, MAX(rows / FOLLOWS_EACH, 100));
        printf("%zu %zu\n", (size_t)(end - first), body.length);
        fwrite(body.data, 1, body.length, stdout);
    }
    buffer_free(&body);
    return fflush(stdout) != 0 || ferror(stdout);
}
