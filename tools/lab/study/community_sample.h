/* What the study of communities runs on: a graph, and perhaps the groups that it is known to have.
 */
#pragma once

#include "core/graph/graph.h"
#include "tools/dataset/dataset.h"

enum two_mode_model {
    MODEL_NONE,
    MODEL_RANDOM,     /* Each edge picks its topic uniformly. */
    MODEL_ATTACHMENT, /* In proportion to the accounts that the topic has already, plus one. */
    MODEL_PLANTED,    /* From one of the topic groups that the account's group is tied to. */
};

struct two_mode_recipe {
    enum two_mode_model model;
    uint32_t accounts;
    uint32_t topics;
    uint32_t degree;   /* Picks for each account; a repeated one adds no edge. */
    uint32_t groups;   /* On each side; at most `accounts` and `topics`. */
    uint32_t partners; /* Group g is tied to topic groups g to g + partners - 1, in a ring. */
    double noise;      /* The share of picks that ignore the groups. */
    uint64_t seed;
};

struct community_sample {
    struct graph *graph;
    const struct snapshot *snapshot;
    /* NULL, or the known group of each account and then of each topic; NO_ID where there is none.
     */
    uint32_t *truth;
};

void community_sample_generate(const struct two_mode_recipe *recipe, struct community_sample *out);

/* `labels_path` is NULL, or a file of accounts and their classes. Free it even after a failure. */
enum status community_sample_load(const struct dataset *dataset, struct profile_rules rules,
                                  const char *labels_path, struct community_sample *out,
                                  struct error *err);
void community_sample_free(struct community_sample *sample);

/* Normalised mutual information, 2·I / (H₁ + H₂), over the items that have both labels. NAN when
 * there are none. */
double mutual_information(const uint32_t *one, const uint32_t *other, uint32_t count);
