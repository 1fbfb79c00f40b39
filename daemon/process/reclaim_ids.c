/* Stored results hold ids too. Those that applications would miss are carried over: community ids,
 * what the output topic has been sent, and the blend, which holds none. The rest are recomputed. */
#include "daemon/process/reclaim_ids.h"

#include <inttypes.h>

#include "connectors/system/log.h"
#include "connectors/system/process.h"
#include "core/community/catalog_renumber.h"
#include "daemon/kafka/output_memo.h"
#include "state/reclaim.h"

/* It rewrites the graph and costs the ranks their head start, so it waits for a real gain. */
enum { LEAST_UNUSED_IDS = 4096, UNUSED_ONE_IN = 4 };

static bool is_worthwhile(const struct reclaim_plan *plan) {
    uint64_t unused = (uint64_t)plan->accounts.dropped_count + plan->topics.dropped_count;
    uint64_t all = (uint64_t)plan->accounts.bound + plan->topics.bound;
    return unused >= MAX(LEAST_UNUSED_IDS, all / UNUSED_ONE_IN);
}

struct carrying {
    const struct snapshot *snapshot;
    const struct reclaim_plan *plan;
    struct buffer carried;
};

/* Under seq 0, so that it is read whatever becomes of the journal. */
static enum status carry_unchanged(void *context, struct text key, struct text value,
                                   struct error *err) {
    (void)err;
    struct carrying *carrying = context;
    carried_results_add(&carrying->carried, 0, (struct result_record){key, value});
    return STATUS_OK;
}

/* Passes over whatever is not a readable catalog. */
static enum status carry_catalog(void *context, struct text key, struct text value,
                                 struct error *err) {
    struct carrying *carrying = context;
    const struct catalog *catalog = NULL;
    enum status st = catalog_decode(value, carrying->snapshot, &catalog, err);
    if (st != STATUS_OK) return st == STATUS_CORRUPT ? STATUS_OK : st;
    struct buffer bytes = {0};
    st = catalog_encode_renumbered(catalog, carrying->plan, &bytes, err);
    carried_results_add(&carrying->carried, catalog->graph.seq,
                        (struct result_record){key, buffer_text(&bytes)});
    buffer_free(&bytes);
    shared_release(catalog);
    return st;
}

static enum status carry_results(struct store *store, struct carrying *carrying,
                                 struct error *err) {
    uint64_t seq = carrying->snapshot->seq;
    TRY(results_scan(store, RESULT_BLEND_KEY, seq, carry_unchanged, carrying, err));
    TRY(results_scan(store, "communities/next-id", seq, carry_unchanged, carrying, err));
    return results_scan(store, "communities/", seq, carry_catalog, carrying, err);
}

enum status reclaim_ids_if_worthwhile(struct app *app, const struct control *control,
                                      struct error *err) {
    const struct snapshot *loaded = graph_acquire(app->graph);
    struct reclaim_plan plan = reclaim_plan_create(loaded);
    struct carrying carrying = {.snapshot = loaded, .plan = &plan};
    enum status st = STATUS_OK;
    if (is_worthwhile(&plan))
        st = output_memo_carry(app->store, loaded, &plan.accounts, &carrying.carried, err);
    bool goes_ahead = st == STATUS_OK && is_worthwhile(&plan);
    if (goes_ahead && !store_can_reclaim(app->store)) {
        log_warning("the disk is too full to reclaim the memory of deleted accounts and unused "
                    "topics; the next start will try again");
        goes_ahead = false;
    }
    if (goes_ahead) st = carry_results(app->store, &carrying, err);
    snapshot_release(loaded);
    if (goes_ahead && st == STATUS_OK) {
        st = store_reclaim(app->store, app->graph, &plan, buffer_text(&carrying.carried), control,
                           err);
        if (st == STATUS_OK) {
            log_info("reclaimed the ids of %" PRIu32 " deleted accounts and %" PRIu32
                     " unused topics",
                     plan.accounts.dropped_count, plan.topics.dropped_count);
        }
    }
    buffer_free(&carrying.carried);
    reclaim_plan_free(&plan);
    process_flush_heap_cache();
    return st;
}
