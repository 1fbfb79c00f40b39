#include "core/rank/trust.h"

#include <math.h>

#include "core/base/rng.h"
#include "core/base/sort.h"
#include "core/rank/seeds.h"
#include "core/rank/spam.h"

enum { ORDINARY_SAMPLE = 4096, MIN_SUSPICIOUS_FOLLOWERS = 5, PIECE = 4096 };
enum { LOOK_COST = 2048 }; /* Of checking one account for spam patterns, in edge visits. */

static const double SHARE_BELOW_ORDINARY = 0.1;
/* Seeds are picked again once the follows, or the seeds, have changed in number by this share.
 * Picking at every refresh would cost a pass over the graph, and make trust jitter. */
static const double PICK_AGAIN_SHARE = 0.1;
/* Against a suspect: many real accounts lie far from every seed, and have little trust. */
static const double UNTRUSTED_FOLLOWER_WEIGHT = 0.1;

struct trust_tracker {
    const struct trust *latest;
    struct pagerank *solver;
    struct spam_patterns patterns;
    const struct snapshot *snapshot; /* That of `patterns`. */
    uint32_t picked_count;           /* Of seeds, before any were deleted. */
    bool refreshed;                  /* `latest` is that of the snapshot too. */
};

static void destroy_trust(void *object) {
    struct trust *trust = object;
    shared_release(trust->vector);
    shared_release(trust->seeds);
    shared_release(trust->suspects);
    shared_release(trust->voteless);
    free(trust);
}

struct trust *trust_create(void) {
    struct trust *trust = mem_zeroed(1, sizeof *trust);
    shared_init(&trust->shared, destroy_trust);
    return trust;
}

struct trust_tracker *trust_tracker_create(const struct trust *start) {
    struct trust_tracker *tracker = mem_zeroed(1, sizeof *tracker);
    tracker->latest = shared_retain(start);
    tracker->solver = pagerank_create(start ? start->vector : NULL);
    if (start) {
        tracker->picked_count = start->seeds->count;
        pagerank_set_seeds(tracker->solver, start->seeds);
    }
    return tracker;
}

void trust_tracker_destroy(struct trust_tracker *tracker) {
    if (tracker == NULL) return;
    shared_release(tracker->latest);
    pagerank_destroy(tracker->solver);
    spam_patterns_free(&tracker->patterns);
    snapshot_release(tracker->snapshot);
    free(tracker);
}

void trust_assume_current(struct trust_tracker *tracker, const struct snapshot *snapshot) {
    pagerank_assume_current(tracker->solver, snapshot);
}

/* All were active in `before`, unless that is NULL. */
static void drop_inactive(struct node_set *seeds, const struct snapshot *before,
                          const struct snapshot *after) {
    if (before == NULL) {
        NODE_SET_FOREACH(node, seeds) node_set_put(seeds, node, snapshot_is_active(after, node));
        return;
    }
    unsigned accounts = COLUMN_BIT(COLUMN_ACCOUNTS);
    for (node_id node = 0; (node = snapshot_next_change(before, after, accounts, node)) != NO_ID;
         node++) {
        if (!snapshot_is_active(after, node)) node_set_put(seeds, node, false);
    }
}

/* Fills in the seeds of `next`: those with the attribute, else the last pick, else a new one. */
static enum status choose_seeds(struct trust_tracker *tracker, const struct snapshot *before,
                                const char *attribute, const struct control *control,
                                struct trust *next, struct error *err) {
    const struct snapshot *snapshot = tracker->snapshot;
    struct node_set *seeds = seeds_with_attribute(snapshot, text_of(attribute));
    next->seeds = seeds;
    if (seeds->count > 0) return STATUS_OK;

    next->automatic = true;
    const struct trust *last = tracker->latest;
    if (last && last->automatic &&
        fabs((double)snapshot->follow_count - (double)last->picked_at) <=
            PICK_AGAIN_SHARE * (double)last->picked_at) {
        shared_release(seeds);
        next->seeds = seeds = node_set_create(snapshot->node_count, last->seeds);
        drop_inactive(seeds, before, snapshot);
        next->picked_at = last->picked_at;
        if (seeds->count > (1 - PICK_AGAIN_SHARE) * tracker->picked_count) return STATUS_OK;
    }
    TRY(seeds_pick(snapshot, tracker->patterns.matching[SPAM_UNRETURNED], control, &seeds, err));
    shared_release(next->seeds);
    next->seeds = seeds;
    next->picked_at = snapshot->follow_count;
    tracker->picked_count = seeds->count;
    return STATUS_OK;
}

