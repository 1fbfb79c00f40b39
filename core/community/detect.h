/* Finds the communities of one snapshot by one method. */
#pragma once

#include "core/community/method.h"
#include "core/community/search.h"

enum { QUALITY_MAX = 4 };

/* The names of a method's quality figures, in their order. Ends with NULL. */
const char *const *quality_names(enum community_method method);

/* It must not be copied, and the snapshot must outlive it. */
struct detection {
    const struct snapshot *snapshot;
    enum community_method method;
    struct community_options options;
    struct worker_pool pool;
    struct community_network network; /* The follows, or for bipartite the two-mode network. */
    /* By node of the network. A node that belongs to no community has a label of its own. */
    uint32_t *labels;
    double value; /* Of the criterion, for `labels`; -INFINITY before the first search. */
    /* A node for each label. A search may leave it {0}; detection_quality() then makes it, if there
     * is any community. */
    struct community_network summary;
    uint32_t *trial;
    /* Optional: Louvain's communities of this snapshot, by node, or NO_ID. They save a fresh ToTeM
     * search from finding its own start. */
    const uint32_t *by_modularity;
    struct criterion totem; /* See detection_totem(). */
    struct scratch memory;
};

/* Free it even after a failure. */
enum status detection_init(struct detection *detection, const struct snapshot *snapshot,
                           enum community_method method, const struct community_options *options,
                           const struct control *control, struct error *err);
void detection_free(struct detection *detection);

/* Active accounts have a community; for bipartite, the accounts and topics that have an edge. */
bool detection_includes(const struct detection *detection, uint32_t node);

/* Whether a whole search takes long enough to be worth sparing. */
bool detection_is_large(const struct detection *detection);

/* Searches from `start`, which has a label below `bound`, or NO_ID, for each node. It may be
 * `trial`. With a focus, which may be NULL, the search is one round. */
enum status detection_warm(struct detection *detection, const uint32_t *start, uint32_t bound,
                           const struct search_focus *focus, struct error *err);

/* Takes `start`, as above, for the result. For a network that has not changed. */
enum status detection_keep(struct detection *detection, const uint32_t *start, uint32_t bound,
                           struct error *err);

/* Searches from the method's own start, several times over if the graph is small. After an earlier
 * search, the result is kept only if it is clearly better, since it would upset stored ids. */
enum status detection_fresh(struct detection *detection, struct error *err);

/* Makes `totem`, unless that has been done. It reads every profile, so all searches share one. */
enum status detection_totem(struct detection *detection, struct error *err);

enum status detection_quality(struct detection *detection, double quality[QUALITY_MAX],
                              struct error *err);
