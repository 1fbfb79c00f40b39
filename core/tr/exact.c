/* TR and Katz by walks of growing length, until one more length would change no wanted score in its
 * fifth digit. Each step pulls from an account's followers, so that its authority is looked up once
 * and each follow costs one random read. While the walks are few, only their targets pull. */
#include <math.h>

#include "core/tr/gain.h"
#include "core/tr/tr.h"

#define TOLERANCE 1e-5
#define DROPPED (TR_NEGLIGIBLE * 1e-3)
#define DIVERGED 1e100
enum { LONGEST_WALK = 2000, SPARSE_BELOW_ONE_IN = 8 };

double tr_last_wanted(const struct tr_query *query, const struct tally *scores, double known) {
    if (query->wanted == 0 || scores->count < query->wanted) return known;
    struct top_list top;
    top_list_init(&top, query->wanted, NULL);
    top.floor = known;
    for (uint32_t i = 0; i < scores->count; i++) {
        node_id node = scores->touched[i];
        double score = scores->sums[node];
        if (score > top.floor && tr_is_eligible(query, node)) top_list_offer(&top, node, score);
    }
    double last = top.floor;
    top_list_free(&top);
    return last;
}

/* The walks of one length that end at an account. */
struct ends {
    double walks; /* alpha^k K_k; for Katz, K_k. */
    double score; /* S_k; for Katz, unused. */
};

struct exact_sweep {
    const struct tr_query *query;
    bool topical;
    struct gain gain;
    double factors[TOPIC_QUERY_CAPACITY];
    struct walker {
        struct ends ends;
        struct gain_user user; /* Beside the walks, in the same cache line. */
    } *now;
    struct ends *next;
    bool *reached;
    uint64_t open_follows; /* Out of the accounts where walks now end. */
};

static struct ends pull(struct exact_sweep *sweep, node_id node) {
    struct gain_target target = gain_target_of(node);
    uint64_t topics = sweep->topical ? gain_target_topics(&sweep->gain, &target) : 0;
    sweep->gain.known_count = 0;
    struct ends sum = {0};
    double gained = 0;
    ID_LIST_FOREACH(follower, snapshot_followers(sweep->query->snapshot, node)) {
        const struct walker *from = &sweep->now[follower];
        sum.walks += from->ends.walks;
        sum.score += from->ends.score;
        if (((from->user.topics & topics) || from->user.needs_labels) && from->ends.walks > 0) {
            uint64_t gaining = gain_of(&sweep->gain, from->user, &target);
            gained += from->ends.walks * gain_sum(&sweep->gain, gaining, sweep->factors);
        }
    }
    double beta = sweep->query->model->beta;
    double alpha = sweep->topical ? sweep->query->model->settings.alpha : 1;
    return (struct ends){beta * alpha * sum.walks, beta * (sum.score + alpha * gained)};
}

static void pull_all(struct exact_sweep *sweep, const struct control *control) {
    const struct snapshot *snapshot = sweep->query->snapshot;
    bool sparse = sweep->open_follows <= snapshot->follow_count / SPARSE_BELOW_ONE_IN;
    memset(sweep->reached, !sparse, snapshot->node_count);
    for (node_id node = 0; sparse && node < snapshot->node_count; node++) {
        if (sweep->now[node].ends.walks + sweep->now[node].ends.score == 0) continue;
        ID_LIST_FOREACH(target, snapshot_following(snapshot, node)) sweep->reached[target] = true;
    }
    for (node_id node = 0; node < snapshot->node_count && !control_cancelled(control); node++) {
        sweep->next[node] = sweep->reached[node] ? pull(sweep, node) : (struct ends){0};
    }
}

/* Moves on to the next length. Returns the largest step, as a share of the account's own score or
 * of `floor`, whichever is more. Walks count in full, as their next follow could gain that much. */
