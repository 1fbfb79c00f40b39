#include "daemon/http/call.h"

#include <assert.h>

#include "connectors/text/slice.h"
#include "daemon/http/exchange.h"

/* Large enough to make a system call cheap beside the work of filling it. */
enum { CHUNK_BYTES = 65536 };

struct text call_segment(const struct call *call, const char *name) {
    const struct exchange *exchange = call->exchange;
    size_t index = route_segment_index(exchange->endpoint->route, text_of(name));
    assert(index < exchange->target.segment_count);
    return exchange->target.segments[index];
}

bool call_parameter(const struct call *call, const char *name, size_t index, struct text *out) {
    const struct target *target = &call->exchange->target;
    for (size_t i = 0; i < target->parameter_count; i++) {
        if (!text_is(target->parameters[i].name, name) || index-- > 0) continue;
        *out = target->parameters[i].value;
        return true;
    }
    return false;
}

enum status call_text(const struct call *call, const char *name, struct text *out,
                      struct error *err) {
    struct text second;
    if (call_parameter(call, name, 1, &second)) {
        return error_set(err, STATUS_INVALID, "%s is given more than once", name);
    }
    call_parameter(call, name, 0, out);
    return STATUS_OK;
}

enum status call_u32(const struct call *call, const char *name, uint32_t min, uint32_t max,
                     uint32_t *out, struct error *err) {
    struct text value = {0};
    TRY(call_text(call, name, &value, err));
    if (value.data == NULL) return STATUS_OK;
    uint64_t number = 0;
    if (!text_to_u64(value, &number) || number < min || number > max) {
        return error_set(err, STATUS_INVALID, "%s must be a whole number from %u to %u, not %s",
                         name, min, max, text_quote(value).string);
    }
    *out = (uint32_t)number;
    return STATUS_OK;
}

enum status call_bool(const struct call *call, const char *name, bool *out, struct error *err) {
    struct text value = {0};
    TRY(call_text(call, name, &value, err));
    if (value.data == NULL) return STATUS_OK;
    /* Python's clients write True and False. */
    bool is_true = text_is_any_case(value, "true") || text_is(value, "1");
    if (!is_true && !text_is_any_case(value, "false") && !text_is(value, "0")) {
        return error_set(err, STATUS_INVALID, "%s must be true or false, not %s", name,
                         text_quote(value).string);
    }
    *out = is_true;
    return STATUS_OK;
}

enum status call_choice(const struct call *call, const char *name, const char *const *choices,
                        unsigned *out, struct error *err) {
    struct text value = {0};
    TRY(call_text(call, name, &value, err));
    if (value.data == NULL) return STATUS_OK;
    for (unsigned i = 0; choices[i]; i++) {
        if (!text_is(value, choices[i])) continue;
        *out = i;
        return STATUS_OK;
    }
    struct buffer list = {0};
    for (size_t i = 0; choices[i]; i++) buffer_printf(&list, "%s%s", i ? ", " : "", choices[i]);
    error_format(err, "unknown %s %s; it must be one of %s", name, text_quote(value).string,
                 buffer_string(&list));
    buffer_free(&list);
    return STATUS_INVALID;
}

enum status call_k(const struct call *call, uint32_t *out, struct error *err) {
    *out = API_DEFAULT_K;
    return call_u32(call, "k", 1, API_MAX_K, out, err);
}

enum status call_account(struct call *call, node_id *out, struct error *err) {
    struct text name = call_segment(call, "id");
    node_id node = snapshot_find_account(call->snapshot, name);
    if (node == NO_ID) {
        call->error_code = "unknown_account";
        return error_set(err, STATUS_NOT_FOUND, "there is no account %s", text_quote(name).string);
    }
    *out = node;
    return STATUS_OK;
}

enum status call_flush(struct call *call, struct error *err) {
    if (call->json.out->length < CHUNK_BYTES) return control_status(&call->control, err);
    return exchange_stream(call->exchange, call->content_type, err);
}
