#include "core/topic/authority.h"

#include <math.h>

#include "core/topic/authority_edit.h"
#include "core/topic/label.h"

struct authority_row authority_row(const struct authority *authority, node_id node) {
    if (authority == NULL) return (struct authority_row){0};
    struct count_row row = count_table_row(&authority->accounts, node);
    return (struct authority_row){{row.keys, row.length}, row.counts, row.total};
}

uint32_t authority_row_follows(struct authority_row row, topic_id topic) {
    if (row.topics.count == 0) return 0;
    uint32_t at = topic_set_find(row.topics, topic);
    return at == NO_ID ? 0 : row.follows[at];
}

uint32_t authority_follows(const struct authority *authority, node_id node, topic_id topic) {
    return authority_row_follows(authority_row(authority, node), topic);
}

double authority_unscaled(uint32_t follows, uint32_t followers) {
    return follows ? (double)follows / followers * log(1.0 + follows) : 0;
}

static struct count_row topic_row(const struct authority *authority, topic_id topic) {
    return authority ? count_table_row(&authority->topics, topic) : (struct count_row){0};
}

uint32_t authority_most_follows(const struct authority *authority, topic_id topic) {
    struct count_row row = topic_row(authority, topic);
    return row.length ? row.keys[row.length - 1] : 0;
}

double authority_scale(const struct authority *authority, topic_id topic) {
    uint32_t most = authority_most_follows(authority, topic);
    return 1 / log(1.0 + MAX(most, 1));
}

uint64_t authority_topic_follows(const struct authority *authority, topic_id topic) {
    struct count_row row = topic_row(authority, topic);
    uint64_t sum = 0;
    for (uint32_t i = 0; i < row.length; i++) sum += (uint64_t)row.keys[i] * row.counts[i];
    return sum;
}

double authority_score(const struct authority *authority, node_id node, topic_id topic) {
    struct authority_row row = authority_row(authority, node);
    uint32_t follows = authority_row_follows(row, topic);
    if (follows == 0) return 0;
    return authority_unscaled(follows, row.followers) * authority_scale(authority, topic);
}

double authority_for_query(const struct authority *authority, node_id node,
                           const struct topic_query *query) {
    double sum = 0;
    for (uint32_t i = 0; i < query->count; i++) {
        sum += query->topics[i].weight * authority_score(authority, node, query->topics[i].id);
    }
    return sum;
}

bool authority_is_on_topic(const struct authority *authority, struct topic_matcher *matcher,
                           node_id node) {
    return topic_matcher_any(matcher, account_topics(matcher->snapshot, node)) ||
           topic_matcher_any(matcher, authority_row(authority, node).topics);
}

/* No account on the page scores more, since f / followers is at most 1. */
static double page_bound(const struct count_shelf *shelf, uint32_t page,
                         const struct topic_query *query, const double *factors) {
    double sum = 0;
    for (uint32_t i = 0; i < query->count; i++) {
        if (shelf->signatures[page] & count_key_bit(query->topics[i].id)) sum += factors[i];
    }
    return sum > 0 ? sum * log(1.0 + shelf->peaks[page]) * (1 + 1e-12) : 0;
}

void authority_offer_all(const struct authority *authority, const struct snapshot *snapshot,
                         const struct topic_query *query, struct top_list *top) {
    if (authority == NULL) return;
    double factors[TOPIC_QUERY_CAPACITY];
    for (uint32_t i = 0; i < query->count; i++) {
        topic_id topic = query->topics[i].id;
        bool used = topic_row(authority, topic).length > 0;
        factors[i] = used ? query->topics[i].weight * authority_scale(authority, topic) : 0;
    }
    for (uint32_t page = 0; page < authority->accounts.shelf_count * COUNT_SHELF_PAGES; page++) {
        const struct count_shelf *shelf = authority->accounts.shelves[page / COUNT_SHELF_PAGES];
        if (page_bound(shelf, page % COUNT_SHELF_PAGES, query, factors) < top->floor) continue;
        for (node_id node = page * COUNT_PAGE_ROWS; node < (page + 1) * COUNT_PAGE_ROWS; node++) {
            double score = authority_for_query(authority, node, query);
            if (score >= top->floor && snapshot_is_active(snapshot, node)) {
                top_list_offer(top, node, score);
            }
        }
    }
}
