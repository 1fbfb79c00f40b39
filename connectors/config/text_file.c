#include "connectors/config/text_file.h"

#include <assert.h>
#include <ctype.h>
#include <errno.h>
#include <stdio.h>

#include <utf8proc.h>

#include "connectors/text/slice.h"

static int32_t unit_at(const struct buffer *bytes, size_t at, bool big_endian) {
    const unsigned char *pair = (const unsigned char *)bytes->data + at;
    return pair[!big_endian] << 8 | pair[big_endian];
}

static enum status from_utf16(struct buffer *bytes, bool big_endian, struct error *err) {
    struct buffer utf8 = {0};
    size_t at = 0;
    for (; at + 2 <= bytes->length; at += 2) {
        int32_t code_point = unit_at(bytes, at, big_endian);
        int32_t low = at + 4 <= bytes->length ? unit_at(bytes, at + 2, big_endian) : 0;
        if ((code_point & 0xfc00) == 0xd800 && (low & 0xfc00) == 0xdc00) {
            code_point = 0x10000 + ((code_point & 0x3ff) << 10 | (low & 0x3ff));
            at += 2;
        }
        if (!utf8proc_codepoint_valid(code_point)) break;
        utf8proc_uint8_t *room = (utf8proc_uint8_t *)buffer_reserve(&utf8, 4);
        utf8.length += (size_t)utf8proc_encode_char(code_point, room);
    }
    bool whole = at == bytes->length;
    buffer_free(bytes);
    *bytes = utf8;
    return whole ? STATUS_OK : error_set(err, STATUS_INVALID, "broken UTF-16 at byte %zu", at);
}

enum status text_file_decode(struct buffer *bytes, struct error *err) {
    /* Without a mark, UTF-16 shows by the zero half of its first character. */
    bool has_pair = bytes->length >= 2;
    bool big_endian =
        text_starts_with(buffer_text(bytes), "\xfe\xff") || (has_pair && bytes->data[0] == '\0');
    bool little_endian =
        text_starts_with(buffer_text(bytes), "\xff\xfe") || (has_pair && bytes->data[1] == '\0');
    if (big_endian || little_endian) TRY(from_utf16(bytes, big_endian, err));

    size_t kept = 0;
    size_t mark_bytes = bytes->length - text_without_mark(buffer_text(bytes)).length;
    for (size_t at = mark_bytes; at < bytes->length; at++) {
        char c = bytes->data[at];
        if (c == '\0') return error_set(err, STATUS_INVALID, "not text: it holds a NUL byte");
        if (c == '\r') {
            c = '\n';
            at += at + 1 < bytes->length && bytes->data[at + 1] == '\n';
        }
        bytes->data[kept++] = c;
    }
    bytes->length = kept;
    return STATUS_OK;
}

enum status text_file_read(const char *path, struct buffer *out, struct error *err) {
    FILE *file = fopen(path, "rbe");
    if (file == NULL) return error_set(err, STATUS_INVALID, "%s", strerror(errno));
    while (!feof(file) && !ferror(file) && out->length <= TEXT_FILE_MAX_BYTES) {
        char *room = buffer_reserve(out, BUFSIZ);
        out->length += fread(room, 1, BUFSIZ, file);
    }
    int failure = ferror(file) ? errno : 0;
    fclose(file);
    if (failure) return error_set(err, STATUS_INVALID, "%s", strerror(failure));
    if (out->length > TEXT_FILE_MAX_BYTES) return error_set(err, STATUS_INVALID, "over 1 MiB long");
    return text_file_decode(out, err);
}

enum status text_file_read_secret(const char *key, const char *path, struct buffer *out,
                                  struct error *err) {
    enum status st = text_file_read(path, out, err);
    struct text secret = text_trim(buffer_text(out));
    if (st == STATUS_OK && secret.length == 0) st = error_set(err, STATUS_INVALID, "it is empty");
    if (st != STATUS_OK) {
        /* What does not look like a path may be the secret itself, written there by mistake. */
        bool is_path = path[0] == '/' || path[0] == '.';
        return error_context(err, st, "%s: cannot use %s", key, is_path ? path : "that file");
    }
    assert(out->data);
    memmove(out->data, secret.data, secret.length);
    out->length = secret.length;
    return STATUS_OK;
}

static bool is_fit_token(struct text token) {
    for (size_t i = 0; i < token.length; i++) {
        if (iscntrl((unsigned char)token.data[i])) return false;
    }
    return token.length <= TOKEN_MAX_BYTES;
}

enum status text_file_read_token(const char *key, const char *path, struct buffer *out,
                                 struct error *err) {
    TRY(text_file_read_secret(key, path, out, err));
    if (is_fit_token(buffer_text(out))) return STATUS_OK;
    return error_set(err, STATUS_INVALID, "%s: %s must hold one line of at most %d bytes", key,
                     path, TOKEN_MAX_BYTES);
}
