/* An undirected, weighted graph, read one row at a time. Rows are either stored or worked out when
 * asked for, so the follows are never copied and no level of a search has to fit in memory. */
#pragma once

#include "core/base/control.h"
#include "core/community/counter.h"
#include "core/community/labels.h"
#include "core/graph/snapshot.h"

/* A node's links to other nodes. A neighbour may be listed more than once. */
struct link_row {
    const uint32_t *nodes;
    const uint32_t *weights; /* NULL when all are 1. */
    uint32_t count;
};

static inline uint32_t row_weight(struct link_row row, uint32_t index) {
    return row.weights ? row.weights[index] : 1;
}

/* Adds the row's weights to `sums`, each under its neighbour's label. */
void row_gather(struct link_row row, const uint32_t *labels, struct counter *sums);

/* Buffers in which a row is computed. The row is valid until the reader computes another. */
struct row_reader {
    struct counter counter;   /* Clear between rows. */
    uint32_t *words;          /* Two for each node. */
    struct row_reader *inner; /* For the rows that this one is made from. */
};

struct pool_worker {
    struct row_reader reader;
    struct row_reader inner;
    struct counter links; /* Free for the caller's use; clear between uses. */
    char padding[64];     /* Keeps workers off each other's cache lines. */
};

/* Each worker holds a few words for every node, and more workers than this would gain little. */
enum { WORKER_POOL_MAX = 8 };

/* The threads of one run, with their memory. It must not be copied. */
struct worker_pool {
    struct control control;
    struct pool_worker workers[WORKER_POOL_MAX];
    struct scratch memory;
};

/* For networks of up to `node_count` nodes. Free it even after a failure. */
enum status worker_pool_init(struct worker_pool *pool, const struct control *control,
                             uint32_t node_count, struct error *err);
void worker_pool_free(struct worker_pool *pool);

/* Start from {0}, and free even after a failure. */
struct community_network {
    uint32_t node_count;
    uint32_t *volumes;     /* Weighted degrees, with the links inside a node counted twice. */
    uint32_t total_volume; /* Twice the weight of all links. */
    double resolution;     /* Multiplies the links that modularity expects by chance. */
    struct link_row *rows; /* NULL unless stored. */
    uint32_t *row_words;   /* What network_store() points the rows into. */
    uint64_t stored_links;
    struct link_row (*read)(const struct community_network *network, struct row_reader *reader,
                            uint32_t node);
    const void *source; /* For read(). */

    /* Set when each node is a group of another network's nodes. */
    const struct community_network *base;
    const uint32_t *of_base;
    struct groups members;

    struct scratch memory;
};

static inline struct link_row network_row(const struct community_network *network,
                                          struct row_reader *reader, uint32_t node) {
    return network->rows ? network->rows[node] : network->read(network, reader, node);
}

/* Rows lie all over memory, and waiting for them would take longer than using them. So a loop says
 * at each step which nodes it has still to read: a list, or all from one node on. */
void network_read_ahead(const struct community_network *network, const uint32_t *nodes,
                        size_t count);
void network_read_ahead_in_order(const struct community_network *network, uint32_t node);

/* Sets total_volume from the volumes, and a resolution of 1. Fails past 2^31 links. */
enum status network_sum_volumes(struct community_network *network, struct error *err);

/* The follows, a mutual one weighing 2. Nodes are node ids, so an account that is not active is a
 * node without links. The snapshot must outlive the network. Memory O(V). */
enum status network_of_follows(const struct snapshot *snapshot, struct community_network *out,
                               struct error *err);

/* Stores the rows if they hold at most `room` links; otherwise changes nothing. A link takes 4
 * bytes, or 8 with a weight. */
enum status network_store(struct community_network *network, struct worker_pool *pool,
                          uint64_t room, struct error *err);

/* One node for each group, stored if it fits in `room` links. The result outlives `parent`, but not
 * the network at the bottom. Time O(links of the parent + nodes of the base). */
enum status network_aggregate(const struct community_network *parent, const uint32_t *group_of,
                              uint32_t group_count, struct worker_pool *pool, uint64_t room,
                              struct community_network *out, struct error *err);

/* The weight of links between different labels, each counted from both ends. */
uint64_t network_cut(const struct community_network *network, const uint32_t *labels,
                     struct worker_pool *pool);

void network_free(struct community_network *network);
