#include "connectors/settings/store.h"
#include "connectors/system/thread.h"
#include "tools/client/view.h"
#include "tools/dataset/dataset.h"
#include "tools/dataset/flags.h"
#include "tools/lab/eval/evaluate.h"
#include "tools/lab/eval/replay.h"
#include "tools/lab/eval/report.h"

struct eval_options {
    struct split_rules split;
    const char *methods;
    uint32_t n;
    uint32_t slow_cases;
    bool on_topic;
    bool replay;
    const char *examples;
    const char *svg;
    struct string_list overrides;
    struct file_options files;
};

static enum status add_method(struct client *client, struct text name, unsigned *methods,
                              struct error *err) {
    struct buffer known = {0};
    for (unsigned method = 0; method < EVAL_METHOD_COUNT; method++) {
        if (text_is(name, eval_method_name(method))) {
            buffer_free(&known);
            *methods |= 1U << method;
            return STATUS_OK;
        }
        buffer_printf(&known, "%s%s", method ? ", " : "", eval_method_name(method));
    }
    enum status st = usage_error(client, err, "--methods: %s is not one of %s",
                                 text_quote(name).string, buffer_string(&known));
    buffer_free(&known);
    return st;
}

static enum status parse_methods(struct client *client, const char *list, unsigned *methods,
                                 struct error *err) {
    while (list) {
        size_t length = strcspn(list, ",");
        TRY(add_method(client, text_trim((struct text){list, length}), methods, err));
        list = list[length] ? list + length + 1 : NULL;
    }
    return STATUS_OK;
}

static enum status read_split(const struct client *client, const struct split_rules *rules,
                              struct split *out, struct error *err) {
    const struct eval_options *options = client->options;
    const struct dataset dataset = {client->args.items, client->args.count, options->files};
    struct event_batch events = {0};
    enum status st = dataset_read(&dataset, &events, err);
    if (st == STATUS_OK) st = split_events(&events, rules, out, err);
    event_batch_free(&events);
    return st;
}

static enum status report(const struct client *client, const struct evaluation *evaluation,
                          struct error *err) {
    const struct eval_options *options = client->options;
    if (client->json) {
        struct buffer text = {0};
        evaluation_put_json(evaluation, &(struct json_writer){.out = &text});
        view_print_json(buffer_text(&text));
        buffer_free(&text);
    } else {
        evaluation_print(evaluation, stdout);
    }
    return options->svg ? evaluation_plot(evaluation, options->svg, err) : STATUS_OK;
}

static enum status run_plan(const struct client *client, const struct evaluation_plan *plan,
                            struct error *err) {
    const struct eval_options *options = client->options;
    const struct store_settings *ingest = config_values(plan->config, &store_config);
    struct split_rules rules = options->split;
    rules.profiles = ingest->rules;
    struct split split;
    TRY(read_split(client, &rules, &split, err));
    struct evaluation evaluation;
    evaluation_init(&evaluation, &split, &rules, options->n);
    enum status st = evaluate(plan, &evaluation, err);
    if (st == STATUS_OK) st = report(client, &evaluation, err);
    evaluation_free(&evaluation);
    split_free(&split);
    return st;
}

static enum status run_replay(const struct client *client, const struct evaluation_plan *common,
                              struct error *err) {
    const struct eval_options *options = client->options;
    const struct dataset dataset = {client->args.items, client->args.count, options->files};
    const struct replay_plan plan = {.config = common->config,
                                     .cases = options->split.count,
                                     .k = options->n,
                                     .seed = options->split.seed,
                                     .examples_path = options->examples,
                                     .control = common->control};
    struct event_batch events = {0};
    struct replay_result result = {0};
    enum status st = dataset_read(&dataset, &events, err);
    if (st == STATUS_OK) st = replay_run(&events, &plan, &result, err);
    event_batch_free(&events);
    if (st != STATUS_OK) return st;
    if (client->json) {
        struct buffer text = {0};
        replay_put_json(&result, &(struct json_writer){.out = &text});
        view_print_json(buffer_text(&text));
        buffer_free(&text);
    } else {
        replay_print(&result, stdout);
    }
    shared_release(result.blend);
    return STATUS_OK;
}

