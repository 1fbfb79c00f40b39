/* Lower bounds on TR for every listed topic, and on Katz, from one account. */
#pragma once

#include "core/base/tally.h"
#include "core/topic/pairs.h"
#include "core/tr/model.h"

struct propagation {
    const struct snapshot *snapshot;
    const struct tr_model *model;
    /* The best settings.list_size accounts on each topic, then by Katz, as sorted pairs of a
     * descending_key() and the account. */
    struct pairs leaders[TOPIC_QUERY_CAPACITY + 1];
    struct tally *katz;
    struct tally *walked; /* Accounts whose follows were walked, by their share of the weight. */
    struct tally *judged; /* Accounts whose authority could have counted. */
};

/* Fills `propagation`, which must be freed even after a failure. */
enum status propagation_run(struct propagation *propagation, const struct snapshot *snapshot,
                            const struct tr_model *model, node_id start,
                            const struct control *control, struct error *err);
void propagation_free(struct propagation *propagation);
