/* A row for each community, largest first. */
#include "tools/library/tables.h"

enum { LEADER_COUNT = 5 };

/* A row of the community's first members; an empty one for NO_ID. */
static void output_members(struct output_column *column, const struct snapshot *snapshot,
                           const struct catalog *catalog, uint32_t community, uint32_t wanted) {
    struct id_block members = {0};
    if (community != NO_ID) members = groups_members(&catalog->members, community);
    for (uint32_t i = 0; i < members.count && wanted > 0; i++) {
        uint32_t node = members.ids[i];
        if (node >= catalog->account_count) {
            output_item(column, dictionary_name(&snapshot->topics, node - catalog->account_count));
        } else if (catalog_of_account(catalog, snapshot, node) != NO_ID) {
            output_item(column, snapshot_name(snapshot, node));
        } else {
            continue; /* A daemon's catalog may be older than a deletion. */
        }
        wanted--;
    }
    output_end_list(column);
}

enum status table_of_communities(struct table_request *request, struct error *err) {
    const struct snapshot *snapshot = request->snapshot;
    struct table_writer *table = &request->table;
    unsigned method = COMMUNITY_LOUVAIN;
    TRY(options_choice(request->options, "method", community_method_names, &method, err));
    TRY(request_results(request, (unsigned)PART_LOUVAIN << method, err));
    const struct catalog *catalog = request->results.communities[method];

    struct output_column *ids = table_add_column(table, "id", OUTPUT_INT64);
    struct output_column *sizes = table_add_column(table, "size", OUTPUT_INT64);
    struct output_column *leaders = table_add_column(table, "leaders", OUTPUT_TEXT_LIST);
    struct output_column *topics = table_add_column(table, "topics", OUTPUT_TEXT_LIST);
    struct output_column *sides =
        method == COMMUNITY_BIPARTITE ? table_add_column(table, "side", OUTPUT_TEXT) : NULL;
    for (uint32_t community = 0; community < catalog->count; community++) {
        bool of_topics = catalog_side(catalog, community) == SIDE_TOPICS;
        output_id(ids, catalog->ids[community]);
        output_int64(sizes, groups_size(&catalog->members, community));
        if (sides) output_text(sides, text_of(of_topics ? "topics" : "accounts"));
        if (of_topics) {
            /* Its leaders are those of its strongest partner. */
            struct id_block partners = groups_members(&catalog->neighbours, community);
            output_members(leaders, snapshot, catalog, partners.count ? partners.ids[0] : NO_ID,
                           LEADER_COUNT);
            output_members(topics, snapshot, catalog, community, CATALOG_TOPICS);
            continue;
        }
        output_members(leaders, snapshot, catalog, community, LEADER_COUNT);
        struct id_block distinctive = groups_members(&catalog->topics, community);
        for (uint32_t i = 0; i < distinctive.count; i++) {
            output_item(topics, dictionary_name(&snapshot->topics, distinctive.ids[i]));
        }
        output_end_list(topics);
    }
    return STATUS_OK;
}
