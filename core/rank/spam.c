#include "core/rank/spam.h"

#include "core/base/memory.h"
#include "core/graph/activity.h"

enum {
    SAMPLE = 128,                      /* The most members of one list that are looked at. */
    OLDER_SECONDS = 12 * HOUR_SECONDS, /* Accounts made closer together than this are of one age. */
    MIN_OLDER_FOLLOWED = 50,
    MIN_UNRETURNED = 80,
    MIN_PROMOTERS = 50,
    MIN_INSULAR_FOLLOWERS = 10,
    COHORT_SECONDS = 7 * DAY_SECONDS,
    /* An update looks at one deferred account in this many or more, and at least so many of them.
     */
    DEFERRED_CALLS = 512,
    MIN_DEFERRED_LOOKS = 256,
    PIECE = 1 << 14,
};

static const double MAX_OLDER_FOLLOWERS_RATIO = 0.1;
static const double MIN_UNRETURNED_SHARE = 0.6;
static const double MIN_PROMOTER_SHARE = 0.9;
static const double MAX_OUTSIDER_SHARE = 0.3;

static const struct {
    /* An account is excused by the trust of one ordinary account for every this many accounts that
     * it follows, or from SPAM_PROMOTED on, that follow it. */
    double excused_at;
    /* If the unexcused hold more of all trust than this, the pattern is normal on this site, and is
     * ignored. To bring that about, spammers would have to earn that much trust. */
    double normal_above;
} rules[SPAM_PATTERN_COUNT] = {
    [SPAM_YOUNG] = {8, 0.1},
    [SPAM_UNRETURNED] = {60, 0.02},
    [SPAM_PROMOTED] = {25, 0.1},
    [SPAM_INSULAR] = {1, 0.2},
};

/* Up to SAMPLE members, evenly spread over the list. Returns how many. */
static uint32_t sample_of(struct id_list list, node_id *out) {
    uint32_t step = list.count / SAMPLE + 1;
    return id_list_select(list, 0, step, out);
}

/* An estimate of how many members are older than `node`. */
static double older_members(const struct snapshot *snapshot, struct id_list list, node_id node) {
    node_id sample[SAMPLE];
    uint32_t count = sample_of(list, sample);
    uint64_t first_seen = snapshot_first_seen(snapshot, node);
    uint32_t older = 0;
    for (uint32_t i = 0; i < count; i++) {
        older += (uint64_t)snapshot_first_seen(snapshot, sample[i]) + OLDER_SECONDS < first_seen;
    }
    return count ? (double)older * list.count / count : 0;
}

/* Youth is relative, so after a back-fill without times nobody is young. */
static bool is_young_mass_follower(const struct snapshot *snapshot, node_id node) {
    struct id_list following = snapshot_following(snapshot, node);
    if (following.count < MIN_OLDER_FOLLOWED) return false;
    if (snapshot_first_seen(snapshot, node) <= OLDER_SECONDS) return false;
    double followed = older_members(snapshot, following, node);
    return followed >= MIN_OLDER_FOLLOWED &&
           older_members(snapshot, snapshot_followers(snapshot, node), node) <
               MAX_OLDER_FOLLOWERS_RATIO * followed;
}

static bool is_unreturned(const struct snapshot *snapshot, node_id node) {
    struct id_list following = snapshot_following(snapshot, node);
    if (following.count < MIN_UNRETURNED) return false;
    struct id_list followers = snapshot_followers(snapshot, node);
    node_id sample[SAMPLE];
    uint32_t count = sample_of(following, sample);
    uint32_t unreturned = 0;
    for (uint32_t i = 0; i < count; i++) unreturned += !id_list_contains(followers, sample[i]);
    double share = (double)unreturned / count;
    return share >= MIN_UNRETURNED_SHARE && share * following.count >= MIN_UNRETURNED;
}

static bool is_promoted(const struct snapshot *snapshot, node_id node,
                        const struct node_set *spammers, const struct node_set *more_spammers) {
    struct id_list followers = snapshot_followers(snapshot, node);
    if (followers.count < MIN_PROMOTERS) return false;
    node_id sample[SAMPLE];
    uint32_t count = sample_of(followers, sample);
    uint32_t promoters = 0;
    for (uint32_t i = 0; i < count; i++) {
        promoters += node_set_has(spammers, sample[i]) || node_set_has(more_spammers, sample[i]);
    }
    return promoters >= MIN_PROMOTER_SHARE * count;
}

