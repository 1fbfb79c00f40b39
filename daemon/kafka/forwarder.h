/* Sends events that came over HTTP into Kafka, where every replica reads them. Threads: any. */
#pragma once

#include "connectors/kafka/client.h"
#include "core/base/control.h"
#include "core/event/event.h"

struct forwarder;

enum status forwarder_open(const struct kafka_settings *kafka, const char *topic,
                           struct forwarder **out, struct error *err);
void forwarder_close(struct forwarder *forwarder);

/* One record in the native format for each event. Returns once the brokers have them all. After
 * STATUS_BUSY they have none, and after any other failure they may have some. */
enum status forwarder_send(struct forwarder *forwarder, const struct event_batch *batch,
                           const struct control *control, struct error *err);
