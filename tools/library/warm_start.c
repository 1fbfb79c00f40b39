#include "tools/library/warm_start.h"

#include <inttypes.h>
#include <math.h>

#include "tools/library/table_reader.h"

/* Whom each row is about: NO_ID for a name that this graph lacks. */
struct matched_rows {
    const struct cairn_table *table;
    const struct snapshot *snapshot;
    node_id *accounts;
    topic_id *topics;
};

static enum status match_names(const struct matched_rows *rows, const struct control *control,
                               struct error *err) {
    struct input_column accounts, topics;
    TRY(table_require_column(rows->table, "account", INPUT_TEXT, &accounts, err));
    TRY(table_find_column(rows->table, "topic", INPUT_TEXT, &topics, err));
    for (size_t row = 0; row < table_rows(rows->table); row++) {
        TRY(control_status(control, err));
        rows->accounts[row] = rows->topics[row] = NO_ID;
        if (!input_is_null(accounts, row)) {
            rows->accounts[row] = snapshot_find_account(rows->snapshot, input_text(accounts, row));
        } else if (!input_is_null(topics, row)) {
            rows->topics[row] = dictionary_find(&rows->snapshot->topics, input_text(topics, row));
        }
    }
    return STATUS_OK;
}

static enum status read_scores(const struct matched_rows *rows, const char *name,
                               const struct rank_vector **out, struct error *err) {
    struct input_column column;
    TRY(table_find_column(rows->table, name, INPUT_DOUBLE, &column, err));
    if (column.array == NULL) return STATUS_OK;
    struct scratch memory = {0};
    struct rank_draft draft = {.page_count = rows->snapshot->node_count / RANK_PAGE_NODES + 1};
    double *weights = SCRATCH_NEW(&memory, double, (size_t)draft.page_count *RANK_PAGE_NODES);
    enum status st = scratch_status(&memory, err);
    for (size_t row = 0; row < table_rows(rows->table) && st == STATUS_OK; row++) {
        if (rows->accounts[row] == NO_ID || input_is_null(column, row)) continue;
        double score = input_double(column, row);
        if (!(score >= 0 && score <= 1.001)) {
            st = error_set(err, STATUS_INVALID, "%s holds %g, which is not from 0 to 1", name,
                           score);
        }
        weights[rows->accounts[row]] = score;
    }
    for (node_id node = 0; node < rows->snapshot->node_count && st == STATUS_OK; node++) {
        draft.total += weights[node];
    }
    draft.weights = weights;
    if (st == STATUS_OK && isnormal(draft.total)) {
        st = rank_vector_create(&draft, rows->snapshot, out, err);
    }
    scratch_release(&memory);
    return st;
}

static void destroy_start(void *object) {
    struct trust *trust = object;
    shared_release(trust->vector);
    shared_release(trust->seeds);
    free(trust);
}

/* It has no seeds, so they are chosen as from cold, and the start changes only the time taken. */
static enum status read_trust(const struct matched_rows *rows, const struct trust **out,
                              struct error *err) {
    const struct rank_vector *vector = NULL;
    TRY(read_scores(rows, "trust", &vector, err));
    if (vector == NULL) return STATUS_OK;
    struct trust *trust = mem_alloc(sizeof *trust);
    *trust = (struct trust){.vector = vector, .seeds = node_set_create(0, NULL)};
    shared_init(&trust->shared, destroy_start);
    *out = trust;
    return STATUS_OK;
}

static enum status read_communities(const struct matched_rows *rows, enum community_method method,
                                    struct warm_results *out, struct error *err) {
    const char *name = community_method_names[method];
    struct input_column column;
    TRY(table_find_column(rows->table, name, INPUT_INT64, &column, err));
    if (column.array == NULL) return STATUS_OK;
    struct scratch memory = {0};
    uint64_t *account_ids = SCRATCH_NEW(&memory, uint64_t, rows->snapshot->node_count);
    uint64_t *topic_ids = SCRATCH_NEW(&memory, uint64_t, rows->snapshot->topics.count);
    enum status st = scratch_status(&memory, err);
    for (size_t row = 0; row < table_rows(rows->table) && st == STATUS_OK; row++) {
        if (input_is_null(column, row)) continue;
        int64_t id = input_int64(column, row);
        if (id < 1 || (uint64_t)id > WARM_MAX_COMMUNITY_ID) {
            st = error_set(err, STATUS_INVALID, "%s holds %" PRId64 ", which is not from 1 to 2^52",
                           name, id);
            break;
        }
        out->next_community_id = MAX(out->next_community_id, (uint64_t)id + 1);
        if (rows->accounts[row] != NO_ID) account_ids[rows->accounts[row]] = (uint64_t)id;
        if (rows->topics[row] != NO_ID) topic_ids[rows->topics[row]] = (uint64_t)id;
    }
    if (st == STATUS_OK) {
        st = catalog_from_ids(rows->snapshot, method, account_ids, topic_ids,
                              &out->communities[method], err);
    }
    scratch_release(&memory);
    return st;
}

enum status warm_results_read(const struct cairn_table *table, const struct snapshot *snapshot,
                              const struct control *control, struct warm_results *out,
                              struct error *err) {
    struct scratch memory = {0};
    struct matched_rows rows = {.table = table,
                                .snapshot = snapshot,
                                .accounts = SCRATCH_NEW(&memory, node_id, table_rows(table)),
                                .topics = SCRATCH_NEW(&memory, topic_id, table_rows(table))};
    enum status st = scratch_status(&memory, err);
    if (st == STATUS_OK) st = match_names(&rows, control, err);
    if (st == STATUS_OK) st = read_scores(&rows, "pagerank", &out->rank, err);
    if (st == STATUS_OK) st = read_trust(&rows, &out->trust, err);
    for (unsigned method = 0; method < COMMUNITY_METHOD_COUNT && st == STATUS_OK; method++) {
        st = read_communities(&rows, method, out, err);
    }
    scratch_release(&memory);
    return st == STATUS_OK ? st : error_context(err, st, "the previous results");
}

void warm_results_release(struct warm_results *warm) {
    shared_release(warm->rank);
    shared_release(warm->trust);
    for (size_t i = 0; i < COMMUNITY_METHOD_COUNT; i++) shared_release(warm->communities[i]);
}
