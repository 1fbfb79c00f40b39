#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "connectors/system/clock.h"
#include "tools/client/command.h"
#include "tools/client/progress.h"
#include "tools/lab/generate/timeline.h"

enum { LINES_AT_ONCE = 4096, DEFAULT_FOLLOWS_EACH = 25, DAY_MS = 86400000 };

struct generate_options {
    struct generator_settings stream;
    enum generator_format format;
    uint32_t days;
    uint64_t until_seconds;
    uint32_t fakes;
};

#define AT(member) offsetof(struct generate_options, member)

static const struct command_option options[] = {
    {.name = "accounts",
     .type = OPTION_U32,
     .offset = AT(stream.accounts),
     .fallback = "10000",
     .min = 1,
     .max = GENERATOR_MAX_ACCOUNTS,
     .help = "Accounts at the end of the stream"},
    {.name = "follows",
     .type = OPTION_U64,
     .offset = AT(stream.follows),
     .min = 1,
     .max = 1e15,
     .help = "Distinct follows at the end of the stream (default: 25 an account)"},
    {.name = "topics",
     .type = OPTION_U32,
     .offset = AT(stream.topics),
     .fallback = "12",
     .min = 1,
     .max = GENERATOR_MAX_TOPICS,
     .help = "Topics, each with its community"},
    {.name = "posts",
     .type = OPTION_DOUBLE,
     .offset = AT(stream.posts),
     .value = "N",
     .fallback = "4",
     .max = 100000,
     .help = "Posts by the average account"},
    {.name = "churn",
     .type = OPTION_DOUBLE,
     .offset = AT(stream.churn),
     .value = "SHARE",
     .fallback = "0.02",
     .max = 1,
     .help = "Extra follows that are undone again, as a share of --follows; some extra accounts "
             "also join and are deleted"},
    {.name = "days",
     .type = OPTION_U32,
     .offset = AT(days),
     .min = 1,
     .max = 3650,
     .help = "Spread the events over this many days, with times, attributes, impressions and "
             "interactions"},
    {.name = "until",
     .type = OPTION_U64,
     .offset = AT(until_seconds),
     .value = "SECONDS",
     .min = 1e9,
     .max = 1e10,
     .help = "When those days end, in seconds since 1970 (default: now)"},
    {.name = "fakes",
     .type = OPTION_U32,
     .offset = AT(fakes),
     .max = GENERATOR_MAX_ACCOUNTS,
     .help = "With --days, how many of the accounts join late and follow only one another"},
    {.name = "seed",
     .type = OPTION_U64,
     .offset = AT(stream.seed),
     .fallback = "1",
     .help = "Chooses the graph"},
    {.name = "format",
     .type = OPTION_CHOICE,
     .offset = AT(format),
     .value = "FORMAT",
     .fallback = "jsonl",
     .choices = CHOICES("jsonl", "pairs", "topics"),
     .help = "Events, two columns of follows, or two columns of account and topic"},
    {.name = "numeric",
     .type = OPTION_FLAG,
     .offset = AT(stream.numeric),
     .help = "Number the accounts in place of naming them"},
    {.name = "grouped",
     .type = OPTION_FLAG,
     .offset = AT(stream.grouped),
     .help = "Keep each account's events together, as a table dump does"},
    {0},
};

/* Writes whichever of the two is not NULL. */
static enum status write_stream(struct generator *generator, struct timeline *timeline,
                                enum generator_format format, uint64_t follows, struct error *err) {
    struct progress_line progress = progress_start("Generating", follows, "lines");
    /* Into a pipe, the command that reads it has the line to itself. */
    progress.live &= lseek(STDOUT_FILENO, 0, SEEK_CUR) >= 0;
    struct buffer text = {0};
    enum status st = STATUS_OK;
    uint64_t lines = 0;
    while (st == STATUS_OK) {
        text.length = 0;
        lines += timeline ? timeline_write(timeline, LINES_AT_ONCE, &text)
                          : generator_write(generator, LINES_AT_ONCE, format, &text);
        if (text.length == 0) break;
        if (fwrite(text.data, 1, text.length, stdout) != text.length) {
            st = error_set(err, STATUS_IO, "cannot write the output: %s", strerror(errno));
        }
        progress_update(&progress,
                        timeline ? timeline_progress(timeline) : generator_progress(generator),
                        lines);
    }
    progress_clear(&progress);
    buffer_free(&text);
    return st;
}

static enum status run_generate(struct client *client, struct error *err) {
    const struct generate_options *given = client->options;
    struct generator_settings settings = given->stream;
    if (settings.follows == 0) {
        settings.follows =
            (uint64_t)settings.accounts * MIN(DEFAULT_FOLLOWS_EACH, settings.accounts / 2);
    }
    if (given->format == GENERATOR_PAIRS) settings.churn = 0;

    struct generator *generator = NULL;
    struct timeline *timeline = NULL;
    enum status st = STATUS_OK;
    if (given->days == 0 && (given->fakes || given->until_seconds)) {
        st = error_set(err, STATUS_INVALID, "--fakes and --until need --days");
    } else if (given->days == 0) {
        st = generator_create(&settings, &generator, err);
    } else if (given->format != GENERATOR_JSONL) {
        st = error_set(err, STATUS_INVALID, "--days needs --format jsonl");
    } else {
        int64_t end_ms =
            given->until_seconds ? (int64_t)given->until_seconds * 1000 : clock_wall_ms();
        struct timeline_settings times = {end_ms - (int64_t)given->days * DAY_MS, end_ms,
                                          given->fakes};
        st = timeline_create(&settings, times, &timeline, err);
    }
    client->misused = st == STATUS_INVALID;
    if (st == STATUS_OK)
        st = write_stream(generator, timeline, given->format, settings.follows, err);
    timeline_destroy(timeline);
    generator_destroy(generator);
    return st;
}

const struct command generate_command = {
    .name = "generate",
    .summary = "Write a lifelike stream of events, of any size",
    .details =
        "The graph has heavy-tailed degrees, circles of friends who follow one another, and a "
        "community for each topic. The same options give the same stream (with --days, add "
        "--until), and every format "
        "describes the same final graph. No daemon is needed.",
    .examples = EXAMPLES(
        "cairn generate | cairn load -", "cairn generate --days 90 --fakes 300 | cairn load -",
        "cairn generate --accounts 2200000 --follows 125000000 --topics 18 > big.jsonl",
        "cairn generate --format pairs --numeric > follows.tsv"),
    .options = options,
    .options_size = sizeof(struct generate_options),
    .run = run_generate,
};
