#include <math.h>

#include "connectors/settings/communities.h"
#include "connectors/settings/store.h"
#include "connectors/system/thread.h"
#include "core/base/json_writer.h"
#include "tools/client/progress.h"
#include "tools/client/table.h"
#include "tools/dataset/flags.h"
#include "tools/lab/plot/sheet.h"
#include "tools/lab/study/community_trial.h"

enum {
    MAX_TRIALS = 1 + TOTEM_CRITERION_COUNT + BIPARTITE_OBJECTIVE_COUNT * BIPARTITE_START_COUNT,
    MAX_GENERATED_EDGES = 20000000,
};

struct community_study_options {
    struct string_list methods;
    const char *labels;
    const char *csv;
    struct two_mode_recipe recipe;
    struct string_list set;
    struct file_options files;
};

struct plan {
    struct community_trial trials[MAX_TRIALS];
    size_t count;
};

static const struct figure_column {
    const char *key;
    const char *heading;
    int digits;
} figure_columns[FIGURE_TOTAL] = {
    [FIGURE_COUNT] = {"count", "COUNT", 0},
    [FIGURE_SECONDS] = {"seconds", "SECONDS", 2},
    [FIGURE_MODULARITY] = {"modularity", "MODULARITY", 4},
    [FIGURE_INERTIA] = {"inertia", "INERTIA", 4},
    [FIGURE_CG1] = {"cg1", "CG1", 4},
    [FIGURE_CG2] = {"cg2", "CG2", 6},
    [FIGURE_SUZUKI_WAKITA] = {"suzuki_wakita", "SUZUKI-WAKITA", 4},
    [FIGURE_MURATA] = {"murata", "MURATA", 4},
    [FIGURE_ACCOUNT_MODULARITY] = {"account_modularity", "Q ACCOUNTS", 3},
    [FIGURE_TOPIC_MODULARITY] = {"topic_modularity", "Q TOPICS", 3},
    [FIGURE_NMI] = {"nmi", "NMI", 3},
    [FIGURE_TOPIC_NMI] = {"topic_nmi", "NMI TOPICS", 3},
};

static const char *criterion_name(const struct community_trial *trial) {
    if (trial->method == COMMUNITY_LOUVAIN) return "modularity";
    if (trial->method == COMMUNITY_TOTEM) return totem_criterion_names[trial->options.criterion];
    return bipartite_objective_names[trial->options.bipartite.objective];
}

static const char *start_name(const struct community_trial *trial) {
    if (trial->method != COMMUNITY_BIPARTITE) return NULL;
    return bipartite_start_names[trial->options.bipartite.start];
}

static bool has_topics(const struct snapshot *snapshot) {
    for (node_id node = 0; node < snapshot->node_count; node++) {
        if (snapshot_profile(snapshot, node)->count > 0) return true;
    }
    return false;
}

/* The methods named, or else those that the data can feed. */
static bool is_wanted(const struct community_study_options *options,
                      const struct snapshot *snapshot, enum community_method method) {
    for (size_t i = 0; i < options->methods.count; i++) {
        if (strcmp(options->methods.items[i], community_method_names[method]) == 0) return true;
    }
    return options->methods.count == 0 &&
           (method == COMMUNITY_BIPARTITE || snapshot->follow_count > 0) &&
           (method == COMMUNITY_LOUVAIN || has_topics(snapshot));
}

static void plan_method(struct plan *plan, enum community_method method,
                        struct community_options options) {
    static const unsigned variants[] = {1, TOTEM_CRITERION_COUNT,
                                        BIPARTITE_OBJECTIVE_COUNT * BIPARTITE_START_COUNT};
    for (unsigned variant = 0; variant < variants[method]; variant++) {
        if (method == COMMUNITY_TOTEM) options.criterion = variant;
        if (method == COMMUNITY_BIPARTITE) {
            options.bipartite.objective = variant / BIPARTITE_START_COUNT;
            options.bipartite.start = variant % BIPARTITE_START_COUNT;
        }
        plan->trials[plan->count++] =
            (struct community_trial){.method = method, .options = options};
    }
}

static enum status run_plan(struct plan *plan, const struct community_sample *sample,
                            struct error *err) {
    struct control control = {.threads = thread_processor_count()};
    struct progress_line progress = progress_start("searching", plan->count, "searches");
    enum status st = STATUS_OK;
    for (size_t i = 0; i < plan->count && st == STATUS_OK; i++) {
        progress_update(&progress, i, i);
        st = community_trial_run(&plan->trials[i], sample, &control, err);
    }
    progress_clear(&progress);
    return st;
}

