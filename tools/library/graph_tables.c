/* The tables that list what an image holds: its summary, accounts, follows and topics. */
#include <assert.h>

#include "core/graph/attributes.h"
#include "core/recommend/topics.h"
#include "tools/library/tables.h"

static void add_count(struct table_writer *table, const char *name, uint64_t count) {
    output_int64(table_add_column(table, name, OUTPUT_INT64), (int64_t)count);
}

enum status table_of_info(struct table_request *request, struct error *err) {
    (void)err;
    const struct snapshot *snapshot = request->snapshot;
    struct table_writer *table = &request->table;
    add_count(table, "accounts", snapshot->account_count);
    add_count(table, "follows", snapshot->follow_count);
    add_count(table, "topics", snapshot->topics.count);
    add_count(table, "ids", snapshot->node_count);
    add_count(table, "seq", snapshot->seq);
    add_count(table, "bytes", request->image->mapped->bytes);
    struct output_column *results = table_add_column(table, "results", OUTPUT_TEXT_LIST);
    unsigned valid = request->image->results.valid;
    for (size_t i = 0; result_names[i]; i++) {
        if ((result_parts[i] & ~valid) == 0) output_item(results, text_of(result_names[i]));
    }
    output_end_list(results);
    return STATUS_OK;
}

static void add_solver_report(struct table_writer *table, const struct rank_vector *vector,
                              const char *passes_name, const char *error_name) {
    struct output_column *passes = table_add_column(table, passes_name, OUTPUT_DOUBLE);
    struct output_column *error = table_add_column(table, error_name, OUTPUT_DOUBLE);
    if (vector) {
        output_double(passes, vector->report.passes);
        output_double(error, vector->report.error_bound);
    } else {
        output_null(passes);
        output_null(error);
    }
}

enum status table_of_report(struct table_request *request, struct error *err) {
    unsigned parts = PART_PAGERANK | PART_TRUST | PARTS_COMMUNITIES;
    TRY(request_results(request, parts & request->image->results.valid, err));
    const struct image_results *results = &request->results;
    struct table_writer *table = &request->table;
    add_solver_report(table, results->rank, "pagerank_passes", "pagerank_error_bound");
    add_solver_report(table, results->trust ? results->trust->vector : NULL, "trust_passes",
                      "trust_error_bound");
    const struct catalog *louvain = results->communities[COMMUNITY_LOUVAIN];
    struct output_column *modularity = table_add_column(table, "modularity", OUTPUT_DOUBLE);
    if (louvain) {
        output_double(modularity, louvain->quality[0]);
    } else {
        output_null(modularity);
    }
    add_count(table, "next_community_id", MAX(results->next_community_id, 1));
    return STATUS_OK;
}

enum account_field {
    FIELD_PAGERANK,
    FIELD_TRUST,
    FIELD_LOUVAIN, /* Plus an enum community_method. */
    FIELD_TOTEM,
    FIELD_BIPARTITE,
    FIELD_SUSPECT,
    FIELD_FOLLOWERS,
    FIELD_FOLLOWING,
    FIELD_ATTRIBUTES,
    FIELD_ACCOUNT, /* Always there, so asking for it alone asks for no other. */
};

static const char *const field_names[] = {"pagerank",   "trust",   "louvain",   "totem",
                                          "bipartite",  "suspect", "followers", "following",
                                          "attributes", "account", NULL};

static const struct {
    enum output_type type;
    unsigned parts;
} fields[FIELD_ACCOUNT] = {
    [FIELD_PAGERANK] = {OUTPUT_DOUBLE, PART_PAGERANK},
    [FIELD_TRUST] = {OUTPUT_DOUBLE, PART_TRUST},
    [FIELD_LOUVAIN] = {OUTPUT_INT64, PART_LOUVAIN},
    [FIELD_TOTEM] = {OUTPUT_INT64, PART_TOTEM},
    [FIELD_BIPARTITE] = {OUTPUT_INT64, PART_BIPARTITE},
    [FIELD_SUSPECT] = {OUTPUT_BOOL, PART_TRUST},
    [FIELD_FOLLOWERS] = {OUTPUT_INT64, 0},
    [FIELD_FOLLOWING] = {OUTPUT_INT64, 0},
    [FIELD_ATTRIBUTES] = {OUTPUT_TEXT_LIST, 0},
};

static int compare_texts(const void *left, const void *right) {
    return text_compare(*(const struct text *)left, *(const struct text *)right);
}

static void output_attributes(struct output_column *column, const struct snapshot *snapshot,
                              node_id node) {
    struct id_block tags = attribute_set_members(snapshot, snapshot_attribute_set(snapshot, node));
    assert(tags.ids || tags.count == 0);
    struct text *names = mem_resize(NULL, tags.count, sizeof *names);
    for (uint32_t i = 0; i < tags.count; i++) {
        names[i] = dictionary_name(&snapshot->tags, tags.ids[i]);
    }
    qsort(names, tags.count, sizeof *names, compare_texts);
    for (uint32_t i = 0; i < tags.count; i++) output_item(column, names[i]);
    output_end_list(column);
    free(names);
}

