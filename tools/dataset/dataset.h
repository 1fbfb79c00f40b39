/* The files named on a command line, read whole, for commands that work without a daemon.
 *
 * A header or #tags show whether a list holds follows or topics. Otherwise it holds follows, unless
 * --as says otherwise for all files, or a prefix does for one: "topics:author-paper.txt". */
#pragma once

#include "connectors/files/options.h"
#include "core/graph/graph.h"

struct dataset {
    const char *const *paths; /* "-" is standard input. */
    size_t path_count;
    struct file_options options;
};

/* Appends the events of all the files, in order. A rejected row fails the whole read, by file and
 * line. A follow without a time keeps 0. Other events without one all get the present time. */
enum status dataset_read(const struct dataset *dataset, struct event_batch *out, struct error *err);

/* The same events as a new graph, for the caller to destroy, without holding them all at once. */
enum status dataset_load(const struct dataset *dataset, struct profile_rules rules,
                         struct graph **out, struct error *err);
