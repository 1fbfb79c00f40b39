/* A growing run of bytes. Start from {0}. */
#pragma once

#include "core/base/error.h"
#include "core/base/memory.h"
#include "core/base/text.h"

struct buffer {
    char *data;
    size_t length;
    size_t capacity;
};

/* Room for `extra` more bytes; the caller fills some and adds them to `length`. */
static inline char *buffer_reserve(struct buffer *buffer, size_t extra) {
    if (buffer->data == NULL || buffer->length + extra > buffer->capacity) {
        buffer->data = (char *)mem_grow(buffer->data, &buffer->capacity, buffer->length + extra, 1);
    }
    return buffer->data + buffer->length;
}

static inline void buffer_append(struct buffer *buffer, const void *bytes, size_t length) {
    if (length == 0) return;
    memcpy(buffer_reserve(buffer, length), bytes, length);
    buffer->length += length;
}

static inline void buffer_add_text(struct buffer *buffer, struct text text) {
    buffer_append(buffer, text.data, text.length);
}

static inline void buffer_add_string(struct buffer *buffer, const char *string) {
    buffer_append(buffer, string, strlen(string));
}

static inline void buffer_add_char(struct buffer *buffer, char c) {
    *buffer_reserve(buffer, 1) = c;
    buffer->length++;
}

static inline struct text buffer_text(const struct buffer *buffer) {
    return (struct text){buffer->data ? buffer->data : "", buffer->length};
}

void buffer_add_decimal(struct buffer *buffer, uint64_t value);
void buffer_printf(struct buffer *buffer, const char *format, ...) PRINTF_LIKE(2);

/* The contents with a NUL after them, valid until the buffer next changes. */
const char *buffer_string(struct buffer *buffer);

void buffer_free(struct buffer *buffer);
