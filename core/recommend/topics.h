/* Topics to offer someone who is choosing their interests. Threads: any. */
#pragma once

#include "core/recommend/query.h"

/* The active accounts whose profile holds the topic. Time O(those accounts). */
uint32_t topic_account_count(const struct snapshot *snapshot, topic_id topic);

/* Offers `top` each topic by that count. Time O(topics + the accounts of those that could enter).
 */
enum status topics_by_accounts(const struct snapshot *snapshot, const struct control *control,
                               struct top_list *top, struct error *err);

/* The same by recent interest: the accounts that posted on the topic, each counted once, weighted
 * by its trust and decayed; plus each trending account's score, divided among its topics by their
 * shares. Time O(the logs of recent posts and follows). */
enum status topics_by_trend(const struct sources *sources, struct top_list *top, struct error *err);
