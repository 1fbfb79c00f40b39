/* Streams a command's files to somewhere, in order and in constant memory. On stderr it shows a
 * progress bar, the first rejected rows, and how each file was understood. */
#pragma once

#include "connectors/files/reader.h"
#include "core/base/json_writer.h"
#include "tools/client/command.h"

/* The flags that `load` and `produce` share. */
struct transfer_options {
    bool dry_run;
    const char *config;
    struct file_options files;
};
extern const struct command_option transfer_flags[];

struct transfer_sink {
    const char *verb; /* For the progress bar. */
    size_t batch_events;
    bool needs_daemon;      /* Otherwise its tables are only asked for, and it may be absent. */
    uint32_t retry_seconds; /* For a daemon that is busy, or still starting. */
    /* The batch is never empty, and lasts only for the call. */
    enum status (*take)(void *context, const struct event_batch *batch, struct error *err);
    /* Optional. Called after each file, even one that fails: returns when all has arrived. */
    enum status (*flush)(void *context, struct error *err);
    /* Optional. Delivers one of Jetstream's notices of a gap as it came, so that the daemon's
     * status and alerts show it. */
    enum status (*pass_notice)(void *context, struct text notice, struct error *err);
    void *context;
};

struct transfer_totals {
    uint64_t rows;
    uint64_t events;
    uint64_t ignored;
    uint64_t rejected;
    struct error first_rejection;
    double seconds;
};

/* The files are the client's arguments. Each one's layout is checked before any is sent, unless it
 * is a pipe. Rejected rows are counted, and do not make it fail. */
enum status transfer_files(struct client *client, const struct transfer_options *given,
                           const struct transfer_sink *sink, struct transfer_totals *totals,
                           struct error *err);

/* Reads the files without sending them, and prints their first events and their counts. */
enum status transfer_dry_run(struct client *client, const struct transfer_options *options,
                             struct error *err);

/* The counts that a command ends with: a sentence, or with --json an object. */
struct transfer_count {
    const char *name;
    uint64_t value;
};

void transfer_print_counts(const struct client *client, const struct transfer_count *counts,
                           size_t count, double seconds);

/* Fails if there are any, and repeats the first, which may have scrolled away. */
enum status transfer_check_rejected(const struct transfer_totals *totals, struct error *err);