/* From a sample, which is enough because only the many small scores are summed. */
static double ordinary_score(const struct rank_vector *vector, uint32_t node_count) {
    uint32_t stride = node_count / ORDINARY_SAMPLE + 1;
    double *sample = mem_zeroed(ORDINARY_SAMPLE, sizeof *sample);
    uint32_t count = 0;
    for (uint64_t first = 0; first < node_count; first += stride) {
        sample[count++] = rank_vector_score(vector, (node_id)(first + rng_mix(first) % stride));
    }
    qsort(sample, count, sizeof *sample, compare_double);
    double held = 0;
    uint32_t below = 0;
    while (below < count && (held += sample[below] * stride) < SHARE_BELOW_ORDINARY) below++;
    double ordinary = below < count ? sample[below] : 0;
    free(sample);
    if (ordinary > 0) return ordinary;
    /* So few accounts hold the trust that the sample missed them, and they are among the leaders.
     */
    held = 0;
    for (uint32_t i = 0; i < vector->leader_count && held < 1 - SHARE_BELOW_ORDINARY; i++) {
        held += ordinary = vector->leaders[i].score;
    }
    return ordinary > 0 ? ordinary : 1;
}

static bool has_deferred(const struct trust_tracker *tracker) {
    return tracker->patterns.deferred && tracker->patterns.deferred->count > 0;
}

bool trust_was_cut_short(const struct trust_tracker *tracker) {
    return pagerank_was_cut_short(tracker->solver) || has_deferred(tracker);
}

struct pagerank *trust_solver(struct trust_tracker *tracker) {
    return tracker->solver;
}

/* The scores come first: patterns get a share of the effort only once those keep up. */
static uint32_t affordable_looks(const struct trust_tracker *tracker, double effort) {
    if (effort == 0) return UINT32_MAX;
    if (pagerank_was_cut_short(tracker->solver)) return 0;
    return (uint32_t)fmin(effort / LOOK_COST, UINT32_MAX);
}

enum status trust_refresh(struct trust_tracker *tracker, const struct snapshot *snapshot,
                          struct trust_params params, const struct control *control,
                          const struct trust **out, struct error *err) {
    bool had_deferred = has_deferred(tracker);
    uint32_t looks = affordable_looks(tracker, params.pagerank.effort);
    TRY(spam_patterns_update(&tracker->patterns, tracker->snapshot, snapshot, looks, control, err));
    const struct snapshot *before = tracker->snapshot;
    tracker->snapshot = snapshot_retain(snapshot);

    struct trust *next = trust_create();
    enum status st = choose_seeds(tracker, tracker->refreshed ? before : NULL, params.attribute,
                                  control, next, err);
    snapshot_release(before);
    tracker->refreshed = false;
    if (st != STATUS_OK) goto cleanup;
    pagerank_set_seeds(tracker->solver, next->seeds);
    st = pagerank_refresh(tracker->solver, snapshot, params.pagerank, control, &next->vector, err);
    if (st != STATUS_OK) goto cleanup;

    const struct trust *last = tracker->latest;
    if (last == NULL || last->vector != next->vector || last->automatic != next->automatic ||
        had_deferred) {
        next->ordinary = ordinary_score(next->vector, snapshot->node_count);
        struct spam_verdict verdict =
            spam_judge(&tracker->patterns, snapshot, next->vector, next->ordinary,
                       next->automatic ? NULL : next->seeds);
        next->suspects = verdict.suspects;
        next->voteless = verdict.voteless;
        shared_release(last);
        tracker->latest = shared_retain(next);
    }
    tracker->refreshed = true;
    *out = shared_retain(tracker->latest);
cleanup:
    shared_release(next);
    return st;
}

