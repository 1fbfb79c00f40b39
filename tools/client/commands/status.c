#include <poll.h>

#include "connectors/system/clock.h"
#include "tools/client/status_view.h"
#include "tools/client/terminal.h"
#include "tools/client/view.h"

struct status_options {
    bool watch;
    double interval_seconds;
};

static const struct command_option options[] = {
    {.name = "watch",
     .letter = 'w',
     .type = OPTION_FLAG,
     .offset = offsetof(struct status_options, watch),
     .help = "Show it again and again, with the rate of events, until interrupted"},
    {.name = "interval",
     .type = OPTION_DOUBLE,
     .offset = offsetof(struct status_options, interval_seconds),
     .value = "SECONDS",
     .fallback = "1",
     .min = 0.05,
     .max = 86400,
     .help = "The pause in --watch"},
    {0},
};

struct reading {
    double seconds; /* 0 before the first. */
    uint64_t seq;
};

/* With --json the reply has been printed, and `screen` stays empty. */
static enum status read_status(struct client *client, struct reading *last, struct buffer *screen,
                               struct error *err) {
    struct url url = url_of("/v1/status");
    struct json_value status = {0};
    TRY(view_fetch(client, &url, &status, err));
    if (client->json) return STATUS_OK;
    status_view_render(status, terminal_columns(stdout), screen);
    struct reading now = {clock_seconds(), view_count(status, "seq")};
    if (last->seconds > 0 && now.seq >= last->seq) {
        double rate = (double)(now.seq - last->seq) / (now.seconds - last->seconds);
        buffer_printf(screen, "\n%s events/s\n", human_count((uint64_t)rate).string);
    }
    *last = now;
    return STATUS_OK;
}

/* It outlasts a daemon that is down or restarting, and ends only when stdout does. */
static void watch(struct client *client, double interval_seconds) {
    bool redraws = terminal_is_live(stdout) && !client->json;
    struct reading last = {0};
    struct buffer screen = {0};
    for (;; screen.length = 0) {
        struct error err;
        if (redraws) buffer_add_string(&screen, "\033[H\033[J");
        if (read_status(client, &last, &screen, &err) != STATUS_OK) {
            terminal_escape(&screen, text_of(err.text));
            buffer_add_char(&screen, '\n');
        }
        if (!redraws && !client->json) buffer_add_char(&screen, '\n');
        fputs(buffer_string(&screen), client->json ? stderr : stdout);
        if (fflush(stdout) != 0) break;
        poll(NULL, 0, (int)(1000 * interval_seconds));
    }
    buffer_free(&screen);
}

static enum status run_status(struct client *client, struct error *err) {
    const struct status_options *given = client->options;
    if (given->watch) {
        watch(client, given->interval_seconds);
        return STATUS_OK;
    }
    struct buffer screen = {0};
    enum status st = read_status(client, &(struct reading){0}, &screen, err);
    fputs(buffer_string(&screen), stdout);
    buffer_free(&screen);
    return st;
}

const struct command status_command = {
    .name = "status",
    .summary = "Show the graph's size, how fresh each result is, and any error",
    .options = options,
    .options_size = sizeof(struct status_options),
    .run = run_status,
};
