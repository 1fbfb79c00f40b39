/* A progress bar on stderr, drawn only on a terminal and at most ten times a second. One thread at
 * a time. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct progress_line {
    const char *label; /* Borrowed; may be changed between updates. */
    const char *unit;
    uint64_t total;
    double started;
    double drawn;
    bool live;
    bool showing;
};

/* `total` is in any measure, such as bytes of input, and 0 if unknown. `unit` names what is counted
 * beside the bar, in the plural: "events". */
struct progress_line progress_start(const char *label, uint64_t total, const char *unit);

/* `done` is in the measure of `total`, and `count` in that of `unit`; they may be the same. It
 * reads the clock, so call it once a batch rather than once an item. */
void progress_update(struct progress_line *progress, uint64_t done, uint64_t count);

/* Wipes the bar: at the end, and before printing anything else. A later update draws it again. */
void progress_clear(struct progress_line *progress);