static enum status run_eval(struct client *client, struct error *err) {
    const struct eval_options *options = client->options;
    if (options->replay &&
        (options->methods || options->svg || options->on_topic || options->slow_cases ||
         options->split.hide != HIDE_RANDOM || options->split.mutual != MUTUAL_AUTO)) {
        return usage_error(client, err,
                           "--replay hides nothing and has its own baselines, so it takes none of "
                           "--hide, --mutual, --methods, --slow-cases, --on-topic and --svg");
    }
    if (options->examples && !options->replay) {
        return usage_error(client, err, "--examples needs --replay");
    }
    struct evaluation_plan plan = {.slow_cases = options->slow_cases,
                                   .on_topic = options->on_topic ? ON_TOPIC_YES : ON_TOPIC_DEFAULT,
                                   .control = {.threads = thread_processor_count()}};
    TRY(parse_methods(client, options->methods, &plan.methods, err));
    struct config_sources sources = {.overrides = options->overrides.items,
                                     .override_count = options->overrides.count};
    struct config *config = NULL;
    enum status st = config_load(evaluation_tables, sources, &config, err);
    client->misused = st != STATUS_OK;
    plan.config = config;
    if (st == STATUS_OK) st = (options->replay ? run_replay : run_plan)(client, &plan, err);
    config_destroy(config);
    return st;
}

static const struct command_option options[] = {
    {.name = "replay",
     .type = OPTION_FLAG,
     .offset = offsetof(struct eval_options, replay),
     .help = "Replay the follows in time order, and count how often best names the next one"},
    {.name = "examples",
     .type = OPTION_STRING,
     .offset = offsetof(struct eval_options, examples),
     .value = "FILE",
     .help = "With --replay, also write the last training examples as CSV"},
    {.name = "methods",
     .type = OPTION_STRING,
     .offset = offsetof(struct eval_options, methods),
     .value = "LIST",
     .help = "Methods to compare, with commas; most-followed is the baseline (default: all)"},
    {.name = "hide",
     .type = OPTION_CHOICE,
     .offset = offsetof(struct eval_options, split.hide),
     .choices = CHOICES("random", "latest"),
     .fallback = "random",
     .help = "Which follows to hide; without times, the latest are the last in the files"},
    {.name = "mutual",
     .type = OPTION_CHOICE,
     .offset = offsetof(struct eval_options, split.mutual),
     .choices = CHOICES("auto", "yes", "no"),
     .fallback = "auto",
     .help = "Hide both directions; auto does if nine follows in ten are returned"},
    {.name = "cases",
     .type = OPTION_U32,
     .offset = offsetof(struct eval_options, split.count),
     .fallback = "1000",
     .min = 1,
     .max = 1e6,
     .help = "Follows to predict. If hidden, as many again with a topic, and at most 5% of all "
             "for each"},
    {.name = "slow-cases",
     .type = OPTION_U32,
     .offset = offsetof(struct eval_options, slow_cases),
     .min = 1,
     .help = "How many of them the methods that run to convergence get (default: fewer on a "
             "larger graph)"},
    {.letter = 'k',
     .type = OPTION_U32,
     .offset = offsetof(struct eval_options, n),
     .fallback = "10",
     .min = 1,
     .max = EVAL_MAX_N,
     .help = "The length of list that recall and precision are given for"},
    {.name = "on-topic",
     .type = OPTION_FLAG,
     .offset = offsetof(struct eval_options, on_topic),
     .help = "Keep every method to accounts on the given topic, as best does by default"},
    {.name = "seed",
     .type = OPTION_U64,
     .offset = offsetof(struct eval_options, split.seed),
     .fallback = "1",
     .help = "Chooses the hidden follows and their random rivals"},
    {.name = "svg",
     .type = OPTION_STRING,
     .offset = offsetof(struct eval_options, svg),
     .value = "FILE",
     .help = "Also plot the results"},
    OPTIONS_FROM(set_options, struct eval_options, overrides),
    OPTIONS_FROM(file_flags, struct eval_options, files),
    {0},
};

const struct command eval_command = {
    .name = "eval",
    .args = "FILE...",
    .min_args = 1,
    .max_args = ARGS_UNLIMITED,
    .summary = "Compare the recommendation methods on your own data",
    .details = "Hides some follows, computes everything afresh from the rest, and counts how often "
               "each method finds the hidden account: among all accounts, and among 1,000 random "
               "ones. With --replay it predicts follows in the order of their times instead, which "
               "is what your users will see. It needs no daemon.",
    .examples = EXAMPLES("cairn eval --replay follows.csv",
                         "cairn eval follows.csv hashtags.csv --svg eval.svg",
                         "cairn eval events.jsonl --hide latest --methods best,tr,katz"),
    .options = options,
    .options_size = sizeof(struct eval_options),
    .run = run_eval,
};
