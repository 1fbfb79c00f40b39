/* Reads one assignment into the store. The next batch is decoded while the writer commits the last,
 * and holds whatever came meanwhile: one record when it is quiet, tens of thousands under load. */
#pragma once

#include "daemon/kafka/gatherer.h"

/* Returns when the assignment should end: the gatherer has an outcome, a connection was lost, a
 * survey disagrees, or the daemon stops. The ledger may then be ahead of the store. */
void pipeline_run(struct stream_service *stream, struct kafka_consumer *consumer,
                  struct gatherer *gatherer, struct ledger *ledger);
