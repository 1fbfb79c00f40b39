#include "core/recommend/shortlist.h"

#include "core/recommend/rough_log.h"
#include "core/tr/tr.h"

/* In list members read. */
enum { TR_BUDGET = 4000, TOPIC_BUDGET = 2048, FOLLOWERS_BUDGET = 128 };

enum { TR_DEPTH = 2 };

/* Whether a contact is allowed takes several cache misses to learn, so only about this many of the
 * most promising are looked up. */
enum { CONTACTS_CONSIDERED = 1024, GRADES = 128 };

/* What each tie adds to a contact's promise when it is the strongest of its kind. */
static const float PROMISE[TIE_COUNT] = {
    [TIE_PEER_VOTES] = 1,      [TIE_FOLLOWER] = 0.5F,       [TIE_ONWARD] = 0.3F,
    [TIE_SAME_FOLLOWS] = 0.1F, [TIE_SAME_FOLLOWERS] = 0.1F, [TIE_BACKWARD] = 0.05F,
};

uint32_t shortlist_find(const struct shortlist *list, node_id node) {
    for (uint32_t i = 0; i < list->count; i++) {
        if (list->nodes[i] == node) return i;
    }
    return NO_ID;
}

float shortlist_promise(const struct shortlist *list, uint32_t contact) {
    const float *tie = list->near.ties[contact].of;
    float sum = 0;
    for (unsigned t = 0; t < TIE_COUNT; t++) sum += tie[t] * list->promise.of[t];
    return sum;
}

static void admit(struct shortlist *list, node_id node) {
    if (shortlist_find(list, node) == NO_ID) list->nodes[list->count++] = node;
}

static void admit_top(struct shortlist *list, struct top_list *top) {
    top_list_sort(top);
    for (uint32_t i = 0; i < top->count; i++) admit(list, top->items[i].id);
    top_list_free(top);
}

/* Four to a halving, from 0 for the most promising. */
static uint8_t grade_of(const struct shortlist *list, uint32_t contact) {
    if (list->near.ties[contact].of[TIE_FOLLOWED] != 0) return GRADES;
    int steps = (int)(4 * rough_log(shortlist_promise(list, contact), 0x1p-28F));
    return (uint8_t)(GRADES - 1 - MIN(steps, GRADES - 1));
}

/* Fills `grades`, by contact, and returns the worst that is to be considered. */
static unsigned grade_contacts(const struct shortlist *list, uint8_t *grades) {
    uint32_t counts[GRADES + 1] = {0};
    for (uint32_t contact = 1; contact < list->near.count; contact++) {
        grades[contact] = grade_of(list, contact);
        counts[grades[contact]]++;
    }
    unsigned worst = 0;
    for (uint32_t taken = counts[0]; taken < CONTACTS_CONSIDERED && worst + 1 < GRADES;) {
        taken += counts[++worst];
    }
    return worst;
}

static void admit_by_ties(struct shortlist *list) {
    for (unsigned t = 0; t < TIE_COUNT; t++) {
        float peak = list->near.peak.of[t];
        list->promise.of[t] = peak > 0 ? PROMISE[t] / peak : 0;
    }
    uint8_t *grades = mem_alloc(list->near.count);
    unsigned worst = grade_contacts(list, grades);
    struct top_list top;
    top_list_init(&top, SHORTLIST_BY_TIES, NULL);
    for (uint32_t contact = 1; contact < list->near.count; contact++) {
        if (grades[contact] > worst) continue;
        query_offer(list->query, &top, list->near.nodes[contact], shortlist_promise(list, contact));
    }
    admit_top(list, &top);
    free(grades);
}

static void admit_by_tally(struct shortlist *list, const struct tally *tally, uint32_t count) {
    struct top_list top;
    top_list_init(&top, count, NULL);
    for (uint32_t i = 0; i < tally->count; i++) {
        query_offer(list->query, &top, tally->touched[i], tally->sums[tally->touched[i]]);
    }
    admit_top(list, &top);
}

static void tally_listing(const struct sources *sources, topic_id topic, uint32_t limit,
                          struct tally *tally) {
    struct listing listing = directory_topic(sources->directory, topic);
    double rarity = directory_rarity(sources->directory, topic);
    for (uint32_t i = 0; i < MIN(listing.count, limit); i++) {
        if (listing.nodes[i] >= sources->snapshot->node_count) continue;
        tally_add(tally, listing.nodes[i], rarity * (1 + 1.0 / (i + 2)));
    }
}

/* Those who lead in the most, and the rarest, of the topics asked for or else posted on. */
static void admit_by_topics(struct shortlist *list, struct tally *tally) {
    const struct query *query = list->query;
    struct topic_set own = profile_topics(snapshot_profile(list->near.snapshot, query->user));
    uint32_t count = query->topics_given ? query->topics.count : own.count;
    for (uint32_t i = 0; i < count; i++) {
        topic_id topic = query->topics_given ? query->topics.topics[i].id : own.ids[i];
        tally_listing(query->sources, topic, TOPIC_BUDGET / count + 1, tally);
    }
    admit_by_tally(list, tally, SHORTLIST_BY_TOPICS);
    tally_clear(tally);
}

static void admit_by_followers(struct shortlist *list) {
    struct listing listing = directory_most_followed(list->query->sources->directory);
    uint32_t end = MIN(listing.count, FOLLOWERS_BUDGET);
    for (uint32_t i = 0, taken = 0; i < end && taken < SHORTLIST_BY_FOLLOWERS; i++) {
        if (!query_allows(list->query, listing.nodes[i])) continue;
        admit(list, listing.nodes[i]);
        taken++;
    }
}

static void admit_by_tr(struct shortlist *list, struct tally *tally) {
    list->tr = tally;
    const struct query *query = list->query;
    struct tr_query walk = {.snapshot = query->sources->snapshot,
                            .model = query->sources->tr,
                            .asker = query->user,
                            .topics = &query->topics,
                            .depth = query->depth ? query->depth : TR_DEPTH,
                            .budget = TR_BUDGET};
    tr_approximate(&walk, tally);
    admit_by_tally(list, tally, SHORTLIST_BY_TR);
}

enum status shortlist_draw(struct shortlist *list, struct query *query, struct tally *tally,
                           struct error *err) {
    list->query = query;
    list->count = 0;
    TRY(neighbourhood_explore(&list->near, query->sources->snapshot, query->user, err));
    admit_by_ties(list);
    admit_by_topics(list, tally);
    admit_by_followers(list);
    admit_by_tr(list, tally);
    return STATUS_OK;
}

void shortlist_free(struct shortlist *list) {
    neighbourhood_free(&list->near);
}
