#include "core/recommend/fill.h"

#include <math.h>

#include "core/graph/activity.h"
#include "core/graph/contacts.h"
#include "core/recommend/candidates.h"

enum {
    /* In TIER_TOPICS. */
    ACCOUNTS_PER_TOPIC = 256,
    /* The size of TIER_ACTIVE and TIER_OTHERS: few enough to rank within the budget. */
    RANKED = 4096,
    RANKED_PER_TOPIC = 1024,
    /* The leaders to try for topics that are only similar to the query's, which have no listing. */
    LEADERS_ON_TOPIC = 1024,
};

/* A search's budget and its prices, in about nanoseconds. */
enum { SEARCH_BUDGET = 1 << 22, COST_STEP = 2, COST_FILTER = 8, COST_LOOKUP = 128 };

/* Demotion only reorders a tier, and a narrow filter can leave a tier too few accounts to rotate.
 * So one that was shown this often, after decay, gives way to the lower tiers too. */
static const float IGNORED_SHOWINGS = 8;

/* The greatest scores of the two tiers that are in a cursor's order. */
static const double REST_CEILING = 1e-13;
static const double SUSPECTS_CEILING = 1e-60;

static bool is_offered(const struct filling *filling, node_id node) {
    return sparse_tally_get(filling->offered, node) != 0;
}

static bool is_ignored(const struct query *query, node_id node) {
    const struct snapshot *snapshot = query->sources->snapshot;
    const struct contact *shown = snapshot_find_contact(snapshot, COLUMN_SHOWN, query->user, node);
    return shown &&
           contact_weight_at(shown, COLUMN_SHOWN, snapshot_clock(snapshot)) >= IGNORED_SHOWINGS;
}

void fill_offer(struct filling *filling, node_id node, double score) {
    if (node >= filling->query->sources->snapshot->node_count || is_offered(filling, node)) return;
    if (score >= TIER_OTHERS && is_ignored(filling->query, node)) return;
    sparse_tally_add(filling->offered, node, 1);
    query_offer_to_page(filling->query, filling->top, node, score);
}

static double tier_score(double tier, double merit) {
    return tier * (1 + 9 * merit / (1 + merit));
}

static double demoted(const struct query *query, node_id node, double merit) {
    return merit * exp((double)candidates_penalty(query, node));
}

void fill_offer_by_merit(struct filling *filling, node_id node, double tier, double merit) {
    /* Only a full page has a floor. No later tier is read then, so the account needs no mark. */
    if (tier_score(tier, merit) < filling->top->floor) return;
    if (trust_is_suspect(filling->query->sources->trust, node)) return;
    fill_offer(filling, node, tier_score(tier, demoted(filling->query, node, merit)));
}

/* Finds the accounts that pass a filter, within a budget. */
struct fill_search {
    struct filter_cursor cursor;
    int64_t budget;
    /* The asker's follows, merged with each part of the cursor. An asker who follows nearly
     * everyone would otherwise spend the budget on looking them up. */
    struct id_list following;
    struct id_cursor follows;
    uint32_t merged_part;
    node_id next_follow;
};

static struct fill_search search_start(const struct query *query, struct filter_cursor cursor,
                                       int64_t budget) {
    return (struct fill_search){.cursor = cursor,
                                .budget = budget,
                                .following =
                                    snapshot_following(query->sources->snapshot, query->user),
                                .merged_part = NO_ID};
}

static bool is_followed(struct fill_search *search, node_id node) {
    /* After a long gap, seeking is quicker than reading on. */
    for (unsigned reads = 0;
         search->merged_part != search->cursor.part || search->next_follow < node; reads++) {
        if (search->merged_part != search->cursor.part || reads == 8) {
            search->follows = id_list_seek(search->following, node);
            search->merged_part = search->cursor.part;
            search->budget -= COST_LOOKUP;
        }
        if (!id_cursor_next(&search->follows, &search->next_follow)) search->next_follow = NO_ID;
    }
    return search->next_follow == node;
}

/* False at the end, and when the budget is spent. It also charges for the caller's work on *out. */
static bool search_next(struct fill_search *search, node_id *out) {
    while (search->budget > 0 && filter_cursor_step(&search->cursor, out)) {
        search->budget -= search->cursor.lists ? COST_STEP + 16 * search->cursor.part : COST_STEP;
        if (*out == NO_ID || is_followed(search, *out)) continue;
        search->budget -= COST_FILTER;
        if (!filter_allows(search->cursor.filter, *out)) continue;
        search->budget -= COST_LOOKUP;
        return true;
    }
    return false;
}

/* Offers `top` a topic's accounts: those that the directory lists, and if the query keeps to its
 * topics, then others who post on it. */
