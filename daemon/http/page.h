/* Lists in pages: the `k` and `after` parameters, and the "items" and "next" members. */
#pragma once

#include "daemon/http/call.h"

/* For a list in an order of its own, whose cursor is a number: where the page starts (0 without
 * `after`), and where the next one does. */
enum status page_start(const struct call *call, uint64_t *out, struct error *err);
void page_put_next(struct call *call, bool more, uint64_t next_start);

/* Adds members to an item. */
typedef void (*page_extend)(void *context, struct scored item, struct json_writer *json);

/* For accounts by score. Readies `top` for one more than k items, from after the cursor; the caller
 * offers it the candidates, and frees it if this succeeds. */
enum status page_begin_scored(const struct call *call, struct top_list *top, struct error *err);

/* The same for topics. */
enum status page_begin_topics(const struct call *call, struct top_list *top, struct error *err);

/* Sorts `top`, and writes "items" of {"account" or "topic","score"} and "next" into the open
 * object. `extend` may be NULL. */
void page_put_scored(struct call *call, struct top_list *top, page_extend extend, void *context);

/* Recommendations are scored afresh for every page, and acting on one page changes the scores. So
 * their cursor holds the accounts shown so far, at two or three bytes each. Only when that set is
 * full does it also hold a score to go on from. */
enum { PAGE_MAX_SHOWN = 256 };

struct page_history {
    bool on_topic; /* Whether the earlier pages were kept to the query's topics. */
    uint32_t count;
    node_id shown[PAGE_MAX_SHOWN]; /* Ascending. */
};

/* As page_begin_scored(). The caller keeps history->shown out of `top`. */
enum status page_begin_with_history(const struct call *call, struct top_list *top,
                                    struct page_history *history, struct error *err);

/* As page_put_scored(), and adds the page to the history. Unless its id is NO_ID, `unfinished` is
 * where the search for a page that is not full gave up, and the next one goes on from there. */
void page_put_with_history(struct call *call, struct top_list *top, struct page_history *history,
                           struct scored unfinished, page_extend extend, void *context);
