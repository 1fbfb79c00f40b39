/* The threads that run handlers. Each lane starts its threads as it needs them, up to a limit, and
 * has a bounded queue. Threads: the event loop's, unless stated. */
#pragma once

#include <uv.h>

#include "daemon/http/exchange.h"

struct lanes;

/* `on_done` is called on the loop for each exchange that has run. */
struct lanes *lanes_create(uv_loop_t *loop, unsigned processors,
                           void (*on_done)(struct exchange *exchange));
/* Only when no exchange is in a lane. It is freed in the loop's next iteration. */
void lanes_destroy(struct lanes *lanes);

/* Into exchange->lane; refuses when that is full. */
bool lanes_submit(struct lanes *lanes, struct exchange *exchange, struct refusal *refusal);

/* How many exchanges are running or queued in the lane. */
unsigned lanes_load(struct lanes *lanes, enum lane lane);

/* Takes back an exchange that is still queued. False if it has started. */
bool lanes_withdraw(struct lanes *lanes, struct exchange *exchange);

/* Threads: any. */
void lanes_put_metrics(struct lanes *lanes, struct metrics *metrics);
