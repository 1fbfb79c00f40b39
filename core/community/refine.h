/* Two ways to cut communities into connected parts. Both write one label for each node into
 * `parts`, below the node count but not compact. */
#pragma once

#include "core/community/network.h"

/* Leiden's refinement (Traag, Waltman and van Eck 2019), greedily: in a random order, each node
 * that is still alone joins the neighbouring part of its community that adds most modularity.
 * Communities are refined side by side, each with its own random numbers. Each is refined with a
 * chance of `share`, and otherwise stays one part. Time O(links of those refined + nodes). */
enum status refine_by_modularity(const struct community_network *network, const uint32_t *labels,
                                 uint32_t label_count, double share, struct worker_pool *pool,
                                 uint64_t seed, uint32_t *parts, struct error *err);

/* The connected pieces of each community, by union-find. As in Afforest (Sutton, Ben-Nun and Barak
 * 2018), a few links of each node find most of a community, and only the nodes outside its largest
 * piece have all their links followed. */
enum status refine_into_pieces(const struct community_network *network, const uint32_t *labels,
                               struct worker_pool *pool, uint32_t *parts, struct error *err);
