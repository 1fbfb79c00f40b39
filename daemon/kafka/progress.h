/* Where the consumer, the metadata poller and requests meet: what is durable, what the brokers
 * hold, and what is wrong. Threads: any, unless a group of functions names one. */
#pragma once

#include "core/base/metrics.h"
#include "daemon/kafka/consumer.h"

struct kafka_progress;

/* Wakes the fetcher whenever there is work for the consumer's thread. */
struct kafka_progress *progress_create(const struct broker_settings *settings,
                                       struct kafka_fetcher *fetcher);
void progress_destroy(struct kafka_progress *progress);

/* Ends every wait, now and later, and cancels the control. */
void progress_shut_down(struct kafka_progress *progress);
const struct control *progress_control(const struct kafka_progress *progress);

/* Waits until all that Kafka held at the call is durable. If a partition cannot get there, it waits
 * for the others, tries again for `patience_seconds`, and fails with the cause. */
enum status progress_catch_up(struct kafka_progress *progress, double patience_seconds,
                              const struct control *control, struct error *err);

/* Has the consumer resume, and writes the reply. STATUS_INVALID if nothing has been lost. */
enum status progress_resume(struct kafka_progress *progress, enum resume_from from,
                            const struct control *control, struct json_writer *json,
                            struct error *err);

/* Members of the status's open "kafka" object. */
void progress_put_status(struct kafka_progress *progress, struct json_writer *json);
void progress_put_metrics(struct kafka_progress *progress, struct metrics *metrics);

/* The bodies of the two threads. Each returns at shutdown. */
void progress_run_poller(struct kafka_progress *progress, struct kafka_cluster *cluster);
void progress_run_consumer(struct kafka_progress *progress, struct consumer *consumer);

/* The consumer's `publish` port, whose context is the struct kafka_progress. */
void progress_publish(void *context, const struct consumer_report *report, const char *failure);
