/* A hierarchy of concepts, the words that name them, and Wu-Palmer similarity over it. A concept
 * may have several parents; its depth is that of its longest path from a root, which has depth 1.
 * Threads: any, once finished. */
#pragma once

#include "core/base/error.h"
#include "core/base/text.h"
#include "core/graph/id_list.h"

enum { TAXONOMY_MAX_ANCESTORS = 256 }; /* Of one concept, itself included. */

struct taxonomy;

struct taxonomy *taxonomy_create(void);
void taxonomy_destroy(struct taxonomy *taxonomy);

/* The concept with this key, added if it is new. Keys serve to build and to word errors. */
uint32_t taxonomy_concept(struct taxonomy *taxonomy, struct text key);
void taxonomy_add_parent(struct taxonomy *taxonomy, uint32_t child, uint32_t parent);
/* Makes a normalised topic mean the concept, in place of what it meant before. */
void taxonomy_define(struct taxonomy *taxonomy, struct text topic, uint32_t concept_id);
/* Fails, naming the concepts, on a cycle or on too many ancestors. Add no concept afterwards. */
enum status taxonomy_finish(struct taxonomy *taxonomy, struct error *err);

/* NO_ID for a topic that is not defined. */
uint32_t taxonomy_find(const struct taxonomy *taxonomy, struct text topic);

/* In [0, 1]; 0 if either is NO_ID or they share no ancestor. Time O(their ancestors). */
double taxonomy_similarity(const struct taxonomy *taxonomy, uint32_t a, uint32_t b);

/* Differs when the contents do, so that stored results can be told to be out of date. 0 for NULL.
 */
uint64_t taxonomy_fingerprint(const struct taxonomy *taxonomy);