enum status trust_compute(const struct snapshot *snapshot, struct trust_params params,
                          const struct control *control, const struct trust **out,
                          struct error *err) {
    struct trust_tracker *tracker = trust_tracker_create(NULL);
    enum status st = trust_refresh(tracker, snapshot, params, control, out, err);
    trust_tracker_destroy(tracker);
    return st;
}

struct suspicion {
    const struct trust *trust;
    const struct snapshot *snapshot;
    double *scores;
};

static void score_suspicion(void *context, unsigned worker, size_t begin, size_t end) {
    (void)worker;
    const struct suspicion *job = context;
    for (node_id node = (node_id)begin; node < end; node++) {
        struct id_list followers = snapshot_followers(job->snapshot, node);
        if (followers.count < MIN_SUSPICIOUS_FOLLOWERS) continue;
        double trusted = 0;
        uint32_t suspects = 0;
        ID_LIST_FOREACH(follower, followers) {
            trusted += trust_weight(job->trust, follower);
            suspects += trust_is_suspect(job->trust, follower);
        }
        double untrusted = followers.count - trusted;
        if (untrusted <= trusted) continue;
        job->scores[node] = (suspects + UNTRUSTED_FOLLOWER_WEIGHT * untrusted) / (1 + trusted);
    }
}

enum status trust_rank_suspicious(const struct trust *trust, const struct snapshot *snapshot,
                                  const struct control *control, struct ranking **out,
                                  struct error *err) {
    struct scratch memory = {0};
    struct suspicion job = {trust, snapshot, SCRATCH_NEW(&memory, double, snapshot->node_count)};
    enum status st = scratch_status(&memory, err);
    if (st == STATUS_OK) {
        parallel_for(control, snapshot->node_count, PIECE, score_suspicion, &job);
        st = control_status(control, err);
    }
    if (st == STATUS_OK) {
        st = ranking_of_scores(snapshot, job.scores, NULL, snapshot->node_count, out, err);
    }
    scratch_release(&memory);
    return st;
}

void trust_encode_head(const struct trust *trust, struct buffer *out) {
    encode_varint(out, trust->automatic);
    encode_varint(out, trust->picked_at);
    encode_double(out, trust->ordinary);
    node_set_encode(trust->seeds, out);
    node_set_encode(trust->suspects, out);
    node_set_encode(trust->voteless, out);
}

void trust_encode(const struct trust *trust, struct buffer *out) {
    trust_encode_head(trust, out);
    rank_vector_encode(trust->vector, out);
}

struct trust *trust_decode_head(struct decoder *in, const struct snapshot *snapshot) {
    struct trust *trust = trust_create();
    trust->automatic = decode_below(in, 2);
    trust->picked_at = decode_varint(in);
    trust->ordinary = decode_double(in);
    if (!(trust->ordinary > 0 && trust->ordinary <= 2)) decoder_fail(in);
    trust->seeds = node_set_decode(in, snapshot->node_count);
    trust->suspects = node_set_decode(in, snapshot->node_count);
    trust->voteless = node_set_decode(in, snapshot->node_count);
    return trust;
}

enum status trust_decode(struct decoder *in, const struct snapshot *snapshot,
                         const struct trust **out, struct error *err) {
    struct trust *trust = trust_decode_head(in, snapshot);
    enum status st = rank_vector_decode(in, snapshot, &trust->vector, err);
    if (st != STATUS_OK) {
        shared_release(trust);
        return st;
    }
    *out = trust;
    return STATUS_OK;
}
