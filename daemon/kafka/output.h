/* The output topic: a record of each account's rank and communities when they have changed
 * materially, and a tombstone when it is deleted or inactive. */
#pragma once

#include "connectors/kafka/client.h"
#include "daemon/app/app.h"

struct output;

/* Adds the job. From the service's open() only. */
enum status output_open(struct app *app, const struct kafka_settings *client,
                        const struct snapshot *loaded, struct output **out, struct error *err);
void output_close(struct output *output);

/* Threads: any. */
struct output_health {
    uint64_t records;   /* Since the daemon started. */
    struct error error; /* Of the last round, or empty. */
};
struct output_health output_health(struct output *output);
