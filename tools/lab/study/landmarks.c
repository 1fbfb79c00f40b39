/* cairn study landmarks: what each strategy and list size costs, and how close it comes to exact.
 */
#include "connectors/settings/landmarks.h"
#include "connectors/settings/store.h"
#include "connectors/system/clock.h"
#include "core/base/json_writer.h"
#include "core/tr/lists.h"
#include "core/tr/selection.h"
#include "tools/client/command.h"
#include "tools/client/table.h"
#include "tools/dataset/dataset.h"
#include "tools/dataset/flags.h"
#include "tools/lab/plot/sheet.h"
#include "tools/lab/study/tr_panel.h"

struct landmark_study_options {
    struct string_list strategies;
    uint32_t queries;
    uint32_t k;
    uint32_t depth;
    uint64_t seed;
    const char *csv;
    struct string_list overrides;
    struct file_options files;
};

/* Largest first: the smaller lists are cut from it. */
static const uint32_t list_sizes[] = {1000, 100, 10};

enum landmark_figure {
    LIST_SIZE,
    LANDMARKS,
    SELECT_MS,
    BUILD_MS,
    BYTES,
    MET,
    QUERY_US,
    SPEED_UP,
    OVERLAP,
    TAU_DISTANCE,
    FIGURE_COUNT,
};

static const struct {
    const char *key;
    const char *heading;
    int decimals;
} figures[FIGURE_COUNT] = {
    [LIST_SIZE] = {"list_size", "LIST", 0},
    [LANDMARKS] = {"landmarks", "LANDMARKS", 0},
    [SELECT_MS] = {"select_ms", "SELECT MS", 1},
    [BUILD_MS] = {"build_ms_per_landmark", "BUILD MS", 1},
    [BYTES] = {"bytes_per_landmark", "BYTES", 0},
    [MET] = {"landmarks_met", "MET", 1},
    [QUERY_US] = {"query_us", "QUERY US", 0},
    [SPEED_UP] = {"speed_up", "SPEED-UP", 0},
    [OVERLAP] = {"overlap", "OVERLAP", 3},
    [TAU_DISTANCE] = {"tau_distance", "TAU", 3},
};

struct landmark_row {
    const char *strategy;
    double values[FIGURE_COUNT];
};

struct study {
    const struct landmark_study_options *options;
    const struct snapshot *snapshot;
    const struct tr_model *bare; /* Authority, beta and listed topics, but no landmarks. */
    struct landmark_rules rules;
    struct tr_panel panel;
    struct landmark_row rows[1 + LANDMARK_STRATEGY_COUNT * COUNT_OF(list_sizes)];
    size_t row_count;
};

static void judge(struct study *study, const struct tr_model *model, struct landmark_row row) {
    struct tr_verdict verdict = tr_panel_judge(&study->panel, model, study->options->depth);
    row.values[LANDMARKS] = model->landmark_count;
    for (uint32_t i = 0; i < model->landmark_count; i++) {
        row.values[BYTES] +=
            (double)landmark_lists_bytes(model->landmarks[i].lists) / model->landmark_count;
    }
    row.values[MET] = verdict.landmarks_met;
    row.values[QUERY_US] = verdict.seconds * 1e6;
    row.values[SPEED_UP] = study->panel.exact_seconds / verdict.seconds;
    row.values[OVERLAP] = verdict.overlap;
    row.values[TAU_DISTANCE] = verdict.tau_distance;
    study->rows[study->row_count++] = row;
}

static enum status place_landmarks(const struct study *study, struct tr_model *model,
                                   struct error *err) {
    const struct landmark_rules *rules = &model->settings.landmarks;
    node_id *nodes = mem_resize(NULL, rules->count, sizeof *nodes);
    uint32_t count = 0;
    enum status st =
        select_landmarks(study->snapshot, rules, NULL, &(struct control){0}, nodes, &count, err);
    model->landmarks = mem_resize(model->landmarks, count, sizeof *model->landmarks);
    model->landmark_count = count;
    for (uint32_t i = 0; i < count; i++) model->landmarks[i] = (struct landmark){.node = nodes[i]};
    free(nodes);
    return st;
}

/* One propagation serves every size, so a size's build time is that and its own cutting. */
static enum status build_lists(const struct study *study, struct propagation_space *space,
                               struct tr_model **models, uint32_t index, double *seconds,
                               struct error *err) {
    struct propagation propagation;
    double began = clock_thread_seconds();
    enum status st = propagation_run(&propagation, space, study->snapshot, models[0],
                                     models[0]->landmarks[index].node, &(struct control){0}, err);
    double shared = clock_thread_seconds() - began;
    for (size_t size = 0; st == STATUS_OK && size < COUNT_OF(list_sizes); size++) {
        began = clock_thread_seconds();
        models[size]->landmarks[index].lists = landmark_lists_cut(&propagation, list_sizes[size]);
        seconds[size] += shared + clock_thread_seconds() - began;
    }
    propagation_free(&propagation);
    return st;
}

