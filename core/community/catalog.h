/* One method's communities as they are served and stored. A catalog never changes once made, and is
 * released with shared_release(). */
#pragma once

#include "core/base/buffer.h"
#include "core/base/shared.h"
#include "core/community/detect.h"

enum { CATALOG_TOPICS = 5, CATALOG_NEIGHBOURS = 8 };

/* The graph that a search saw. */
struct graph_mark {
    uint64_t seq;
    uint64_t links;
};

/* A member that had been deleted and made again, with its count as in struct account. */
struct recreated_member {
    node_id node;
    uint32_t deletions;
};

/* Communities are numbered from 0, largest first. Nodes are accounts and then, for bipartite,
 * topics, as in the two-mode network. */
struct catalog {
    struct shared shared;
    enum community_method method;
    struct community_options options;
    struct graph_mark graph;
    /* When a fresh search was last tried. Its seq moves on by the events known to have left this
     * method's network alone. */
    struct graph_mark fresh;
    uint64_t version; /* Of the snapshot. Not stored, so 0 after a restart. */
    bool stand_in;    /* See catalog_from_ids(). */
    double quality[QUALITY_MAX];
    uint32_t account_count;
    uint32_t node_count;
    uint32_t count;

    uint64_t *ids;            /* By community: what applications see. Never 0. */
    struct groups members;    /* Accounts by followers and topics by accounts, most first. */
    struct groups topics;     /* The most distinctive first. */
    struct groups neighbours; /* The communities most linked to, and in `weights`, by how much. */
    struct sum_array weights;
    struct recreated_member *recreated; /* Ascending. */
    uint32_t recreated_count;
    size_t recreated_capacity;

    /* Worked out by catalog_index(). */
    uint32_t *of_node; /* NO_ID for a node without a community. */
    uint32_t *by_id;   /* The communities, by ascending id. */

    struct scratch memory;
};

/* Empty, for this folder's builders to fill. */
struct catalog *catalog_create(void);
/* In ascending order of accounts. A count of 0 may be left out. */
void catalog_add_deletions(struct catalog *catalog, node_id node, uint32_t deletions);
enum status catalog_index(struct catalog *catalog, struct error *err);

/* These give a community's number, or NO_ID. The first two accept a NULL catalog. An account that
 * has been deleted and made again is not the member that the catalog knew. */
uint32_t catalog_of_account(const struct catalog *catalog, const struct snapshot *snapshot,
                            node_id node);
uint32_t catalog_of_topic(const struct catalog *catalog, topic_id topic);
uint32_t catalog_find(const struct catalog *catalog, uint64_t id);

enum side catalog_side(const struct catalog *catalog, uint32_t community);

/* A stand-in for an update's previous catalog, and fit for nothing else. It is made of the ids that
 * this snapshot's accounts and topics had in another graph, 0 for none. `topic_ids` is read only
 * for bipartite, and may be NULL. An id that both sides have stays with the accounts. */
enum status catalog_from_ids(const struct snapshot *snapshot, enum community_method method,
                             const uint64_t *account_ids, const uint64_t *topic_ids,
                             const struct catalog **out, struct error *err);

void catalog_encode(const struct catalog *catalog, struct buffer *out);

/* Fails with STATUS_CORRUPT unless the bytes are a catalog of a known version that fits the
 * snapshot. */
enum status catalog_decode(struct text bytes, const struct snapshot *snapshot,
                           const struct catalog **out, struct error *err);