static bool is_insular(const struct snapshot *snapshot, node_id node) {
    struct id_list followers = snapshot_followers(snapshot, node);
    int64_t first_seen = snapshot_first_seen(snapshot, node);
    if (followers.count < MIN_INSULAR_FOLLOWERS || first_seen == 0) return false;
    node_id sample[SAMPLE];
    uint32_t count = sample_of(followers, sample);
    for (uint32_t i = 0, outsiders = 0; i < count; i++) {
        outsiders += llabs(snapshot_first_seen(snapshot, sample[i]) - first_seen) > COHORT_SECONDS;
        if (outsiders > MAX_OUTSIDER_SHARE * count) return false;
    }
    return true;
}

void spam_patterns_free(struct spam_patterns *patterns) {
    for (int i = 0; i < SPAM_PATTERN_COUNT; i++) shared_release(patterns->matching[i]);
    shared_release(patterns->deferred);
    *patterns = (struct spam_patterns){0};
}

/* Whether the counts differ in their four leading bits, as they do once a list has grown or shrunk
 * by an eighth, however slowly. */
static bool length_moved(uint32_t was, uint32_t now) {
    return was != now && (was == 0 || __builtin_clz(was ^ now) < __builtin_clz(was) + 4);
}

/* Returns the accounts to look at now, and leaves the rest in next->deferred. */
static struct node_set *choose_accounts(struct spam_patterns *next, const struct snapshot *before,
                                        const struct snapshot *after, uint32_t looks) {
    struct node_set *due = node_set_create(after->node_count, NULL);
    unsigned columns = COLUMN_BIT(COLUMN_FOLLOWING) | COLUMN_BIT(COLUMN_FOLLOWERS);
    for (node_id node = snapshot_next_change(before, after, columns, 0); node != NO_ID;
         node = snapshot_next_change(before, after, columns, node + 1)) {
        bool now = looks == UINT32_MAX || before == NULL ||
                   length_moved(snapshot_following(before, node).count,
                                snapshot_following(after, node).count) ||
                   length_moved(snapshot_followers(before, node).count,
                                snapshot_followers(after, node).count);
        node_set_put(due, node, now);
        node_set_put(next->deferred, node, !now);
    }
    /* Round robin, so that none waits for ever. */
    struct node_set *deferred = next->deferred;
    uint32_t quota = MAX(looks, MAX(MIN_DEFERRED_LOOKS, deferred->count / DEFERRED_CALLS));
    for (uint32_t i = 0; i < deferred->word_count && quota > 0 && deferred->count > 0; i++) {
        uint32_t word = next->cursor / 64 % deferred->word_count;
        next->cursor = (word + 1) * 64;
        for (uint64_t bits = node_set_word(deferred, word); bits; bits &= bits - 1) {
            node_id node = word * 64 + (node_id)__builtin_ctzll(bits);
            node_set_put(due, node, true);
            node_set_put(deferred, node, false);
            quota -= quota > 0;
        }
    }
    return due;
}

/* Accounts to look at, and the patterns that each matches, as bits. */
struct spam_survey {
    const struct snapshot *snapshot;
    const struct spam_patterns *patterns;
    node_id *nodes;
    uint8_t *matches;
    uint32_t count;
};

static void survey_own_follows(void *context, unsigned worker, size_t begin, size_t end) {
    (void)worker;
    const struct spam_survey *survey = context;
    for (size_t i = begin; i < end; i++) {
        node_id node = survey->nodes[i];
        survey->matches[i] =
            (uint8_t)(is_young_mass_follower(survey->snapshot, node) << SPAM_YOUNG |
                      is_unreturned(survey->snapshot, node) << SPAM_UNRETURNED |
                      is_insular(survey->snapshot, node) << SPAM_INSULAR);
    }
}

static void survey_promoters(void *context, unsigned worker, size_t begin, size_t end) {
    (void)worker;
    const struct spam_survey *survey = context;
    struct node_set *const *matching = survey->patterns->matching;
    for (size_t i = begin; i < end; i++) {
        survey->matches[i] = (uint8_t)(is_promoted(survey->snapshot, survey->nodes[i],
                                                   matching[SPAM_YOUNG], matching[SPAM_UNRETURNED])
                                       << SPAM_PROMOTED);
    }
}

