/* Lists in pages: the `k` and `after` parameters, and the "items" and "next" members. */
#pragma once

#include "daemon/http/call.h"

/* For a list in an order of its own, whose cursor is a number: where the page starts (0 without
 * `after`), and where the next one does. */
enum status page_start(const struct call *call, uint64_t *out, struct error *err);
void page_put_next(struct call *call, bool more, uint64_t next_start);

/* For accounts by score. Readies `top` for one more than k items, from after the cursor; the caller
 * offers it the candidates, and frees it if this succeeds. */
enum status page_begin_scored(const struct call *call, struct top_list *top, struct error *err);

/* Sorts `top`, and writes "items" of {"account","score"} and "next" into the open object. `extend`
 * may be NULL; otherwise it adds members to each item. */
void page_put_scored(struct call *call, struct top_list *top,
                     void (*extend)(void *context, struct scored item, struct json_writer *json),
                     void *context);
