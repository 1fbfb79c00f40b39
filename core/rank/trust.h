/* Trust (TrustRank; Gyöngyi, Garcia-Molina and Pedersen 2004): PageRank that restarts only at seed
 * accounts, so that accounts which follow each other gain nothing until a trusted one follows them.
 * docs/trust.md describes it for users. */
#pragma once

#include "core/rank/pagerank.h"
#include "core/rank/ranking.h"

/* A `struct shared` that never changes. It may be older than the graph. */
struct trust {
    struct shared shared;
    const struct rank_vector *vector;
    const struct node_set *seeds;
    const struct node_set *suspects;
    const struct node_set *voteless; /* The suspects, and the insular: see core/rank/spam.h. */
    bool automatic;                  /* No account has the attribute, so the seeds were picked. */
    uint64_t picked_at;              /* If so, the number of follows at that time. */
    /* The trust of an ordinary account: those with less hold a tenth of all trust. Unlike a mean or
     * a median, that cannot be lowered by creating accounts. */
    double ordinary;
};

/* Empty, for a reader of stored trust to fill. */
struct trust *trust_create(void);

/* These take time O(1) and any id. A NULL `trust` means that there is none yet. */

/* Scores sum to 1. An account that no seed reaches has 0, and so has a real newcomer. */
static inline double trust_score(const struct trust *trust, node_id node) {
    return trust ? rank_vector_score(trust->vector, node) : 0;
}

/* Whether it looks like a follow-spammer, or like an account that only those follow. */
static inline bool trust_is_suspect(const struct trust *trust, node_id node) {
    return trust && node_set_has(trust->suspects, node);
}

/* Whether it is a suspect, or followed mostly by accounts that joined with it. Its score may then
 * have been multiplied by follows within the group, so it should not lead a site-wide list. */
static inline bool trust_is_voteless(const struct trust *trust, node_id node) {
    return trust && node_set_has(trust->voteless, node);
}

/* What its follow is worth as a vote, from 0 to 1. Linear in trust, so that spreading trust over
 * many accounts gains nothing, and capped, so that no one account decides. */
static inline double trust_weight(const struct trust *trust, node_id node) {
    if (trust == NULL) return 1;
    if (node_set_has(trust->voteless, node)) return 0;
    double score = rank_vector_score(trust->vector, node);
    return score < trust->ordinary ? score / trust->ordinary : 1;
}

struct trust_params {
    struct pagerank_params pagerank;
    const char *attribute; /* That marks the seeds. */
};

#define TRUST_DEFAULTS ((struct trust_params){{.damping = 0.85, .tolerance = 1e-6}, "trusted"})

/* Follows one graph, at a cost that follows the change. One thread at a time. */
struct trust_tracker;

/* `start` may be NULL. Otherwise it is the warm start, and its picked seeds are kept. */
struct trust_tracker *trust_tracker_create(const struct trust *start);
void trust_tracker_destroy(struct trust_tracker *tracker);

/* Before the first refresh, says that `start` is right for this snapshot. */
void trust_assume_current(struct trust_tracker *tracker, const struct snapshot *snapshot);

/* Gives a reference to the trust for `snapshot`: the same as last time if nothing has changed it.
 * The tracker retains the snapshot until the next call, and is still usable after a failure. */
enum status trust_refresh(struct trust_tracker *tracker, const struct snapshot *snapshot,
                          struct trust_params params, const struct control *control,
                          const struct trust **out, struct error *err);

/* Whether the last refresh, for lack of effort, left work on the scores or the suspects. */
bool trust_was_cut_short(const struct trust_tracker *tracker);

/* The solver behind the scores, for pagerank_has_swept() and pagerank_compact(). */
struct pagerank *trust_solver(struct trust_tracker *tracker);

/* Once, from cold. */
enum status trust_compute(const struct snapshot *snapshot, struct trust_params params,
                          const struct control *control, const struct trust **out,
                          struct error *err);

/* Accounts whose followers are many and untrusted, the worst first. Time O(V + E). */
enum status trust_rank_suspicious(const struct trust *trust, const struct snapshot *snapshot,
                                  const struct control *control, struct ranking **out,
                                  struct error *err);

/* The stored form. Decoding needs a snapshot of the same graph, no older than the result. */
void trust_encode(const struct trust *trust, struct buffer *out);
enum status trust_decode(struct decoder *in, const struct snapshot *snapshot,
                         const struct trust **out, struct error *err);

/* The same without the vector, which an image keeps in another form. Release the decoded one even
 * if the decoder fails. */
void trust_encode_head(const struct trust *trust, struct buffer *out);
struct trust *trust_decode_head(struct decoder *in, const struct snapshot *snapshot);