/* For trials that all have the same figures. */
static void print_table(const struct community_trial *trials, size_t count) {
    struct table table = {0};
    table_column(&table, "METHOD", ALIGN_LEFT);
    table_column(&table, "MAXIMISING", ALIGN_LEFT);
    if (start_name(trials)) table_column(&table, "START", ALIGN_LEFT);
    for (size_t f = 0; f < FIGURE_TOTAL; f++) {
        if (!isnan(trials->figures[f]))
            table_column(&table, figure_columns[f].heading, ALIGN_RIGHT);
    }
    for (const struct community_trial *trial = trials; trial < trials + count; trial++) {
        table_text(&table, text_of(community_method_names[trial->method]));
        table_text(&table, text_of(criterion_name(trial)));
        if (start_name(trial)) table_text(&table, text_of(start_name(trial)));
        for (size_t f = 0; f < FIGURE_TOTAL; f++) {
            if (isnan(trials->figures[f])) continue;
            table_printf(&table, "%.*f", figure_columns[f].digits, trial->figures[f]);
        }
    }
    table_print(&table, stdout);
    table_free(&table);
}

static void print_tables(const struct plan *plan) {
    size_t split = 0;
    while (split < plan->count && plan->trials[split].method != COMMUNITY_BIPARTITE) split++;
    if (split > 0) print_table(plan->trials, split);
    if (split > 0 && split < plan->count) putchar('\n');
    if (split < plan->count) print_table(plan->trials + split, plan->count - split);
}

static void print_json(const struct plan *plan) {
    struct buffer out = {0};
    struct json_writer json = {.out = &out};
    json_open_object(&json, NULL);
    json_open_array(&json, "trials");
    for (size_t i = 0; i < plan->count; i++) {
        const struct community_trial *trial = &plan->trials[i];
        json_open_object(&json, NULL);
        json_put_string(&json, "method", community_method_names[trial->method]);
        json_put_string(&json, "criterion", criterion_name(trial));
        json_put_string(&json, "start", start_name(trial));
        for (size_t f = 0; f < FIGURE_TOTAL; f++) {
            json_put_double(&json, figure_columns[f].key, trial->figures[f]);
        }
        json_close_object(&json);
    }
    json_close_array(&json);
    json_close_object(&json);
    puts(buffer_string(&out));
    buffer_free(&out);
}

static enum status save_csv(const struct plan *plan, const char *path, struct error *err) {
    const char *headings[3 + FIGURE_TOTAL + 1] = {"method", "criterion", "start"};
    for (size_t f = 0; f < FIGURE_TOTAL; f++) headings[3 + f] = figure_columns[f].key;
    struct sheet sheet = sheet_begin(headings);
    for (size_t i = 0; i < plan->count; i++) {
        const struct community_trial *trial = &plan->trials[i];
        sheet_text(&sheet, text_of(community_method_names[trial->method]));
        sheet_text(&sheet, text_of(criterion_name(trial)));
        sheet_text(&sheet, text_of(start_name(trial) ? start_name(trial) : ""));
        for (size_t f = 0; f < FIGURE_TOTAL; f++) sheet_number(&sheet, trial->figures[f]);
    }
    enum status st = sheet_save(&sheet, path, err);
    sheet_free(&sheet);
    return st;
}

static enum status check_usage(struct client *client, struct error *err) {
    const struct community_study_options *options = client->options;
    const struct two_mode_recipe *recipe = &options->recipe;
    if ((recipe->model == MODEL_NONE) == (client->args.count == 0)) {
        return usage_error(client, err, "give either files or --generate");
    }
    if (recipe->model == MODEL_NONE) return STATUS_OK;
    if (options->labels) return usage_error(client, err, "--labels is for files, not --generate");
    if ((uint64_t)recipe->accounts * recipe->degree > MAX_GENERATED_EDGES) {
        return usage_error(client, err, "--accounts times --degree must be at most %d",
                           MAX_GENERATED_EDGES);
    }
    if (recipe->model != MODEL_PLANTED) return STATUS_OK;
    if (recipe->groups > MIN(recipe->accounts, recipe->topics)) {
        return usage_error(client, err, "--groups must be at most --accounts and --topics");
    }
    if (recipe->partners < recipe->groups) return STATUS_OK;
    return usage_error(client, err, "--partners must be less than --groups");
}

static enum status study_sample(const struct client *client, const struct config *config,
                                const struct community_sample *sample, struct error *err) {
    const struct community_study_options *options = client->options;
    const struct community_settings *settings = config_values(config, &community_config);
    struct plan plan = {0};
    for (enum community_method method = 0; method < COMMUNITY_METHOD_COUNT; method++) {
        if (is_wanted(options, sample->snapshot, method))
            plan_method(&plan, method, settings->options);
    }
    if (plan.count == 0)
        return error_set(err, STATUS_INVALID, "the files hold no follows or topics");
    TRY(run_plan(&plan, sample, err));
    if (client->json) {
        print_json(&plan);
    } else if (options->csv == NULL || strcmp(options->csv, "-") != 0) {
        print_tables(&plan);
    }
    return options->csv ? save_csv(&plan, options->csv, err) : STATUS_OK;
}

