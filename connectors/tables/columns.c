#include "connectors/tables/columns.h"

int columns_named(const struct text *names, size_t count, const char *wanted) {
    for (size_t i = 0; i < count; i++) {
        if (text_is_any_case(names[i], wanted)) return (int)i;
    }
    return COLUMN_ABSENT;
}

bool column_to_event_type(struct text value, enum event_type *out) {
    for (*out = 0; *out < EVENT_TYPE_COUNT; ++*out) {
        if (text_is_any_case(value, event_type_name(*out))) return true;
    }
    return false;
}

enum status row_key_keep(struct event_batch *batch, struct text table, struct text key,
                         struct event_text *out, struct error *err) {
    size_t length = table.length + 1 + key.length;
    if (key.length == 0) return error_set(err, STATUS_INVALID, "the row key is empty");
    if (length > EVENT_MAX_ROW_KEY_BYTES) {
        return error_set(err, STATUS_INVALID, "the row key is %zu bytes long; the limit is %d",
                         length, EVENT_MAX_ROW_KEY_BYTES);
    }
    *out = (struct event_text){(uint32_t)batch->text.length, (uint32_t)length};
    buffer_add_text(&batch->text, table);
    buffer_add_char(&batch->text, '/');
    buffer_add_text(&batch->text, key);
    return STATUS_OK;
}
