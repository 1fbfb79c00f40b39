/* One client's connection, which serves its requests one at a time and so in order.
 * Threads: the event loop's. */
#pragma once

#include "daemon/http/site.h"

/* The connection frees itself, and leaves site->connection_count, once it has closed. */
void connection_accept(struct site *site, uv_stream_t *listener);

/* For lanes_create(). */
void connection_take_back(struct exchange *exchange);

/* Closes the site's idle connections, and cancels the others, which close after their reply. */
void connection_stop_all(struct site *site);
