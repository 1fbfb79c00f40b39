/* Reads delimited text, a row at a time. */
#pragma once

#include "connectors/files/detect.h"
#include "connectors/files/step.h"
#include "connectors/files/window.h"

struct table_reader {
    struct table_form form;
    struct layout layout;
    struct record record;
    uint64_t rows;
    bool has_fast_lane;
};

/* Finds the layout. A failure sets *line, to 0 if no one line is at fault. Free it either way. */
enum status table_reader_start(struct table_reader *reader, const struct file_options *options,
                               const char *path, unsigned title_words, struct window *window,
                               uint64_t *line, struct error *err);
void table_reader_free(struct table_reader *reader);

/* Takes as many rows as need no checks, up to `most`, and returns how many. */
size_t table_reader_take_pairs(struct table_reader *reader, struct window *window,
                               struct event_batch *batch, size_t most);

enum step table_reader_step(struct table_reader *reader, struct window *window,
                            struct event_batch *batch, struct error *err);

/* Fails if the file has not kept a promise about its length. */
enum status table_reader_finish(const struct table_reader *reader, struct error *err);

void table_reader_describe(const struct table_reader *reader, struct buffer *out);
