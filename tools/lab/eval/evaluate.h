/* Computes from a split's graph all that the daemon would, and tries the methods on it. */
#pragma once

#include "connectors/config/config.h"
#include "tools/lab/eval/summary.h"

/* Those that evaluate() reads. Ends with NULL. */
extern const struct config_table *const evaluation_tables[];

struct evaluation_plan {
    const struct config *config;
    unsigned methods;    /* A bit for each; 0 for all that the data gives a meaning to. */
    uint32_t slow_cases; /* The most cases for a slow method; 0 chooses by the graph's size. */
    enum on_topic on_topic;
    struct control control;
};

/* Adds a summary for each method and set of cases, showing progress on a terminal. */
enum status evaluate(const struct evaluation_plan *plan, struct evaluation *evaluation,
                     struct error *err);
