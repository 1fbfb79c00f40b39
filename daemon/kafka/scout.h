/* The thread that surveys the topics, on a timer and on request, so that the reader never waits for
 * a broker's answer. It also tells the consumer group how far ingest has come. */
#pragma once

#include "daemon/kafka/stream.h"

enum status scout_start(struct stream_service *stream, struct scout **out, struct error *err);
/* After progress_shut_down(). Accepts NULL. */
void scout_join(struct scout *scout);
