#include "tools/library/request.h"

#include "tools/library/table_reader.h"

enum status request_results(struct table_request *request, unsigned parts, struct error *err) {
    return result_cache_acquire(&request->image->results, parts, request->control,
                                &request->results, err);
}

static enum status choose_by_name(struct table_request *request, bool skip_unknown,
                                  struct chosen_accounts *out, struct error *err) {
    struct input_column names;
    TRY(table_require_column(request->accounts, "account", INPUT_TEXT, &names, err));
    size_t rows = table_rows(request->accounts);
    *out = (struct chosen_accounts){.nodes = SCRATCH_NEW(&request->memory, node_id, rows)};
    TRY(scratch_status(&request->memory, err));
    for (size_t row = 0; row < rows; row++) {
        if (input_is_null(names, row)) {
            return error_set(err, STATUS_INVALID, "the account in row %zu is null", row);
        }
        struct text name = input_text(names, row);
        node_id node = snapshot_find_account(request->snapshot, name);
        if (node != NO_ID) {
            out->nodes[out->count++] = node;
        } else if (!skip_unknown) {
            return error_set(err, STATUS_NOT_FOUND, "there is no account %s",
                             text_quote(name).string);
        }
    }
    return STATUS_OK;
}

enum status request_accounts(struct table_request *request, struct chosen_accounts *out,
                             struct error *err) {
    const char *const *options = request->options;
    unsigned skip_unknown = 0;
    uint32_t start = 0;
    uint32_t stop = UINT32_MAX;
    TRY(options_choice(options, "unknown", OPTION_NAMES("error", "skip"), &skip_unknown, err));
    TRY(options_u32(options, "start", 0, UINT32_MAX, &start, err));
    TRY(options_u32(options, "stop", 0, UINT32_MAX, &stop, err));
    if (request->accounts) {
        if (start == 0 && stop == UINT32_MAX)
            return choose_by_name(request, skip_unknown, out, err);
        return error_set(err, STATUS_INVALID, "start and stop do not apply to named accounts");
    }
    stop = MIN(stop, request->snapshot->node_count);
    start = MIN(start, stop);
    *out = (struct chosen_accounts){.nodes = SCRATCH_NEW(&request->memory, node_id, stop - start)};
    TRY(scratch_status(&request->memory, err));
    for (node_id node = start; node < stop; node++) {
        if (snapshot_is_active(request->snapshot, node)) out->nodes[out->count++] = node;
    }
    return STATUS_OK;
}

enum status request_filter(struct table_request *request, struct error *err) {
    const char *const *options = request->options;
    struct filter *filter = &request->filter;
    size_t named = 0;
    struct text value = {0};
    for (size_t i = 0; options_get(options, "require", i, &value); i++) {
        TRY(filter_check_attributes(value, "require", &named, err));
        filter_require_any(filter, value);
    }
    for (size_t i = 0; options_get(options, "exclude", i, &value); i++) {
        TRY(filter_check_attributes(value, "exclude", &named, err));
        filter_exclude(filter, value);
    }
    if (options_get(options, "without", FILTER_MAX_WITHOUT, &value)) {
        return error_set(err, STATUS_INVALID, "too many accounts in without: the limit is %d",
                         FILTER_MAX_WITHOUT);
    }
    for (size_t i = 0; options_get(options, "without", i, &value); i++) {
        filter_without(filter, snapshot_find_account(request->snapshot, value));
    }
    struct text duration = {0};
    double seconds = 0;
    TRY(options_text(options, "active_within", &duration, err));
    if (duration.data == NULL) return STATUS_OK;
    TRY(filter_parse_duration(duration, "active_within", &seconds, err));
    filter_active_within(filter, seconds);
    return STATUS_OK;
}
