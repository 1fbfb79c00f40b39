/* The thread that reads Kafka. It works in assignments. Each starts from the store's offsets and a
 * new survey, checks the one against the other, and reads with a new consumer until anything is in
 * doubt. So a restart, an outage, an added partition and a recreated topic all take the same path.
 */
#pragma once

#include "daemon/kafka/ledger.h"

enum status reader_start(struct stream_service *stream, struct reader **out, struct error *err);
/* After progress_shut_down(). Accepts NULL. */
void reader_join(struct reader *reader);

/* Stores the ledger's changes by themselves. Only the reader may call it, unless ingest is stopped.
 */
enum status reader_store_ledger(struct stream_service *stream, struct ledger *ledger,
                                struct error *err);
