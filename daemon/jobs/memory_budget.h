/* Admits large computations while they fit under the memory limit. The kernel overcommits, so an
 * allocation past the limit succeeds and the process is killed later: work must ask beforehand.
 * Threads: any. */
#pragma once

#include <pthread.h>

#include "core/base/control.h"
#include "core/graph/snapshot.h"

/* Bytes as a function of the graph's size. Err on the high side. */
struct memory_estimate {
    double per_account;
    double per_follow;
    double per_topic;
    double fixed;
};

uint64_t memory_estimate_bytes(struct memory_estimate estimate, const struct snapshot *snapshot);

struct memory_budget {
    uint64_t (*used)(void); /* The process's memory now. */
    pthread_mutex_t lock;   /* Guards the rest. No other lock is taken under it. */
    uint64_t limit;         /* 0 for none. */
    uint64_t reserved;      /* By the work in progress. */
};

void memory_budget_init(struct memory_budget *budget);
void memory_budget_set_limit(struct memory_budget *budget, uint64_t bytes);
uint64_t memory_budget_limit(struct memory_budget *budget);

/* STATUS_BUSY if the bytes may fit once other work ends, and STATUS_NO_MEMORY if they do not fit
 * even alone. After STATUS_OK the caller releases the same number. 0 bytes always fit. */
enum status memory_budget_try(struct memory_budget *budget, uint64_t bytes, struct error *err);
/* For a request: waits some seconds for other work to end, and then fails with STATUS_NO_MEMORY. */
enum status memory_budget_reserve(struct memory_budget *budget, uint64_t bytes,
                                  const struct control *control, struct error *err);
void memory_budget_release(struct memory_budget *budget, uint64_t bytes);
