#include "tools/lab/eval/summary.h"

#include <math.h>

#include "core/topic/label.h"

enum { LEAST_DEPTH = 20 };

const struct name_pair protocol_names[PROTOCOL_COUNT] = {
    [PROTOCOL_ALL] = {"all", "among all accounts"},
    [PROTOCOL_SAMPLED] = {"sampled", "among 1,000 random"},
};

const struct name_pair breakdown_names[BREAKDOWN_COUNT] = {
    [BY_TARGET_FOLLOWERS] = {"target_followers", "the hidden account's followers"},
    [BY_USER_FOLLOWS] = {"asker_follows", "the asker's follows"},
    [BY_TOPIC_ACCOUNTS] = {"topic_accounts", "accounts that post on the topic"},
};

const char *const band_names[EVAL_BANDS] = {"0-9", "10-99", "100-999", "1000+"};

const char *eval_method_name(unsigned method) {
    return method == METHOD_MOST_FOLLOWED ? "most-followed" : method_names[method];
}

void evaluation_init(struct evaluation *evaluation, const struct split *split,
                     const struct split_rules *rules, uint32_t n) {
    const struct snapshot *snapshot = split->snapshot;
    *evaluation = (struct evaluation){
        .split = split,
        .rules = rules,
        .n = n,
        .depth = MAX(n, LEAST_DEPTH),
        .topic_accounts = mem_zeroed(snapshot->topics.count, sizeof(uint32_t)),
    };
    for (node_id node = 0; node < snapshot->node_count; node++) {
        struct topic_set topics = account_topics(snapshot, node);
        for (uint32_t i = 0; i < topics.count; i++) evaluation->topic_accounts[topics.ids[i]]++;
    }
}

void evaluation_free(struct evaluation *evaluation) {
    free(evaluation->topic_accounts);
    shared_release(evaluation->blend);
}

static unsigned band_of(const struct evaluation *evaluation, struct test_case item,
                        enum breakdown breakdown) {
    const struct snapshot *snapshot = evaluation->split->snapshot;
    uint32_t size = 0;
    if (breakdown == BY_TARGET_FOLLOWERS) size = snapshot_followers(snapshot, item.target).count;
    if (breakdown == BY_USER_FOLLOWS) size = snapshot_following(snapshot, item.user).count;
    if (breakdown == BY_TOPIC_ACCOUNTS) size = evaluation->topic_accounts[item.topic];
    unsigned band = 0;
    for (; size >= 10 && band + 1 < EVAL_BANDS; size /= 10) band++;
    return band;
}

static void sum_curves(const struct outcome *outcomes, uint32_t count, enum protocol protocol,
                       uint32_t depth, struct protocol_summary *out) {
    for (uint32_t n = 1; n <= depth; n++) {
        uint64_t found = 0;
        uint64_t right = 0;
        for (uint32_t i = 0; i < count; i++) {
            found += outcomes[i].rank[protocol] <= n;
            right += __builtin_popcountll(outcomes[i].hidden_places & ((UINT64_C(1) << n) - 1));
        }
        out->recall[n - 1] = (double)found / count;
        /* Among the rivals, the one hidden account is the only right answer. */
        out->precision[n - 1] = (double)(protocol == PROTOCOL_ALL ? right : found) / count / n;
    }
}

/* The cases are in random order, so every tenth makes a trial. */
static double error_of(const struct outcome *outcomes, uint32_t count, enum protocol protocol,
                       uint32_t n, double mean) {
    if (count < EVAL_TRIALS) return NAN;
    double squares = 0;
    for (uint32_t trial = 0; trial < EVAL_TRIALS; trial++) {
        double found = 0;
        uint32_t asked = 0;
        for (uint32_t i = trial; i < count; i += EVAL_TRIALS, asked++) {
            found += outcomes[i].rank[protocol] <= n;
        }
        squares += pow(found / asked - mean, 2);
    }
    return sqrt(squares / (EVAL_TRIALS - 1) / EVAL_TRIALS);
}

static void break_down(const struct evaluation *evaluation, struct case_set cases,
                       const struct outcome *outcomes, enum breakdown by, struct summary *out) {
    uint32_t found[PROTOCOL_COUNT][EVAL_BANDS] = {0};
    for (uint32_t i = 0; i < cases.count; i++) {
        unsigned band = band_of(evaluation, cases.items[i], by);
        out->band_cases[by][band]++;
        for (unsigned p = 0; p < PROTOCOL_COUNT; p++) {
            found[p][band] += outcomes[i].rank[p] <= evaluation->n;
        }
    }
    for (unsigned band = 0; band < EVAL_BANDS; band++) {
        double asked = out->band_cases[by][band];
        for (unsigned p = 0; p < PROTOCOL_COUNT; p++) {
            out->protocols[p].band_recall[by][band] = asked > 0 ? found[p][band] / asked : NAN;
        }
    }
}

void evaluation_add(struct evaluation *evaluation, unsigned method, struct case_set cases,
                    const struct outcome *outcomes) {
    struct summary *summary = &evaluation->summaries[evaluation->count++];
    *summary = (struct summary){
        .method = method, .topical = cases.items[0].topic != NO_ID, .cases = cases.count};
    for (uint32_t i = 0; i < cases.count; i++)
        summary->seconds += outcomes[i].seconds / cases.count;
    for (unsigned p = 0; p < PROTOCOL_COUNT; p++) {
        struct protocol_summary *out = &summary->protocols[p];
        sum_curves(outcomes, cases.count, p, evaluation->depth, out);
        out->recall_error =
            error_of(outcomes, cases.count, p, evaluation->n, out->recall[evaluation->n - 1]);
    }
    for (unsigned by = 0; by < breakdown_count(summary->topical); by++) {
        break_down(evaluation, cases, outcomes, by, summary);
    }
}