static void output_community(struct output_column *column, const struct catalog *catalog,
                             uint32_t community) {
    output_id(column, community == NO_ID ? 0 : catalog->ids[community]);
}

static void output_field(struct output_column *column, const struct table_request *request,
                         enum account_field field, node_id node) {
    const struct snapshot *snapshot = request->snapshot;
    const struct image_results *results = &request->results;
    switch (field) {
    case FIELD_PAGERANK: {
        /* A daemon's vector may be older than the account. */
        double score = rank_vector_score(results->rank, node);
        if (score > 0) {
            output_double(column, score);
        } else {
            output_null(column);
        }
        break;
    }
    case FIELD_TRUST: output_double(column, trust_score(results->trust, node)); break;
    case FIELD_SUSPECT: output_bool(column, trust_is_suspect(results->trust, node)); break;
    case FIELD_FOLLOWERS: output_int64(column, snapshot_followers(snapshot, node).count); break;
    case FIELD_FOLLOWING: output_int64(column, snapshot_following(snapshot, node).count); break;
    case FIELD_ATTRIBUTES: output_attributes(column, snapshot, node); break;
    default: {
        const struct catalog *catalog = results->communities[field - FIELD_LOUVAIN];
        output_community(column, catalog, catalog_of_account(catalog, snapshot, node));
    }
    }
}

enum status table_of_accounts(struct table_request *request, struct error *err) {
    unsigned wanted = 1U << FIELD_PAGERANK | 1U << FIELD_TRUST | 1U << FIELD_LOUVAIN;
    struct chosen_accounts chosen;
    TRY(options_choices(request->options, "column", field_names, &wanted, err));
    TRY(request_accounts(request, &chosen, err));
    unsigned parts = 0;
    for (unsigned field = 0; field < FIELD_ACCOUNT; field++) {
        if (wanted >> field & 1) parts |= fields[field].parts;
    }
    TRY(request_results(request, parts, err));

    struct output_column *column = table_add_column(&request->table, "account", OUTPUT_TEXT);
    for (size_t i = 0; i < chosen.count; i++) {
        output_text(column, snapshot_name(request->snapshot, chosen.nodes[i]));
    }
    for (unsigned field = 0; field < FIELD_ACCOUNT; field++) {
        if ((wanted >> field & 1) == 0) continue;
        TRY(control_status(request->control, err));
        column = table_add_column(&request->table, field_names[field], fields[field].type);
        for (size_t i = 0; i < chosen.count; i++) {
            output_field(column, request, field, chosen.nodes[i]);
        }
    }
    return STATUS_OK;
}

enum status table_of_follows(struct table_request *request, struct error *err) {
    const struct snapshot *snapshot = request->snapshot;
    struct chosen_accounts chosen;
    TRY(request_accounts(request, &chosen, err));
    struct output_column *users = table_add_column(&request->table, "user", OUTPUT_TEXT);
    struct output_column *targets = table_add_column(&request->table, "target", OUTPUT_TEXT);
    for (size_t i = 0; i < chosen.count; i++) {
        TRY(control_status(request->control, err));
        struct text user = snapshot_name(snapshot, chosen.nodes[i]);
        struct id_list following = snapshot_following(snapshot, chosen.nodes[i]);
        ID_LIST_FOREACH(target, following) {
            output_text(users, user);
            output_text(targets, snapshot_name(snapshot, target));
        }
    }
    return STATUS_OK;
}

enum status table_of_topics(struct table_request *request, struct error *err) {
    const struct snapshot *snapshot = request->snapshot;
    struct table_writer *table = &request->table;
    bool bipartite = false;
    TRY(options_bool(request->options, "bipartite", &bipartite, err));
    TRY(request_results(request, bipartite ? PART_BIPARTITE : 0, err));
    const struct catalog *catalog = request->results.communities[COMMUNITY_BIPARTITE];
    struct output_column *names = table_add_column(table, "topic", OUTPUT_TEXT);
    struct output_column *accounts = table_add_column(table, "accounts", OUTPUT_INT64);
    struct output_column *ids =
        bipartite ? table_add_column(table, "bipartite", OUTPUT_INT64) : NULL;
    for (topic_id topic = 0; topic < snapshot->topics.count; topic++) {
        TRY(control_status(request->control, err));
        uint32_t count = topic_account_count(snapshot, topic);
        if (count == 0) continue;
        output_text(names, dictionary_name(&snapshot->topics, topic));
        output_int64(accounts, count);
        if (ids) output_community(ids, catalog, catalog_of_topic(catalog, topic));
    }
    return STATUS_OK;
}
