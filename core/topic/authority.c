#include "core/topic/authority.h"

#include <math.h>

#include "core/topic/authority_edit.h"
#include "core/topic/label.h"

enum { MAX_PENDING_STEPS = 1 << 20 };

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

static void authority_destroy(void *object) {
    struct authority *authority = object;
    count_table_free(&authority->accounts);
    count_table_free(&authority->topics);
    free(authority);
}

struct authority_draft authority_draft_begin(const struct authority *old, uint64_t stamp) {
    struct authority *authority = mem_zeroed(1, sizeof *authority);
    shared_init(&authority->shared, authority_destroy);
    if (old) {
        authority->accounts = count_table_copy(&old->accounts);
        authority->topics = count_table_copy(&old->topics);
    }
    return (struct authority_draft){.authority = authority,
                                    .accounts = {.table = &authority->accounts, .stamp = stamp}};
}

static void apply_topic_steps(struct authority_draft *draft) {
    struct count_editor editor = {.table = &draft->authority->topics};
    struct count_draft row = {0};
    count_deltas_sort(&draft->topic_steps);
    for (topic_id topic; (topic = count_deltas_next_row(&draft->topic_steps)) != NO_ID;) {
        count_deltas_apply(&draft->topic_steps, topic, count_table_row(editor.table, topic), &row);
        count_editor_set(&editor, topic, count_draft_row(&row, 0));
    }
    count_editor_flush(&editor);
    count_draft_free(&row);
}

/* Notes the entries that are in only one of the rows, and returns whether there are any. */
static bool note_differences(struct count_deltas *steps, struct count_row was,
                             struct count_row now) {
    size_t before = steps->up.count + steps->down.count;
    uint32_t j = 0;
    for (uint32_t i = 0; i < was.length; i++) {
        for (; j < now.length && now.keys[j] < was.keys[i]; j++) {
            pairs_add(&steps->up, now.keys[j], now.counts[j]);
        }
        if (j < now.length && now.keys[j] == was.keys[i] && now.counts[j] == was.counts[i]) {
            j++;
        } else {
            pairs_add(&steps->down, was.keys[i], was.counts[i]);
        }
    }
    for (; j < now.length; j++) pairs_add(&steps->up, now.keys[j], now.counts[j]);
    return steps->up.count + steps->down.count > before;
}

bool authority_draft_set(struct authority_draft *draft, node_id node, struct count_row row) {
    struct count_deltas *steps = &draft->topic_steps;
    struct count_row old = count_table_row(&draft->authority->accounts, node);
    if (!note_differences(steps, old, row) && old.total == row.total) return false;
    count_editor_set(&draft->accounts, node, row);
    if (steps->up.count + steps->down.count >= MAX_PENDING_STEPS) apply_topic_steps(draft);
    return true;
}

enum status authority_draft_end(struct authority_draft *draft, enum status st,
                                const struct authority **out) {
    count_editor_flush(&draft->accounts);
    if (st == STATUS_OK) {
        apply_topic_steps(draft);
        *out = draft->authority;
    } else {
        shared_release(draft->authority);
    }
    count_deltas_free(&draft->topic_steps);
    *draft = (struct authority_draft){0};
    return st;
}

/* The stored form. A part is its non-empty rows in order, as varints: the gap since the last row,
 * followers, the number of topics, then each topic's gap and f. A gap is the number of ids skipped.
 */
uint32_t authority_part_count(const struct authority *authority) {
    return authority->accounts.shelf_count;
}

uint64_t authority_part_seq(const struct authority *authority, uint32_t part) {
    return authority->accounts.shelves[part]->stamp;
}

void authority_encode_part(const struct authority *authority, uint32_t part, struct buffer *out) {
    node_id next = part * COUNT_SHELF_ROWS;
    for (node_id node = next; node / COUNT_SHELF_ROWS == part; node++) {
        struct count_row row = count_table_row(&authority->accounts, node);
        if (row.length == 0) continue;
        encode_varint(out, node - next);
        next = node + 1;
        encode_varint(out, row.total);
        encode_varint(out, row.length);
        for (uint32_t i = 0; i < row.length; i++) {
            encode_varint(out, row.keys[i] - (i ? row.keys[i - 1] + 1 : 0));
            encode_varint(out, row.counts[i]);
        }
    }
}

static struct count_row decode_row(struct decoder *in, uint32_t topic_count,
                                   struct count_draft *row) {
    uint32_t followers = decode_below(in, UINT32_MAX);
    row->length = 0;
    topic_id next = 0;
    for (uint32_t left = decode_count(in, 2); left > 0 && !in->failed; left--) {
        topic_id topic = next + decode_below(in, topic_count - next);
        next = topic + 1;
        count_draft_add(row, topic, decode_below(in, (uint64_t)followers + 1));
    }
    return count_draft_row(row, followers);
}

static bool decode_part(struct authority_draft *draft, uint32_t part, struct text bytes,
                        const struct snapshot *snapshot) {
    struct decoder in = decoder_of(bytes);
    struct count_draft draft_row = {0};
    uint64_t next = (uint64_t)part * COUNT_SHELF_ROWS;
    uint64_t end = MAX(next, MIN(next + COUNT_SHELF_ROWS, snapshot->node_count));
    while (decoder_left(&in) > 0) {
        uint64_t node = next + decode_below(&in, end - next);
        next = node + 1;
        struct count_row row = decode_row(&in, snapshot->topics.count, &draft_row);
        if (!in.failed) authority_draft_set(draft, (node_id)node, row);
    }
    count_draft_free(&draft_row);
    return decoder_finished(&in);
}

const struct authority *authority_decode(const struct text *parts, uint32_t count,
                                         const struct snapshot *snapshot) {
    struct authority_draft draft = authority_draft_begin(NULL, 0);
    bool sound = true;
    for (uint32_t i = 0; sound && i < count; i++)
        sound = decode_part(&draft, i, parts[i], snapshot);
    const struct authority *authority = NULL;
    authority_draft_end(&draft, sound ? STATUS_OK : STATUS_CORRUPT, &authority);
    return authority;
}