static void list_topic(struct query *query, const struct filter *filter, topic_id topic,
                       struct top_list *top) {
    const struct sources *sources = query->sources;
    struct listing listing = directory_topic(sources->directory, topic);
    for (uint32_t i = 0; i < listing.count && 1 + 1.0 / (i + 1) >= top->floor; i++) {
        node_id node = listing.nodes[i];
        if (trust_is_suspect(sources->trust, node) || !query_passes_filter(query, node)) continue;
        if (is_ignored(query, node)) continue;
        query_offer(query, top, node, 1 + demoted(query, node, 1.0 / (i + 1)));
    }
    if (top->count == top->k || !query->topics_given) return;

    node_id listed[DIRECTORY_PER_TOPIC];
    for (uint32_t i = 0; i < listing.count; i++) listed[i] = listing.nodes[i];
    sort_u32(listed, listing.count);
    struct id_list posters = snapshot_posters(sources->snapshot, topic);
    struct fill_search search =
        search_start(query, (struct filter_cursor){filter, &posters, .list_count = 1},
                     SEARCH_BUDGET / 2 / query->topics.count);
    node_id node = NO_ID;
    for (uint32_t found = 0; found < RANKED_PER_TOPIC && search_next(&search, &node); found++) {
        if (id_list_contains(id_list_of(listed, listing.count), node)) continue;
        if (trust_is_suspect(sources->trust, node) || is_ignored(query, node)) continue;
        struct authority_row row = authority_row(sources->tr->authority, node);
        double share = authority_row_follows(row, topic) / (double)MAX(row.followers, 1);
        double merit = demoted(
            query, node,
            topic_standing(share, trusted_followers(sources->snapshot, sources->trust, node)));
        query_offer(query, top, node, merit / (1 + merit));
    }
}

/* In each round, every topic gives its best account that has no score yet. */
static void offer_topics(struct filling *filling, const struct filter *filter) {
    struct query *query = filling->query;
    /* The first page and those cut by history need no more of a topic than they can show. */
    uint32_t depth = filling->top->after.id != NO_ID
                         ? ACCOUNTS_PER_TOPIC
                         : MIN(ACCOUNTS_PER_TOPIC, query->shown.count + filling->top->k);
    struct top_list lists[TOPIC_QUERY_CAPACITY];
    uint32_t taken[TOPIC_QUERY_CAPACITY] = {0};
    for (uint32_t t = 0; t < query->topics.count; t++) {
        top_list_init(&lists[t], depth, filling->top->names);
        list_topic(query, filter, query->topics.topics[t].id, &lists[t]);
        top_list_sort(&lists[t]);
    }
    uint32_t turn = 0;
    for (uint32_t round = 0; round < depth && fill_has_room(filling); round++) {
        for (uint32_t t = 0; t < query->topics.count; t++) {
            const struct top_list *list = &lists[t];
            while (taken[t] < list->count && is_offered(filling, list->items[taken[t]].id)) {
                taken[t]++;
            }
            if (taken[t] == list->count) continue;
            fill_offer(filling, list->items[taken[t]].id, tier_score(TIER_TOPICS, 1.0 / ++turn));
        }
    }
    for (uint32_t t = 0; t < query->topics.count; t++) top_list_free(&lists[t]);
}

static void offer_leaders(struct filling *filling) {
    const struct query *query = filling->query;
    struct listing leaders = directory_most_followed(query->sources->directory);
    if (query->on_topic) {
        leaders.count = query->topics.taxonomy ? MIN(leaders.count, LEADERS_ON_TOPIC) : 0;
    }
    for (uint32_t i = 0; i < leaders.count; i++) {
        if (!query_passes_filter(query, leaders.nodes[i])) continue;
        double merit = 1.0 / (i + 1);
        if (tier_score(TIER_LEADERS, merit) < filling->top->floor) return;
        fill_offer_by_merit(filling, leaders.nodes[i], TIER_LEADERS, merit);
    }
}

static void offer_by_standing(struct filling *filling, node_id node, double tier) {
    const struct sources *sources = filling->query->sources;
    /* The root keeps the tiny standings of untrusted accounts apart within the tier. */
    double merit = sqrt(trusted_followers(sources->snapshot, sources->trust, node));
    fill_offer_by_merit(filling, node, tier, merit);
}

/* No index finds the accounts that were active lately, so the directory keeps them. */
static void offer_last_active(struct filling *filling, const struct filter *filter) {
    struct listing listing = directory_last_active(filling->query->sources->directory);
    for (uint32_t i = 0, found = 0; i < listing.count && found < RANKED; i++) {
        node_id node = listing.nodes[i];
        if (snapshot_last_active(filter->snapshot, node) < filter->active_since &&
            snapshot_is_active(filter->snapshot, node)) {
            return;
        }
        if (!filter_allows(filter, node)) continue;
        offer_by_standing(filling, node, TIER_ACTIVE);
        found++;
    }
}

/* Whether offer_last_active() ranks all who are active enough. That is then quicker than looking
 * for them among the leaders. */
static bool few_are_active(const struct query *query, const struct filter *filter) {
    struct listing listing = directory_last_active(query->sources->directory);
    return filter->active_since &&
           (listing.count <= RANKED ||
            snapshot_last_active(filter->snapshot, listing.nodes[RANKED]) < filter->active_since);
}

