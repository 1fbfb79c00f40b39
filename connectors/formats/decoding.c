#include "connectors/formats/decoding.h"

#include <math.h>

#include "connectors/text/timestamp.h"
#include "core/event/names.h"

static struct text decimal(uint64_t size, bool negative, struct digits *storage) {
    char *end = storage->bytes + sizeof storage->bytes;
    char *at = end;
    do {
        *--at = (char)('0' + size % 10);
        size /= 10;
    } while (size);
    if (negative) *--at = '-';
    return (struct text){at, (size_t)(end - at)};
}

bool field_to_text(struct json_value value, struct digits *storage, struct text *out) {
    uint64_t positive = 0;
    int64_t negative = 0;
    if (json_to_u64(value, &positive)) {
        *out = decimal(positive, false, storage);
    } else if (json_to_i64(value, &negative)) {
        *out = decimal(0 - (uint64_t)negative, true, storage);
    } else {
        return json_to_text(value, out);
    }
    return true;
}

bool field_to_time(struct json_value value, int64_t *ms) {
    int64_t whole = 0;
    double real = 0;
    if (json_to_i64(value, &whole)) {
        *ms = timestamp_from_epoch(whole);
    } else if (json_to_double(value, &real)) {
        *ms = timestamp_from_real_epoch(real);
    } else {
        return timestamp_parse(json_text(value), ms);
    }
    return true;
}

enum status field_text(struct json_value value, const char *field, struct digits *storage,
                       struct text *out, struct error *err) {
    if (field_to_text(value, storage, out)) return STATUS_OK;
    if (!json_is_set(value)) return error_set(err, STATUS_INVALID, "%s is missing", field);
    return error_set(err, STATUS_INVALID, "%s must be a string or an integer, not %s", field,
                     json_kind_name(value));
}

enum status field_keep_id(struct decoding *in, struct json_value value, const char *field,
                          struct event_text *out, struct error *err) {
    struct digits storage;
    struct text id;
    TRY(field_text(value, field, &storage, &id, err));
    TRY(account_id_check(id, field, err));
    *out = event_batch_keep(in->batch, id);
    return STATUS_OK;
}

enum status field_add_topics(struct decoding *in, struct json_value list, const char *field,
                             struct error *err) {
    if (json_is_set(list) && json_kind(list) != JSON_ARRAY) {
        return error_set(err, STATUS_INVALID, "%s must be an array of strings, not %s", field,
                         json_kind_name(list));
    }
    for (struct json_cursor item = json_walk(list); json_next(&item);) {
        struct text topic;
        if (!json_to_text(item.value, &topic)) {
            return error_set(err, STATUS_INVALID, "%s must hold strings, not %s", field,
                             json_kind_name(item.value));
        }
        TRY(event_batch_add_topic(in->batch, topic, 0, err));
    }
    return STATUS_OK;
}

enum status field_count(struct json_value value, const char *field, uint64_t *out,
                        struct error *err) {
    if (!json_is_set(value)) return STATUS_OK;
    double count = 0;
    if (!json_to_double(value, &count) || count < 1 || count > UINT32_MAX ||
        count != floor(count)) {
        return error_set(err, STATUS_INVALID, "%s must be a whole number from 1 to %u", field,
                         UINT32_MAX);
    }
    *out = (uint64_t)count;
    return STATUS_OK;
}
