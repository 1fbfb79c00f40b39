/* Reads a file of any supported form into events, in constant memory. The layers, from the disk up:
 *
 *     bytes     standard input, gzip
 *     encoding  to UTF-8
 *     window    the unread text, and its line number
 *     tables    record (fields), detect (delimiter, header); pairs is their fast lane
 *     JSON      json_split (values), then the event parser, or json_rows (fields)
 *     layout    what each column means; roles finds that by its name, its values and the flags
 *     rows      to events
 *
 * Every message starts with "FILE:LINE: ", or "FILE: " where no one line is at fault. One thread at
 * a time. */
#pragma once

#include "connectors/files/options.h"
#include "core/event/event.h"

struct file_reader;

/* Hears of each row that is skipped as invalid. A status other than OK ends the read with it. */
struct rejection_handler {
    enum status (*handle)(void *context, struct error *reason);
    void *context;
};

/* Reads enough to know the layout, and fails where that is ambiguous. "-" is standard input. The
 * options are copied, but their strings and the path must outlive the reader. */
enum status file_reader_open(const char *path, const struct file_options *options,
                             struct file_reader **out, struct error *err);
void file_reader_close(struct file_reader *reader);

/* Appends events until the batch holds `most` of them or 2 MiB of text, the file ends, or a slow
 * pipe has kept some waiting for a quarter of a second. Times are as written, and 0 where absent.
 * After a failure the batch holds everything before the fault. */
enum status file_reader_fill(struct file_reader *reader, struct event_batch *batch, size_t most,
                             struct rejection_handler handler, struct error *err);

struct file_progress {
    bool finished;
    uint64_t position; /* In bytes as stored. */
    uint64_t rows;     /* With the two below, but without headers, comments and blank lines. */
    uint64_t ignored;  /* Valid, but with nothing in them for the graph. */
    uint64_t rejected;
};

struct file_progress file_reader_progress(const struct file_reader *reader);

/* One line, for people, on how the file is being understood. */
void file_reader_describe(const struct file_reader *reader, struct buffer *out);
