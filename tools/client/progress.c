#include "tools/client/progress.h"

#include "connectors/system/clock.h"
#include "tools/client/terminal.h"

enum { BAR_CELLS = 20 };
static const double REDRAW_SECONDS = 0.1;

struct progress_line progress_start(const char *label, uint64_t total, const char *unit) {
    double now = clock_seconds();
    return (struct progress_line){.label = label,
                                  .unit = unit,
                                  .total = total,
                                  .started = now,
                                  .drawn = now,
                                  .live = terminal_is_live(stderr)};
}

static void add_bar(struct buffer *line, double share) {
    buffer_add_string(line, " [");
    for (int i = 0; i < BAR_CELLS; i++)
        buffer_add_char(line, i + 1 <= share * BAR_CELLS ? '#' : '-');
    buffer_printf(line, "] %3.0f%%", 100 * share);
}

static void add_figures(struct buffer *line, const struct progress_line *progress, uint64_t done,
                        uint64_t count) {
    double elapsed = progress->drawn - progress->started;
    double share = progress->total ? MIN((double)done / (double)progress->total, 1) : 0;
    double rate = (double)count / elapsed;
    if (progress->total) add_bar(line, share);
    buffer_printf(line, "  %s %s", human_count(count).string, progress->unit);
    if (rate >= 10) buffer_printf(line, "  %s/s", human_count((uint64_t)rate).string);
    double left = share > 0 ? elapsed * (1 - share) / share : 0;
    if (elapsed >= 1 && left >= 1) buffer_printf(line, "  %s left", human_seconds(left).string);
}

void progress_update(struct progress_line *progress, uint64_t done, uint64_t count) {
    if (!progress->live || clock_seconds() - progress->drawn < REDRAW_SECONDS) return;
    progress->drawn = clock_seconds();
    struct buffer line = {0};
    size_t width = terminal_escape(&line, text_of(progress->label));
    size_t label_end = line.length;
    add_figures(&line, progress, done, count);

    /* A line that wrapped could not be redrawn. The figures are ASCII, so they cut cleanly. */
    size_t room = terminal_columns(stderr) - 1;
    size_t skip = width > room / 2 ? label_end : 0;
    size_t end = MIN(line.length, label_end + room - (skip ? 0 : width));
    fprintf(stderr, "\r%.*s\033[K", (int)(end - skip), line.data + skip);
    progress->showing = true;
    buffer_free(&line);
}

void progress_clear(struct progress_line *progress) {
    if (progress->showing) fputs("\r\033[K", stderr);
    progress->showing = false;
}