/* If it is cancelled, some accounts seem to match nothing. */
static void run_survey(struct spam_survey *survey, const struct node_set *accounts, range_fn look,
                       const struct control *control) {
    free(survey->matches);
    survey->matches = mem_zeroed(accounts->count, sizeof *survey->matches);
    survey->nodes = mem_resize(survey->nodes, accounts->count, sizeof *survey->nodes);
    survey->count = 0;
    NODE_SET_FOREACH(node, accounts) survey->nodes[survey->count++] = node;
    parallel_for(control, survey->count, PIECE, look, survey);
}

enum status spam_patterns_update(struct spam_patterns *patterns, const struct snapshot *before,
                                 const struct snapshot *after, uint32_t looks,
                                 const struct control *control, struct error *err) {
    struct spam_patterns next = {.deferred = node_set_create(after->node_count, patterns->deferred),
                                 .cursor = patterns->cursor};
    for (int i = 0; i < SPAM_PATTERN_COUNT; i++) {
        next.matching[i] = node_set_create(after->node_count, patterns->matching[i]);
    }
    struct node_set *young = next.matching[SPAM_YOUNG];
    struct node_set *unreturned = next.matching[SPAM_UNRETURNED];
    struct node_set *due = choose_accounts(&next, before, after, looks);
    struct node_set *affected = node_set_create(after->node_count, due);

    struct spam_survey survey = {.snapshot = after, .patterns = &next};
    run_survey(&survey, due, survey_own_follows, control);
    for (uint32_t i = 0; i < survey.count; i++) {
        node_id node = survey.nodes[i];
        bool matched = node_set_has(young, node) || node_set_has(unreturned, node);
        node_set_put(young, node, survey.matches[i] >> SPAM_YOUNG & 1);
        node_set_put(unreturned, node, survey.matches[i] >> SPAM_UNRETURNED & 1);
        node_set_put(next.matching[SPAM_INSULAR], node, survey.matches[i] >> SPAM_INSULAR & 1);
        /* The first time, every account that has a follower is due anyway. */
        if (before == NULL ||
            matched == (node_set_has(young, node) || node_set_has(unreturned, node)))
            continue;
        ID_LIST_FOREACH(target, snapshot_following(after, node))
            node_set_put(affected, target, true);
    }
    run_survey(&survey, affected, survey_promoters, control);
    for (uint32_t i = 0; i < survey.count; i++) {
        node_set_put(next.matching[SPAM_PROMOTED], survey.nodes[i], survey.matches[i] != 0);
    }
    free(survey.nodes);
    free(survey.matches);
    shared_release(affected);
    shared_release(due);

    enum status st = control_status(control, err);
    spam_patterns_free(st == STATUS_OK ? patterns : &next);
    if (st == STATUS_OK) *patterns = next;
    return st;
}

struct spam_verdict spam_judge(const struct spam_patterns *patterns,
                               const struct snapshot *snapshot, const struct rank_vector *trust,
                               double ordinary, const struct node_set *exempt) {
    struct spam_verdict verdict = {0};
    struct node_set *found = node_set_create(snapshot->node_count, NULL);
    for (enum spam_pattern pattern = 0; pattern < SPAM_PATTERN_COUNT; pattern++) {
        if (pattern == SPAM_INSULAR) verdict.suspects = shared_retain(found);
        enum column_name column = pattern < SPAM_PROMOTED ? COLUMN_FOLLOWING : COLUMN_FOLLOWERS;
        struct node_set *widened = node_set_create(snapshot->node_count, found);
        double held = 0;
        NODE_SET_FOREACH(node, patterns->matching[pattern]) {
            if (node_set_has(found, node) || (exempt && node_set_has(exempt, node))) continue;
            double score = rank_vector_score(trust, node);
            uint32_t links = snapshot_list(snapshot, column, node).count;
            if (score * rules[pattern].excused_at >= ordinary * links) continue;
            /* Its followers match a pattern, but may have been excused. */
            if (pattern == SPAM_PROMOTED && !is_promoted(snapshot, node, found, found)) continue;
            node_set_put(widened, node, true);
            held += score;
            if (held > rules[pattern].normal_above) break;
        }
        bool normal = held > rules[pattern].normal_above;
        shared_release(normal ? widened : found);
        if (!normal) found = widened;
    }
    verdict.voteless = found;
    return verdict;
}
