#include "daemon/jobs/memory_budget.h"

#include <math.h>
#include <time.h>

#include "connectors/system/clock.h"
#include "connectors/system/footprint.h"

/* The rest is left for what does not ask: ingest, quick queries, RocksDB and the kernel. */
static const double USABLE_SHARE = 0.9;
static const double REQUEST_WAIT_SECONDS = 10;
static const struct timespec POLL_INTERVAL = {.tv_nsec = 20L * 1000 * 1000};

uint64_t memory_estimate_bytes(struct memory_estimate estimate, const struct snapshot *snapshot) {
    return (uint64_t)(estimate.fixed + estimate.per_account * snapshot->node_count +
                      estimate.per_follow * (double)snapshot->follow_count +
                      estimate.per_topic * snapshot->topics.count);
}

void memory_budget_init(struct memory_budget *budget) {
    *budget = (struct memory_budget){.used = footprint_bytes};
    pthread_mutex_init(&budget->lock, NULL);
}

void memory_budget_set_limit(struct memory_budget *budget, uint64_t bytes) {
    pthread_mutex_lock(&budget->lock);
    budget->limit = bytes;
    pthread_mutex_unlock(&budget->lock);
}

uint64_t memory_budget_limit(struct memory_budget *budget) {
    pthread_mutex_lock(&budget->lock);
    uint64_t limit = budget->limit;
    pthread_mutex_unlock(&budget->lock);
    return limit;
}

static double mebibytes(double bytes) {
    return ceil(bytes / 0x1p20);
}

/* Call with the lock held. What running work has already allocated counts twice, as used and as
 * reserved. That can make work wait, but only a lone request is ever refused. */
static enum status check_room(const struct memory_budget *budget, double bytes, struct error *err) {
    double usable = USABLE_SHARE * (double)budget->limit;
    if ((double)(budget->used() + budget->reserved) + bytes <= usable) return STATUS_OK;
    if (budget->reserved > 0 && bytes <= usable) {
        return error_set(err, STATUS_BUSY, "it needs about %.0f MiB, which other work is using",
                         mebibytes(bytes));
    }
    footprint_trim();
    double used = (double)budget->used();
    if (used + bytes <= usable) return STATUS_OK;
    return error_set(err, STATUS_NO_MEMORY,
                     "it needs about %.0f MiB beside the %.0f MiB in use, which takes a memory "
                     "limit of %.0f MiB, and the limit is %.0f MiB",
                     mebibytes(bytes), mebibytes(used), mebibytes((used + bytes) / USABLE_SHARE),
                     mebibytes((double)budget->limit));
}

enum status memory_budget_try(struct memory_budget *budget, uint64_t bytes, struct error *err) {
    pthread_mutex_lock(&budget->lock);
    enum status st = bytes && budget->limit ? check_room(budget, (double)bytes, err) : STATUS_OK;
    if (st == STATUS_OK) budget->reserved += bytes;
    pthread_mutex_unlock(&budget->lock);
    return st;
}

enum status memory_budget_reserve(struct memory_budget *budget, uint64_t bytes,
                                  const struct control *control, struct error *err) {
    double deadline = clock_seconds() + REQUEST_WAIT_SECONDS;
    enum status st = memory_budget_try(budget, bytes, err);
    while (st == STATUS_BUSY && clock_seconds() < deadline) {
        TRY(control_status(control, err));
        nanosleep(&POLL_INTERVAL, NULL);
        st = memory_budget_try(budget, bytes, err);
    }
    if (st == STATUS_OK) return st;
    return error_context(err, STATUS_NO_MEMORY, "not enough memory for this request");
}

void memory_budget_release(struct memory_budget *budget, uint64_t bytes) {
    pthread_mutex_lock(&budget->lock);
    budget->reserved -= bytes;
    pthread_mutex_unlock(&budget->lock);
}
