#include "core/event/names.h"

#include <utf8proc.h>

static bool is_printable_ascii(struct text text) {
    bool printable = true;
    for (size_t i = 0; i < text.length; i++) printable &= (uint8_t)(text.data[i] - 0x20) < 0x5f;
    return printable;
}

enum status account_id_check(struct text id, const char *field, struct error *err) {
    if (id.length == 0) return error_set(err, STATUS_INVALID, "%s is empty", field);
    if (id.length > EVENT_MAX_ID_BYTES) {
        return error_set(err, STATUS_INVALID, "%s is %zu bytes long; the limit is %d", field,
                         id.length, EVENT_MAX_ID_BYTES);
    }
    if (is_printable_ascii(id)) return STATUS_OK;
    for (size_t at = 0; at < id.length;) {
        uint32_t code_point = 0;
        size_t size = text_next_character((struct text){id.data + at, id.length - at}, &code_point);
        if (size == 0 || character_is_control(code_point)) {
            return error_set(err, STATUS_INVALID, "%s %s %s", field, text_quote(id).string,
                             size ? "holds a control character" : "is not UTF-8");
        }
        at += size;
    }
    return STATUS_OK;
}

_Static_assert(EVENT_MAX_TAG_BYTES == EVENT_MAX_ID_BYTES, "tags are checked as ids are");

enum status attribute_check(struct text name, const char *field, struct error *err) {
    TRY(account_id_check(name, field, err));
    if (memchr(name.data, ',', name.length) == NULL) return STATUS_OK;
    return error_set(err, STATUS_INVALID, "%s %s holds a comma", field, text_quote(name).string);
}

static bool is_white_space(uint32_t code_point) {
    utf8proc_category_t category = utf8proc_category((utf8proc_int32_t)code_point);
    return (code_point >= '\t' && code_point <= '\r') || code_point == 0x85 ||
           category == UTF8PROC_CATEGORY_ZS || category == UTF8PROC_CATEGORY_ZL ||
           category == UTF8PROC_CATEGORY_ZP;
}

/* Takes valid UTF-8. */
static struct text strip(struct text text) {
    size_t begin = 0;
    size_t end = 0;
    for (size_t at = 0; at < text.length;) {
        uint32_t code_point = 0;
        size_t size =
            text_next_character((struct text){text.data + at, text.length - at}, &code_point);
        if (!is_white_space(code_point) && (end > 0 || code_point != '#')) {
            if (end == 0) begin = at;
            end = at + size;
        }
        at += MAX(size, 1);
    }
    return (struct text){text.data + begin, end - begin};
}

static struct text keep_lowered(struct text text, struct topic_name *storage) {
    if (text.length > sizeof storage->bytes) text.length = 0;
    for (size_t i = 0; i < text.length; i++) {
        char c = text.data[i];
        storage->bytes[i] = (char)(c >= 'A' && c <= 'Z' ? c + ('a' - 'A') : c);
    }
    return (struct text){storage->bytes, text.length};
}

struct text topic_normalize(struct text raw, struct topic_name *storage) {
    raw = text_trim(raw);
    if (is_printable_ascii(raw)) {
        while (raw.length && (raw.data[0] == '#' || raw.data[0] == ' ')) {
            raw = (struct text){raw.data + 1, raw.length - 1};
        }
        return keep_lowered(raw, storage);
    }
    /* Reordering combining marks is quadratic, and nothing this long can shrink to the limit. */
    if (raw.length > (size_t)16 * EVENT_MAX_TOPIC_BYTES) return (struct text){storage->bytes, 0};
    utf8proc_uint8_t *folded = NULL;
    utf8proc_ssize_t length =
        utf8proc_map((const utf8proc_uint8_t *)raw.data, (utf8proc_ssize_t)raw.length, &folded,
                     UTF8PROC_STABLE | UTF8PROC_COMPOSE | UTF8PROC_COMPAT | UTF8PROC_CASEFOLD);
    if (length < 0) return (struct text){storage->bytes, 0};
    struct text name = keep_lowered(strip((struct text){(char *)folded, (size_t)length}), storage);
    free(folded);
    return name;
}
