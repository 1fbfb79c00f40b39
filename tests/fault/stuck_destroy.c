/* Preloaded into the daemon, so that closing a librdkafka client never returns. */
#include <librdkafka/rdkafka.h>
#include <unistd.h>

void rd_kafka_destroy_flags(rd_kafka_t *rk, int flags) {
    (void)rk, (void)flags;
    for (;;) pause();
}
