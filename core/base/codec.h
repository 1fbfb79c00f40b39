/* The binary encoding of everything stored: LEB128 integers and little-endian IEEE numbers. */
#pragma once

#include <math.h>

#include "core/base/buffer.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
               "arrays are stored as they lie in memory");

enum { VARINT_MAX_BYTES = 10 };

static inline void encode_varint(struct buffer *out, uint64_t value) {
    unsigned char *start = (unsigned char *)buffer_reserve(out, VARINT_MAX_BYTES);
    unsigned char *at = start;
    for (; value >= 0x80; value >>= 7) *at++ = (unsigned char)(value | 0x80);
    *at++ = (unsigned char)value;
    out->length += (size_t)(at - start);
}

static inline void encode_signed(struct buffer *out, int64_t value) {
    encode_varint(out, ((uint64_t)value << 1) ^ (value < 0 ? UINT64_MAX : 0));
}

static inline void encode_double(struct buffer *out, double value) {
    buffer_append(out, &value, sizeof value);
}

static inline void encode_text(struct buffer *out, struct text text) {
    encode_varint(out, text.length);
    buffer_add_text(out, text);
}

/* Reading past the end, or a value out of range, sets `failed` and yields zeros from then on, so a
 * decoder checks once, at its end. */
struct decoder {
    const unsigned char *at;
    const unsigned char *end;
    bool failed;
};

static inline struct decoder decoder_of(struct text bytes) {
    const unsigned char *start = (const unsigned char *)(bytes.data ? bytes.data : "");
    return (struct decoder){.at = start, .end = start + bytes.length};
}

static inline size_t decoder_left(const struct decoder *in) {
    return (size_t)(in->end - in->at);
}

static inline void decoder_fail(struct decoder *in) {
    in->failed = true;
    in->at = in->end;
}

/* True when all went well and nothing is left over. */
static inline bool decoder_finished(const struct decoder *in) {
    return !in->failed && in->at == in->end;
}

static inline uint64_t decode_varint(struct decoder *in) {
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64 && in->at < in->end; shift += 7) {
        unsigned char byte = *in->at++;
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80) return value;
    }
    decoder_fail(in);
    return 0;
}

/* A varint that must be less than `bound`. */
static inline uint32_t decode_below(struct decoder *in, uint64_t bound) {
    uint64_t value = decode_varint(in);
    if (value < bound && value <= UINT32_MAX) return (uint32_t)value;
    decoder_fail(in);
    return 0;
}

/* The number of elements that follow, each of at least `element_bytes`. Checked against what is
 * left, so that a damaged count cannot cause a huge allocation. */
static inline uint32_t decode_count(struct decoder *in, size_t element_bytes) {
    uint32_t count = decode_below(in, UINT64_MAX);
    if (count <= decoder_left(in) / element_bytes) return count;
    decoder_fail(in);
    return 0;
}

static inline int64_t decode_signed(struct decoder *in) {
    uint64_t value = decode_varint(in);
    return (int64_t)((value >> 1) ^ (0 - (value & 1)));
}

static inline void decode_bytes(struct decoder *in, void *out, size_t size) {
    if (size == 0) return;
    if (size > decoder_left(in)) {
        decoder_fail(in);
        memset(out, 0, size);
        return;
    }
    memcpy(out, in->at, size);
    in->at += size;
}

static inline double decode_double(struct decoder *in) {
    double value = 0;
    decode_bytes(in, &value, sizeof value);
    return value;
}

/* A double that must be finite and not negative. */
static inline double decode_amount(struct decoder *in) {
    double value = decode_double(in);
    if (isfinite(value) && value >= 0) return value;
    decoder_fail(in);
    return 0;
}

/* Points into the decoder's input. */
static inline struct text decode_text(struct decoder *in) {
    uint32_t length = decode_count(in, 1);
    struct text text = {(const char *)in->at, length};
    in->at += length;
    return text;
}

/* The same into a C string of `size` bytes, cut short if need be. */
static inline void decode_string(struct decoder *in, char *out, size_t size) {
    struct text text = decode_text(in);
    size_t length = MIN(text.length, size - 1);
    memcpy(out, text.data, length);
    out[length] = '\0';
}