static enum status study_strategy(struct study *study, enum landmark_strategy strategy,
                                  struct error *err) {
    struct tr_model *models[COUNT_OF(list_sizes)] = {tr_model_copy(study->bare)};
    models[0]->settings.list_size = list_sizes[0];
    models[0]->settings.landmarks = study->rules;
    models[0]->settings.landmarks.strategy = strategy;
    double began = clock_thread_seconds();
    enum status st = place_landmarks(study, models[0], err);
    struct landmark_row row = {landmark_strategy_names[strategy],
                               {[SELECT_MS] = (clock_thread_seconds() - began) * 1e3}};
    for (size_t size = 1; size < COUNT_OF(models); size++) models[size] = tr_model_copy(models[0]);
    double seconds[COUNT_OF(list_sizes)] = {0};
    uint32_t count = models[0]->landmark_count;
    struct propagation_space space = PROPAGATION_SPACE_INIT;
    if (st == STATUS_OK) st = propagation_space_prepare(&space, study->snapshot, models[0], err);
    for (uint32_t i = 0; st == STATUS_OK && i < count; i++) {
        st = build_lists(study, &space, models, i, seconds, err);
    }
    propagation_space_clear(&space);
    for (size_t size = COUNT_OF(models); size-- > 0;) {
        row.values[LIST_SIZE] = list_sizes[size];
        row.values[BUILD_MS] = seconds[size] * 1e3 / MAX(count, 1);
        if (st == STATUS_OK) judge(study, models[size], row);
        shared_release(models[size]);
    }
    return st;
}

static bool is_wanted(const struct string_list *strategies, const char *name) {
    for (size_t i = 0; i < strategies->count; i++) {
        if (strcmp(strategies->items[i], name) == 0) return true;
    }
    return strategies->count == 0;
}

static enum status measure(struct study *study, struct error *err) {
    const struct landmark_study_options *options = study->options;
    struct progress_line progress = progress_start("Exact answers", options->queries, "queries");
    enum status st = tr_panel_draw(&study->panel, study->snapshot, study->bare, options->queries,
                                   options->k, options->seed, &progress, err);
    progress_clear(&progress);
    if (st == STATUS_OK) judge(study, study->bare, (struct landmark_row){.strategy = "none"});
    progress = progress_start("Landmarks", LANDMARK_STRATEGY_COUNT, "strategies");
    for (unsigned i = 0; st == STATUS_OK && i < LANDMARK_STRATEGY_COUNT; i++) {
        progress_update(&progress, i, i);
        if (is_wanted(&options->strategies, landmark_strategy_names[i])) {
            st = study_strategy(study, i, err);
        }
    }
    progress_clear(&progress);
    return st;
}

static void print_table(const struct study *study) {
    printf("%u queries for the top %u, with beta %g. tr-exact takes %.3g ms.\n\n",
           study->panel.count, study->panel.k, study->bare->beta, study->panel.exact_seconds * 1e3);
    struct table table = {0};
    table_column(&table, "STRATEGY", ALIGN_LEFT);
    for (size_t i = 0; i < FIGURE_COUNT; i++) table_column(&table, figures[i].heading, ALIGN_RIGHT);
    for (const struct landmark_row *row = study->rows; row < study->rows + study->row_count;
         row++) {
        table_text(&table, text_of(row->strategy));
        for (size_t i = 0; i < FIGURE_COUNT; i++) {
            table_printf(&table, "%.*f", figures[i].decimals, row->values[i]);
        }
    }
    table_print(&table, stdout);
    table_free(&table);
}

static void print_json(const struct study *study) {
    struct buffer out = {0};
    struct json_writer json = {.out = &out};
    json_open_object(&json, NULL);
    json_put_uint(&json, "queries", study->panel.count);
    json_put_uint(&json, "k", study->panel.k);
    json_put_double(&json, "beta", study->bare->beta);
    json_put_double(&json, "exact_us", study->panel.exact_seconds * 1e6);
    json_open_array(&json, "items");
    for (const struct landmark_row *row = study->rows; row < study->rows + study->row_count;
         row++) {
        json_open_object(&json, NULL);
        json_put_string(&json, "strategy", row->strategy);
        for (size_t i = 0; i < FIGURE_COUNT; i++)
            json_put_double(&json, figures[i].key, row->values[i]);
        json_close_object(&json);
    }
    json_close_array(&json);
    json_close_object(&json);
    puts(buffer_string(&out));
    buffer_free(&out);
}