static double advance(struct exact_sweep *sweep, struct tally *scores, double floor) {
    const struct snapshot *snapshot = sweep->query->snapshot;
    double largest = 0;
    sweep->open_follows = 0;
    for (node_id node = 0; node < snapshot->node_count; node++) {
        struct ends ends = sweep->next[node];
        double step = ends.walks + ends.score;
        sweep->now[node].ends = step > DROPPED ? ends : (struct ends){0};
        if (step <= DROPPED) continue;
        if (step > DIVERGED) return INFINITY;
        double score = sweep->topical ? ends.score : ends.walks;
        if (score > 0) tally_add(scores, node, score);
        sweep->open_follows += snapshot_following(snapshot, node).count;
        largest = MAX(largest, step / MAX(scores->sums[node], floor));
    }
    return largest;
}

static enum status converge(struct exact_sweep *sweep, const struct control *control,
                            struct tally *scores, struct error *err) {
    const struct tr_query *query = sweep->query;
    for (node_id node = 0; sweep->topical && node < query->snapshot->node_count; node++) {
        sweep->now[node].user = gain_user_of(&sweep->gain, node);
    }
    sweep->now[query->asker].ends.walks = 1;
    double floor = TR_NEGLIGIBLE;
    double previous = INFINITY;
    for (unsigned length = 1; length <= LONGEST_WALK; length++) {
        pull_all(sweep, control);
        TRY(control_status(control, err));
        double step = advance(sweep, scores, floor);
        if (isinf(step)) break;
        /* Walks that are spread thin can gather again at the next step, so one small one is not
         * enough. */
        bool settled = step <= TOLERANCE && previous <= 100 * TOLERANCE;
        if (settled || sweep->open_follows == 0) return STATUS_OK;
        previous = step;
        floor = tr_last_wanted(query, scores, floor);
    }
    return error_set(err, STATUS_BUSY,
                     "the scores do not converge with beta at %g; it is lowered as the graph "
                     "grows, so try again after a sync",
                     query->model->beta);
}

static enum status run(struct exact_sweep *sweep, const struct control *control,
                       struct tally *scores, struct error *err) {
    const struct snapshot *snapshot = sweep->query->snapshot;
    if (snapshot_following(snapshot, sweep->query->asker).count == 0) return STATUS_OK;
    struct scratch scratch = {0};
    sweep->now = SCRATCH_NEW(&scratch, struct walker, snapshot->node_count);
    sweep->next = SCRATCH_NEW(&scratch, struct ends, snapshot->node_count);
    sweep->reached = SCRATCH_NEW(&scratch, bool, snapshot->node_count);
    enum status st = scratch_status(&scratch, err);
    if (st == STATUS_OK) st = converge(sweep, control, scores, err);
    scratch_release(&scratch);
    return st;
}

/* False if the authority is current and shows no follow on any of the topics. */
static bool can_score(const struct tr_query *query) {
    const struct tr_model *model = query->model;
    bool current = model->authority && model->seq >= query->snapshot->changed_seq;
    for (uint32_t i = 0; i < query->topics->count; i++) {
        topic_id topic = query->topics->topics[i].id;
        if (current ? authority_most_follows(model->authority, topic) > 0 : topic != NO_ID) {
            return true;
        }
    }
    return false;
}

enum status tr_exact(const struct tr_query *query, const struct control *control,
                     struct tally *scores, struct error *err) {
    if (!can_score(query)) return STATUS_OK;
    struct exact_sweep sweep = {.query = query, .topical = true};
    gain_init(&sweep.gain, query->snapshot, query->model->authority, query->topics);
    gain_factors(&sweep.gain, sweep.factors);
    enum status st = run(&sweep, control, scores, err);
    gain_free(&sweep.gain);
    return st;
}

enum status tr_katz(const struct tr_query *query, const struct control *control,
                    struct tally *scores, struct error *err) {
    struct exact_sweep sweep = {.query = query};
    return run(&sweep, control, scores, err);
}
