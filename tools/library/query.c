#include "tools/library/call.h"
#include "tools/library/tables.h"

static const struct {
    const char *name;
    enum status (*fill)(struct table_request *request, struct error *err);
    bool takes_accounts;
    const char *const *options;
} tables[] = {
    {"info", table_of_info, false, OPTION_NAMES(NULL)},
    {"report", table_of_report, false, OPTION_NAMES(NULL)},
    {"accounts", table_of_accounts, true, OPTION_NAMES(ACCOUNT_OPTIONS, "column")},
    {"follows", table_of_follows, true, OPTION_NAMES(ACCOUNT_OPTIONS)},
    {"topics", table_of_topics, false, OPTION_NAMES("bipartite")},
    {"communities", table_of_communities, false, OPTION_NAMES("method")},
    {"rank", table_of_rank, false, OPTION_NAMES(FILTER_OPTIONS, "method", "topic", "k")},
    {"recommendations", table_of_recommendations, true,
     OPTION_NAMES(ACCOUNT_OPTIONS, FILTER_OPTIONS, "method", "topic", "like", "on_topic", "depth",
                  "explain", "defaults", "k", "visitor", "now")},
};

static enum status fill_table(const char *name, struct table_request *request, struct error *err) {
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        if (strcmp(name, tables[i].name) != 0) continue;
        if (request->accounts && !tables[i].takes_accounts) {
            return error_set(err, STATUS_INVALID, "the table %s takes no accounts", name);
        }
        TRY(options_check(request->options, tables[i].options, err));
        TRY(control_status(request->control, err));
        return tables[i].fill(request, err);
    }
    return error_set(err, STATUS_INVALID, "there is no table %s", text_quote(text_of(name)).string);
}

enum cairn_status cairn_image_query(struct cairn_call *call, struct cairn_image *image,
                                    const char *table, const char *const *options,
                                    const struct cairn_table *accounts, struct cairn_table *out) {
    const struct snapshot *snapshot = image->mapped->snapshot;
    struct table_request request = {.image = image,
                                    .snapshot = snapshot,
                                    .options = options,
                                    .accounts = accounts,
                                    .control = &call->control,
                                    .filter = {.snapshot = snapshot}};
    enum status st = fill_table(table, &request, &call->error);
    image_results_release(&request.results);
    filter_free(&request.filter);
    scratch_release(&request.memory);
    return call_result(table_writer_finish(&request.table, st, out, &call->error));
}
