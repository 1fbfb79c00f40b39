/* An undirected, weighted graph, read one row at a time. Rows are either stored or worked out when
 * asked for, so the follows are never copied and no level of a search has to fit in memory. */
#pragma once

#include "core/base/control.h"
#include "core/community/counter.h"
#include "core/community/labels.h"
#include "core/graph/snapshot.h"

/* A node's links to other nodes. A neighbour may be listed more than once. */
struct row {
    const uint32_t *nodes;
    const uint32_t *weights; /* NULL when all are 1. */
    uint32_t count;
};

static inline uint32_t row_weight(struct row row, uint32_t index) {
    return row.weights ? row.weights[index] : 1;
}

/* Adds the row's weights to `sums`, each under its neighbour's label. */
void row_gather(struct row row, const uint32_t *labels, struct counter *sums);

/* Room to work out a row, which lasts until the reader's next. */
struct reader {
    struct counter counter; /* Clear between rows. */
    uint32_t *words;        /* Two for each node. */
    struct reader *inner;   /* For the rows that this one is made from. */
};

struct worker {
    struct reader reader;
    struct reader inner;
    struct counter links; /* Free for the caller's use; clear between uses. */
    char apart[64];       /* Keeps workers off each other's cache lines. */
};

/* Each worker holds a few words for every node, and more than this would gain little. */
enum { CREW_MAX_WORKERS = 8 };

/* The threads of one run, with their memory. It must not be copied. */
struct crew {
    struct control control;
    struct worker workers[CREW_MAX_WORKERS];
    struct scratch memory;
};

/* For networks of up to `node_count` nodes. Free it even after a failure. */
enum status crew_init(struct crew *crew, const struct control *control, uint32_t node_count,
                      struct error *err);
void crew_free(struct crew *crew);

/* Start from {0}, and free even after a failure. */
struct network {
    uint32_t node_count;
    uint32_t *volumes;     /* Weighted degrees, with the links inside a node counted twice. */
    uint32_t total_volume; /* Twice the weight of all links. */
    struct row *rows;      /* NULL unless stored. */
    uint32_t *row_words;   /* What network_store() points the rows into. */
    uint64_t stored_links;
    struct row (*read)(const struct network *network, struct reader *reader, uint32_t node);
    const void *source; /* For read(). */

    /* Set when each node is a group of another network's nodes. */
    const struct network *base;
    const uint32_t *of_base;
    struct groups members;

    struct scratch memory;
};

static inline struct row network_row(const struct network *network, struct reader *reader,
                                     uint32_t node) {
    return network->rows ? network->rows[node] : network->read(network, reader, node);
}

/* Rows lie all over memory, and waiting for them would take longer than using them. So a loop says
 * at each step which nodes it has still to read: a list, or all from one node on. */
void network_read_ahead(const struct network *network, const uint32_t *nodes, size_t count);
void network_read_ahead_in_order(const struct network *network, uint32_t node);

/* Sets total_volume from the volumes. Fails past 2^31 links, where gains would overflow. */
enum status network_sum_volumes(struct network *network, struct error *err);

/* The follows, a mutual one weighing 2. Nodes are node ids, so an account that is not active is a
 * node without links. The snapshot must outlive the network. Memory O(V). */
enum status network_of_follows(const struct snapshot *snapshot, struct network *out,
                               struct error *err);

/* Stores the rows if they hold at most `room` links; otherwise changes nothing. A link takes 4
 * bytes, or 8 with a weight. */
enum status network_store(struct network *network, struct crew *crew, uint64_t room,
                          struct error *err);

/* One node for each group, stored if it fits in `room` links. The result outlives `parent`, but not
 * the network at the bottom. Time O(links of the parent + nodes of the base). */
enum status network_aggregate(const struct network *parent, const uint32_t *group_of,
                              uint32_t group_count, struct crew *crew, uint64_t room,
                              struct network *out, struct error *err);

/* The weight of links between different labels, each counted from both ends. */
uint64_t network_cut(const struct network *network, const uint32_t *labels, struct crew *crew);

void network_free(struct network *network);