/* The least shown come first, so they take turns if nobody else qualifies. */
static void offer_ignored(struct filling *filling) {
    const struct query *query = filling->query;
    const struct snapshot *snapshot = query->sources->snapshot;
    struct contacts shown = snapshot_contacts(snapshot, COLUMN_SHOWN, query->user);
    for (uint32_t i = 0; i < shown.count; i++) {
        const struct contact *contact = &shown.items[i];
        if (!contact_is_live(snapshot, contact)) continue;
        float showings = contact_weight_at(contact, COLUMN_SHOWN, snapshot_clock(snapshot));
        if (showings < IGNORED_SHOWINGS) continue;
        if (trust_is_suspect(query->sources->trust, contact->other)) continue;
        fill_offer(filling, contact->other, tier_score(TIER_IGNORED, 1.0 / showings));
    }
}

/* Positive doubles are ordered as their bits are. Counting the bits down from a ceiling gives every
 * position of a cursor its own score, from which a later page can find the position again. */
static uint64_t bits_of(double score) {
    uint64_t bits = 0;
    memcpy(&bits, &score, sizeof bits);
    return bits;
}

static uint64_t position_of(const struct filter_cursor *cursor) {
    return (uint64_t)cursor->part << 32 | cursor->next;
}

static double score_at(double ceiling, const struct filter_cursor *cursor) {
    uint64_t bits = bits_of(ceiling) - position_of(cursor);
    double score = 0;
    memcpy(&score, &bits, sizeof score);
    return score;
}

/* Offers the suspects, or else all but them, as the cursor finds them, from where the last page
 * ended if that is further on. */
static void offer_in_order(struct filling *filling, struct filter_cursor cursor, bool suspects) {
    struct query *query = filling->query;
    struct top_list *top = filling->top;
    double ceiling = suspects ? SUSPECTS_CEILING : REST_CEILING;
    if (top->after.id != NO_ID && top->after.score < score_at(ceiling, &cursor)) {
        if (!suspects && top->after.score <= SUSPECTS_CEILING) return;
        uint64_t position = bits_of(ceiling) - bits_of(top->after.score);
        cursor.part = (uint32_t)(position >> 32);
        cursor.next = (node_id)position;
        cursor.in_list = false;
    }
    struct fill_search search =
        search_start(query, cursor, SEARCH_BUDGET + 4 * COST_LOOKUP * (int64_t)top->k);
    for (node_id node = NO_ID; fill_has_room(filling) && search_next(&search, &node);) {
        if (trust_is_suspect(query->sources->trust, node) != suspects) continue;
        fill_offer(filling, node, score_at(ceiling, &search.cursor));
    }
    if (fill_has_room(filling) && search.budget <= 0) {
        query->unfinished = (struct scored){0, score_at(ceiling, &search.cursor)};
    }
}

void fill_page(struct filling *filling) {
    struct query *query = filling->query;
    const struct snapshot *snapshot = query->sources->snapshot;
    const struct filter everyone = {.snapshot = snapshot};
    const struct filter *filter = query->filter ? query->filter : &everyone;
    if (fill_has_room(filling)) offer_topics(filling, filter);
    if (fill_has_room(filling) && !few_are_active(query, filter)) offer_leaders(filling);
    if (fill_has_room(filling) && filter->active_since) offer_last_active(filling, filter);
    if (!fill_has_room(filling)) return;

    /* Search the topics' posters instead of the filter's accounts if they are fewer. But a few
     * accounts are always searched, since one can be followed on a topic without posting on it. */
    struct filter_cursor start = {.filter = filter};
    struct id_list posters[TOPIC_QUERY_CAPACITY];
    if (query->on_topic) {
        uint64_t poster_count = 0;
        for (uint32_t t = 0; t < query->topics.count; t++) {
            posters[t] = snapshot_posters(snapshot, query->topics.topics[t].id);
            poster_count += posters[t].count;
        }
        if (MAX(poster_count, RANKED) < filter_upper_bound(filter)) {
            start.lists = posters;
            start.list_count = query->topics.count;
        }
    }

    struct fill_search search = search_start(query, start, SEARCH_BUDGET / 4);
    node_id node = NO_ID;
    for (uint32_t found = 0; found < RANKED && search_next(&search, &node); found++) {
        offer_by_standing(filling, node, TIER_OTHERS);
    }
    if (fill_has_room(filling)) offer_ignored(filling);
    if (fill_has_room(filling)) offer_in_order(filling, search.cursor, false);

    /* A list that is kept to a topic may be short, which is better than one of suspects. */
    const struct trust *trust = query->sources->trust;
    if (query->on_topic || trust == NULL || trust->suspects->count == 0) return;
    if (fill_has_room(filling) && query->unfinished.id == NO_ID) {
        offer_in_order(filling, start, true);
    }
}