static enum status save_csv(const struct study *study, struct error *err) {
    const char *headings[FIGURE_COUNT + 2] = {"strategy"};
    for (size_t i = 0; i < FIGURE_COUNT; i++) headings[i + 1] = figures[i].key;
    struct sheet sheet = sheet_begin(headings);
    for (const struct landmark_row *row = study->rows; row < study->rows + study->row_count;
         row++) {
        sheet_text(&sheet, text_of(row->strategy));
        for (size_t i = 0; i < FIGURE_COUNT; i++) sheet_number(&sheet, row->values[i]);
    }
    enum status st = sheet_save(&sheet, study->options->csv, err);
    sheet_free(&sheet);
    return st;
}

static enum status study_graph(const struct client *client, const struct snapshot *snapshot,
                               struct tr_settings settings, const struct taxonomy *taxonomy,
                               struct error *err) {
    struct study study = {
        .options = client->options, .snapshot = snapshot, .rules = settings.landmarks};
    settings.landmarks.count = 0;
    TRY(tr_model_build(snapshot, &settings, taxonomy, &(struct control){0}, &study.bare, err));
    enum status st = measure(&study, err);
    const char *csv = study.options->csv;
    if (st == STATUS_OK && !(csv && strcmp(csv, "-") == 0)) {
        (client->json ? print_json : print_table)(&study);
    }
    if (st == STATUS_OK && csv) st = save_csv(&study, err);
    tr_panel_free(&study.panel);
    shared_release(study.bare);
    return st;
}

static enum status run_study(struct client *client, struct error *err) {
    const struct landmark_study_options *options = client->options;
    const struct config_table *tables[] = {&landmark_config, &store_config, NULL};
    struct config_sources sources = {NULL, options->overrides.items, options->overrides.count};
    struct config *config = NULL;
    client->misused = true;
    TRY(config_load(tables, sources, &config, err));
    client->misused = false;
    const struct landmark_settings *settings = config_values(config, &landmark_config);
    const struct store_settings *ingest = config_values(config, &store_config);
    struct dataset dataset = {client->args.items, client->args.count, options->files};
    struct taxonomy *taxonomy = NULL;
    struct graph *graph = NULL;
    enum status st = landmark_settings_taxonomy(settings, &taxonomy, err);
    if (st == STATUS_OK) st = dataset_load(&dataset, ingest->rules, &graph, err);
    if (st == STATUS_OK) {
        const struct snapshot *snapshot = graph_acquire(graph);
        st = study_graph(client, snapshot, settings->tr, taxonomy, err);
        snapshot_release(snapshot);
        graph_destroy(graph);
    }
    taxonomy_destroy(taxonomy);
    config_destroy(config);
    return st;
}

#define AT(member) offsetof(struct landmark_study_options, member)

static const struct command_option option_table[] = {
    {.name = "strategy",
     .type = OPTION_LIST,
     .offset = AT(strategies),
     .value = "NAME",
     .choices = landmark_strategy_names,
     .help = "Study only this strategy"},
    {.name = "queries",
     .type = OPTION_U32,
     .offset = AT(queries),
     .value = "N",
     .fallback = "100",
     .min = 1,
     .max = 100000,
     .help = "Accounts to ask for"},
    {.letter = 'k',
     .type = OPTION_U32,
     .offset = AT(k),
     .value = "N",
     .fallback = "10",
     .min = 1,
     .max = 1000,
     .help = "Length of the lists compared"},
    {.name = "depth",
     .type = OPTION_U32,
     .offset = AT(depth),
     .value = "N",
     .max = TR_MAX_DEPTH,
     .help = "Explore to this depth rather than adapt; 2 is the published method"},
    {.name = "seed",
     .type = OPTION_U64,
     .offset = AT(seed),
     .value = "N",
     .fallback = "1",
     .help = "Decides which accounts ask"},
    {.name = "csv",
     .type = OPTION_STRING,
     .offset = AT(csv),
     .value = "FILE",
     .help = "Also write the table as CSV"},
    OPTIONS_FROM(set_options, struct landmark_study_options, overrides),
    OPTIONS_FROM(file_flags, struct landmark_study_options, files),
    {0},
};

const struct command landmarks_study = {
    .name = "landmarks",
    .args = "FILE...",
    .min_args = 1,
    .max_args = ARGS_UNLIMITED,
    .summary = "Compare landmark strategies and list sizes with exact TR",
    .details = "For each strategy, and lists of 10, 100 and 1,000, it shows the time to select the "
               "landmarks, the time and bytes for one landmark's lists, and for a query the "
               "landmarks met, the time, the speed-up over tr-exact, the share of the exact top k "
               "found, and the Kendall tau distance on it. The row \"none\" has no landmarks. The "
               "files must hold topics as well as follows. No daemon is needed.",
    .examples = EXAMPLES("cairn study landmarks follows.csv posts.csv",
                         "cairn study landmarks --depth 2 --set landmarks.count=500 events.jsonl"),
    .options = option_table,
    .options_size = sizeof(struct landmark_study_options),
    .run = run_study,
};
