#include "tools/dataset/dataset.h"
#include "tools/dataset/flags.h"
#include "tools/lab/study/warm_report.h"

struct warm_options {
    const char *removed;
    const char *dampings;
    uint32_t repeats;
    double tolerance;
    uint64_t seed;
    const char *csv;
    const char *svg;
    struct file_options files;
};

static const struct command_option warm_options[] = {
    {.name = "removed",
     .type = OPTION_STRING,
     .offset = offsetof(struct warm_options, removed),
     .value = "LIST",
     .fallback = "0,0.001,0.01,0.03,0.05,0.07,0.1,0.15,0.2,0.25,0.31",
     .help = "Shares of the accounts to remove"},
    {.name = "dampings",
     .type = OPTION_STRING,
     .offset = offsetof(struct warm_options, dampings),
     .value = "LIST",
     .fallback = "0.7,0.74,0.78,0.82,0.86,0.9,0.94",
     .help = "Dampings to try"},
    {.name = "repeats",
     .type = OPTION_U32,
     .offset = offsetof(struct warm_options, repeats),
     .value = "N",
     .fallback = "10",
     .min = 1,
     .max = 1000,
     .help = "Random removals for each share"},
    {.name = "tolerance",
     .type = OPTION_DOUBLE,
     .offset = offsetof(struct warm_options, tolerance),
     .value = "X",
     .fallback = "1e-6",
     .min = 1e-10,
     .max = 0.1,
     .help = "The L1 error at which every run stops"},
    {.name = "seed",
     .type = OPTION_U64,
     .offset = offsetof(struct warm_options, seed),
     .value = "N",
     .fallback = "1",
     .help = "Chooses the accounts that are removed"},
    {.name = "csv",
     .type = OPTION_STRING,
     .offset = offsetof(struct warm_options, csv),
     .value = "FILE",
     .help = "Write every trial"},
    {.name = "svg",
     .type = OPTION_STRING,
     .offset = offsetof(struct warm_options, svg),
     .value = "FILE",
     .help = "Plot the means"},
    OPTIONS_FROM(file_flags, struct warm_options, files),
    {0},
};

/* Numbers with commas between them, ascending, from `min` to `max`. */
static enum status parse_values(struct client *client, const char *option, const char *list,
                                double min, double max, struct warm_values *out,
                                struct error *err) {
    for (const char *at = list;; at++) {
        struct text word = {at, strcspn(at, ",")};
        double value = 0;
        if (!text_to_double(text_trim(word), &value) || value < min || value > max) {
            return usage_error(client, err, "--%s takes numbers from %g to %g, not %s", option, min,
                               max, text_quote(word).string);
        }
        if (out->count == WARM_MAX_VALUES || (out->count && value <= out->items[out->count - 1])) {
            return usage_error(client, err, "--%s takes up to %d numbers, in ascending order",
                               option, WARM_MAX_VALUES);
        }
        out->items[out->count++] = value;
        at += word.length;
        if (*at == '\0') return STATUS_OK;
    }
}

static bool is_stdout(const char *path) {
    return path && strcmp(path, "-") == 0;
}

static enum status report(const struct client *client, const struct warm_study *study,
                          struct error *err) {
    const struct warm_options *options = client->options;
    if (client->json) {
        warm_print_json(study);
    } else if (!is_stdout(options->csv) && !is_stdout(options->svg)) {
        warm_print_tables(study);
    }
    if (options->csv) TRY(warm_save_csv(study, options->csv, err));
    if (options->svg) TRY(warm_save_svg(study, options->svg, err));
    return STATUS_OK;
}

static enum status run_warm_start(struct client *client, struct error *err) {
    const struct warm_options *options = client->options;
    struct warm_study study = {
        .repeats = options->repeats, .seed = options->seed, .tolerance = options->tolerance};
    TRY(parse_values(client, "removed", options->removed, 0, 0.99, &study.shares, err));
    TRY(parse_values(client, "dampings", options->dampings, 0.01, 0.999, &study.dampings, err));
    struct dataset dataset = {client->args.items, client->args.count, options->files};
    struct graph *graph = NULL;
    TRY(dataset_load(&dataset, (struct profile_rules){.max_topics = 1}, &graph, err));
    enum status st = warm_study_run(&study, graph, err);
    graph_destroy(graph);
    if (st == STATUS_OK) st = report(client, &study, err);
    free(study.trials);
    return st;
}

const struct command warm_start_study = {
    .name = "warm-start",
    .args = "FILE...",
    .min_args = 1,
    .max_args = ARGS_UNLIMITED,
    .summary = "Measure what a warm start saves PageRank after accounts are removed",
    .details =
        "It removes random accounts and ranks the rest, from cold and from the vector before "
        "the removal. The acceleration is 1 - warm/cold, in passes over the follows.\n"
        "The published start renormalises the old vector and runs the power method. cairn's "
        "is the daemon's own solver, compared with its own cold start, which is already "
        "quicker than the power method. It needs no daemon.",
    .examples = EXAMPLES("cairn study warm-start follows.csv --svg warm.svg --csv warm.csv",
                         "cairn study warm-start follows.csv --dampings 0.85 --repeats 3"),
    .options = warm_options,
    .options_size = sizeof(struct warm_options),
    .run = run_warm_start,
};
