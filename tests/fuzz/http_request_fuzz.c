/* A connection's bytes must be read as the same requests however the network splits them. */
#include <assert.h>

#include "daemon/http/guard.h"
#include "daemon/http/target.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void describe(const struct request *request, struct buffer *out) {
    static const struct guard guards[] = {{.main.length = 0}, {.main = {1, "w"}, .read = {1, "r"}}};
    struct refusal refusal;
    for (size_t i = 0; i < COUNT_OF(guards); i++) {
        buffer_add_decimal(out, guard_admits(&guards[i], request, ACCESS_WRITE, true, &refusal));
    }
    buffer_printf(out, "%s %d ", request->method, request->keep_alive);
    struct target target = {0};
    if (target_parse(&target, buffer_text(&request->target), &refusal.message) == STATUS_OK) {
        for (size_t i = 0; i < target.segment_count; i++) buffer_add_text(out, target.segments[i]);
        for (size_t i = 0; i < target.parameter_count; i++) {
            buffer_add_text(out, target.parameters[i].name);
            buffer_add_text(out, target.parameters[i].value);
        }
    }
    target_free(&target);
    buffer_add_text(out, buffer_text(&request->body));
}

/* Returns whether all of the input was well formed. */
static bool read_requests(struct text all, size_t piece_bytes, struct buffer *out) {
    struct request request = {0};
    request_reset(&request);
    enum request_step step = REQUEST_MORE;
    for (size_t at = 0; at < all.length && step != REQUEST_FAILED; at += piece_bytes) {
        struct text piece = {all.data + at, MIN(piece_bytes, all.length - at)};
        while (piece.length && step != REQUEST_FAILED) {
            struct refusal refusal;
            step = request_feed(&request, &piece, &refusal);
            if (step != REQUEST_END) continue;
            describe(&request, out);
            request_reset(&request);
        }
    }
    request_free(&request);
    return step != REQUEST_FAILED;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct text all = {(const char *)data, size};
    struct buffer whole = {0};
    struct buffer split = {0};
    /* http-parser notices some control characters only at the start of a piece. */
    if (read_requests(all, size, &whole) && read_requests(all, 1 + size % 7, &split)) {
        assert(text_equal(buffer_text(&whole), buffer_text(&split)));
    }
    buffer_free(&whole);
    buffer_free(&split);
    return 0;
}
