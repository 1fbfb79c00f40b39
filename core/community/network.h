/* An undirected, weighted graph, read one row at a time. Rows are either stored or worked out when
 * asked for, so the follows are never copied and no level of a search has to fit in memory. */
#pragma once

#include "core/base/control.h"
#include "core/community/counter.h"
#include "core/community/labels.h"
#include "core/graph/snapshot.h"

/* An array by node of a smaller network stays in the cache. */
enum { CACHED_NODES = 1 << 18 };

/* A node's links to other nodes. A neighbour may be listed more than once, so a
 * weight need not be wide. */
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
    uint32_t *words;          /* For the longest row, with its weights. */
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
    uint32_t node_count; /* The most that it was fitted for, as is the next. */
    int64_t total_volume;
    struct scratch memory;
};

struct community_network;

/* It has no memory until it is fitted. */
void worker_pool_init(struct worker_pool *pool, const struct control *control);
/* Makes it large enough for that network too, and for those aggregated from it. */
enum status worker_pool_fit(struct worker_pool *pool, const struct community_network *network,
                            struct error *err);
void worker_pool_free(struct worker_pool *pool);

/* Rows lie in pieces of 2^piece_bits nodes, which threads fill in any order. `starts` has an entry
 * for each node and one for the end of each piece: twice an offset into `words`, plus 1 if the
 * row's neighbours are followed by their weights. */
struct stored_rows {
    uint64_t *starts; /* NULL unless the rows are stored. */
    uint32_t *words;
    uint64_t word_count;
    unsigned piece_bits;
    struct scratch memory;
};

/* Start from {0}, and free even after a failure. */
struct community_network {
    uint32_t node_count;
    struct sum_array volumes; /* Weighted degrees, with the links inside a node counted twice. */
    int64_t total_volume;     /* Twice the weight of all links. */
    double resolution;        /* Multiplies the links that modularity expects by chance. */
    struct stored_rows rows;
    struct link_row (*read)(const struct community_network *network, struct row_reader *reader,
                            uint32_t node);
    const void *source; /* For read(). */
    bool one_way;

    /* Set when each node is a group of another network's nodes. */
    const struct community_network *base;
    uint32_t *of_base;
    struct groups members; /* Only while the rows are not stored. */

    struct scratch memory;
    struct scratch of_base_memory; /* Passes on to the next level. */
};

static inline int64_t network_volume(const struct community_network *network, uint32_t node) {
    return sum_at(network->volumes, node);
}

static inline const uint64_t *stored_row_start(const struct stored_rows *rows, uint64_t node) {
    return rows->starts + node + (node >> rows->piece_bits);
}

static inline struct link_row stored_row(const struct stored_rows *rows, uint32_t node) {
    const uint64_t *start = stored_row_start(rows, node);
    const uint32_t *nodes = rows->words + start[0] / 2;
    unsigned weighted = start[0] % 2;
    uint32_t count = (uint32_t)((start[1] / 2 - start[0] / 2) >> weighted);
    return (struct link_row){nodes, weighted ? nodes + count : NULL, count};
}

static inline struct link_row network_row(const struct community_network *network,
                                          struct row_reader *reader, uint32_t node) {
    if (network->rows.starts) return stored_row(&network->rows, node);
    return network->read(network, reader, node);
}

/* A view that lists each link at one end only, and has `one_way` set, if that is quicker to read.
 * Otherwise it is the same network. Do not free it. */
struct community_network network_one_way(const struct community_network *network);

/* Rows lie all over memory, and waiting for them would take longer than using them. So a loop says
 * at each step which nodes it has still to read: a list, or all from one node on. It also names the
 * array that it will index by their neighbours. */
void network_read_ahead(const struct community_network *network, const uint32_t *nodes,
                        size_t count, const uint32_t *by_neighbour);
void network_read_ahead_in_order(const struct community_network *network, uint32_t node,
                                 const uint32_t *by_neighbour);

/* In a longer row, the processor overlaps the waits for the neighbours by itself. */
enum { PEEKED_LINKS = 16 };

/* A node's neighbours if they are worth fetching ahead for, and otherwise none: the row is short,
 * and the network too large for the cache. */
struct id_block network_peek(const struct community_network *network, uint32_t node,
                             uint32_t room[PEEKED_LINKS]);

/* Sets total_volume from the volumes, and a resolution of 1. */
void network_sum_volumes(struct community_network *network);

/* The follows, a mutual one weighing 2. Nodes are node ids, so an account that is not active is a
 * node without links. The snapshot must outlive the network. Memory O(V). */
enum status network_of_follows(const struct snapshot *snapshot, struct community_network *out,
                               struct error *err);

/* Stores the rows if they fit in `room` words; otherwise changes nothing. A link takes a word, or
 * two with a weight. */
enum status network_store(struct community_network *network, struct worker_pool *pool,
                          uint64_t room, struct error *err);

/* Replaces `level` by a network with one node for each group of its nodes. A level of {0} stands
 * for `base`, which must outlive it. The old rows and the new never take more than `room` words
 * together. Time O(links of the level + nodes of the base). */
enum status network_aggregate(struct community_network *level, const struct community_network *base,
                              const uint32_t *group_of, uint32_t group_count,
                              struct worker_pool *pool, uint64_t room, struct error *err);

/* The weight of links between different labels, each counted from both ends. */
int64_t network_cut(const struct community_network *network, const uint32_t *labels,
                    struct worker_pool *pool);

void network_free(struct community_network *network);
