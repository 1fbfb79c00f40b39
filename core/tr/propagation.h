/* Lower bounds on TR for every listed topic, and on Katz, from one account. */
#pragma once

#include "core/tr/gain.h"
#include "core/tr/model.h"
#include "core/tr/slot_index.h"

/* Each reached account has a slot, and a row of `width` numbers: TR for each topic, then Katz, then
 * Katz with alpha * beta. */
struct propagation {
    const struct snapshot *snapshot;
    const struct tr_model *model;
    struct topic_query topics;
    struct gain gain;
    uint32_t width;
    struct slot_index index;
    uint32_t slot_limit;
    struct gain_target *accounts;
    double *rows;        /* While it runs, the walks not yet passed on. Afterwards, all walks. */
    uint32_t *walked_as; /* By slot: 0, or the place in `walked` + 1. */
    struct walked *walked;
    double *passed; /* By place in `walked`: the rows that were passed on. */
    size_t walked_count;
    size_t walked_capacity;
    struct scratch memory;
};

struct walked {
    uint32_t slot;
    double weight; /* Katz, times the follows that it left by. */
};

static inline double *propagation_row(const struct propagation *propagation, uint32_t slot) {
    return propagation->rows + (size_t)slot * propagation->width;
}

/* Fills `propagation`, which must be freed even after a failure. */
enum status propagation_run(struct propagation *propagation, const struct snapshot *snapshot,
                            const struct tr_model *model, node_id start,
                            const struct control *control, struct error *err);
void propagation_free(struct propagation *propagation);