static enum status run_study(struct client *client, struct error *err) {
    const struct community_study_options *options = client->options;
    TRY(check_usage(client, err));
    const struct config_table *const tables[] = {&store_config, &community_config, NULL};
    struct config_sources sources = {.overrides = options->set.items,
                                     .override_count = options->set.count};
    struct config *config = NULL;
    enum status st = config_load(tables, sources, &config, err);
    client->misused = st != STATUS_OK;
    TRY(st);
    struct community_sample sample;
    if (options->recipe.model == MODEL_NONE) {
        const struct store_settings *ingest = config_values(config, &store_config);
        struct dataset dataset = {client->args.items, client->args.count, options->files};
        st = community_sample_load(&dataset, ingest->rules, options->labels, &sample, err);
    } else {
        community_sample_generate(&options->recipe, &sample);
    }
    if (st == STATUS_OK) st = study_sample(client, config, &sample, err);
    community_sample_free(&sample);
    config_destroy(config);
    return st;
}

#define AT(member) offsetof(struct community_study_options, member)

static const struct command_option study_flags[] = {
    {.name = "method",
     .type = OPTION_LIST,
     .offset = AT(methods),
     .value = "METHOD",
     .choices = community_method_names,
     .help = "Study only this method"},
    {.name = "labels",
     .type = OPTION_STRING,
     .offset = AT(labels),
     .value = "FILE",
     .help = "Accounts and their known classes, in two columns"},
    {.name = "csv",
     .type = OPTION_STRING,
     .offset = AT(csv),
     .value = "FILE",
     .help = "Also write the figures as CSV"},
    {.name = "generate",
     .type = OPTION_CHOICE,
     .offset = AT(recipe.model),
     .value = "MODEL",
     .choices = CHOICES("none", "random", "attachment", "planted"),
     .help = "Make up a graph of accounts and topics, in place of files"},
    {.name = "accounts",
     .type = OPTION_U32,
     .offset = AT(recipe.accounts),
     .value = "N",
     .fallback = "2000",
     .min = 1,
     .help = "Accounts to generate"},
    {.name = "topics",
     .type = OPTION_U32,
     .offset = AT(recipe.topics),
     .value = "N",
     .fallback = "1000",
     .min = 1,
     .max = MAX_GENERATED_EDGES,
     .help = "Topics to generate"},
    {.name = "degree",
     .type = OPTION_U32,
     .offset = AT(recipe.degree),
     .value = "N",
     .fallback = "10",
     .min = 1,
     .max = 256,
     .help = "Topics that each generated account picks"},
    {.name = "groups",
     .type = OPTION_U32,
     .offset = AT(recipe.groups),
     .value = "N",
     .fallback = "20",
     .min = 2,
     .help = "Planted groups on each side"},
    {.name = "partners",
     .type = OPTION_U32,
     .offset = AT(recipe.partners),
     .value = "N",
     .fallback = "2",
     .min = 1,
     .help = "Groups on the other side that each planted group links to"},
    {.name = "noise",
     .type = OPTION_DOUBLE,
     .offset = AT(recipe.noise),
     .value = "SHARE",
     .fallback = "0.1",
     .max = 1,
     .help = "Share of picks that ignore the planted groups"},
    {.name = "seed",
     .type = OPTION_U64,
     .offset = AT(recipe.seed),
     .value = "N",
     .fallback = "1",
     .help = "Seed of the generated graph"},
    OPTIONS_FROM(set_options, struct community_study_options, set),
    OPTIONS_FROM(file_flags, struct community_study_options, files),
    {0},
};

const struct command communities_study = {
    .name = "communities",
    .args = "[FILE...]",
    .max_args = ARGS_UNLIMITED,
    .summary = "Compare community methods, criteria and starts",
    .details = "Runs a fresh search with every method, criterion and start that the data can feed, "
               "and reports quality, count and time. With labels or planted groups it adds their "
               "normalised mutual information (NMI) with the communities. It needs no daemon.",
    .examples = EXAMPLES("cairn study communities follows.csv topics:tags.csv --labels teams.csv",
                         "cairn study communities --generate planted --partners 3 --noise 0.2"),
    .options = study_flags,
    .options_size = sizeof(struct community_study_options),
    .run = run_study,
};
