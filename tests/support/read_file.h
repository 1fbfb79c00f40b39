/* Runs the file reader over bytes in memory, and tells what came of it in a form fit to compare. */
#pragma once

#include "connectors/files/reader.h"

struct reading {
    /* "TYPE USER [TARGET] [#TOPIC]... [xCOUNT] [@TIME] [=KEY]" for each event, joined by "; ". */
    struct buffer events;
    struct buffer faults; /* A line for each rejection, and for the failure, if any. */
    struct buffer description;
    enum status status;
    struct file_progress progress;
};

/* In `faults`, the file's name is left out. With a `piece` above 0 the bytes arrive that many at a
 * time, and the events are taken one at a time. */
struct reading read_file(struct text bytes, struct file_options options, size_t piece);
void reading_free(struct reading *reading);
