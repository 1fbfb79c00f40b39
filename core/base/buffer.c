#include "core/base/buffer.h"

#include <stdarg.h>
#include <stdio.h>

void buffer_add_decimal(struct buffer *buffer, uint64_t value) {
    char digits[20];
    size_t at = sizeof digits;
    do {
        digits[--at] = (char)('0' + value % 10);
        value /= 10;
    } while (value);
    buffer_append(buffer, digits + at, sizeof digits - at);
}

void buffer_printf(struct buffer *buffer, const char *format, ...) {
    for (size_t room = 128;;) {
        va_list args;
        va_start(args, format);
        int size = vsnprintf(buffer_reserve(buffer, room), room, format, args);
        va_end(args);
        if (size < 0) return;
        if ((size_t)size < room) {
            buffer->length += (size_t)size;
            return;
        }
        room = (size_t)size + 1;
    }
}

const char *buffer_string(struct buffer *buffer) {
    *buffer_reserve(buffer, 1) = '\0';
    return buffer->data;
}

void buffer_free(struct buffer *buffer) {
    free(buffer->data);
    *buffer = (struct buffer){0};
}
