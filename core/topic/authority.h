/* Topic authority as of one snapshot: f(v,t), the follows of v whose label holds t, and
 *
 *     auth(v,t) = f(v,t) / followers(v) * log(1 + f(v,t)) / log(1 + max over w of f(w,t)).
 *
 * A `struct shared` that never changes. Every reader accepts any id, and NULL for an authority in
 * which all is zero. It may be older than the snapshot it is used with, so check that the accounts
 * it names are still active. Threads: any. */
#pragma once

#include "core/base/codec.h"
#include "core/base/control.h"
#include "core/graph/top_list.h"
#include "core/topic/query.h"

struct authority;

/* Counts from nothing. Time O(V + E); memory 8 bytes for each account and each non-zero f. */
enum status authority_build(const struct snapshot *snapshot, const struct control *control,
                            const struct authority **out, struct error *err);

/* The topics on which an account is followed. */
struct authority_row {
    struct topic_set topics;
    const uint32_t *follows; /* f(v,t) for each. */
    uint32_t followers;      /* 0 when there are no topics. */
};

struct authority_row authority_row(const struct authority *authority, node_id node);
uint32_t authority_row_follows(struct authority_row row, topic_id topic);

/* auth(v,t). */
double authority_score(const struct authority *authority, node_id node, topic_id topic);

/* The sum of auth(v,t) over the query's topics, by their weights. */
double authority_for_query(const struct authority *authority, node_id node,
                           const struct topic_query *query);

/* auth(v,t) in two factors. The second is one number per topic, so stored scores leave it out. */
double authority_unscaled(uint32_t follows, uint32_t followers);
double authority_scale(const struct authority *authority, topic_id topic);

/* The largest f(v,t) on the topic, and the sum of them all. */
uint32_t authority_most_follows(const struct authority *authority, topic_id topic);
uint64_t authority_topic_follows(const struct authority *authority, topic_id topic);

/* Whether the account posts, or is followed, on a topic of the query or a similar one. */
bool authority_is_on_topic(const struct authority *authority, struct topic_matcher *matcher,
                           node_id node);

/* Offers every active account's authority_for_query() to `top`. It reads only the blocks of 64
 * accounts that could hold an entry: time O(V / 64) for a short list, O(V) at worst. */
void authority_offer_all(const struct authority *authority, const struct snapshot *snapshot,
                         const struct topic_query *query, struct top_list *top);

/* The stored form, in parts of 16,384 accounts so that only changed parts are rewritten. */
uint32_t authority_part_count(const struct authority *authority);

/* The seq of the snapshot at which the part last changed; 0 if it has not since it was decoded. */
uint64_t authority_part_seq(const struct authority *authority, uint32_t part);

void authority_encode_part(const struct authority *authority, uint32_t part, struct buffer *out);

/* NULL unless every part is well formed, and names only accounts and topics of the snapshot. */
const struct authority *authority_decode(const struct text *parts, uint32_t count,
                                         const struct snapshot *snapshot);
