/* bench_landmarks [--lists-only] [--hasty] [--queries N] [SECTION.KEY=VALUE]... FILE...
 * bench_landmarks ... --generate ACCOUNTS FOLLOWS
 *
 * Times a landmark's lists against plain sweeps to convergence, and `tr` against `tr-exact`, on one
 * thread, in processor time. Prints lines of "name number". */
#include <stdio.h>

#include "connectors/settings/landmarks.h"
#include "connectors/settings/store.h"
#include "connectors/system/clock.h"
#include "core/tr/gain.h"
#include "core/tr/lists.h"
#include "core/tr/upkeep.h"
#include "tools/dataset/dataset.h"
#include "tools/lab/generate/generator.h"
#include "tools/lab/study/tr_panel.h"

enum { SWEPT_LANDMARKS = 2, COMPARED = 100, LARGE_GRAPH = 20000000 };

struct landmark_arguments {
    bool lists_only;
    bool hasty; /* Builds lists with a quarter of their budget. */
    uint64_t queries;
    uint64_t accounts;
    uint64_t follows;
    const char **overrides;
    size_t override_count;
    const char **paths;
    size_t path_count;
};

static void report(const char *name, double value) {
    printf("%s %.6g\n", name, value);
    fflush(stdout);
}

/* The baseline: every follow, for every length of walk, with all the listed topics in one sweep.
 * A row holds TR for each topic, then Katz, then Katz with alpha * beta. */
struct sweeps {
    const struct snapshot *snapshot;
    const struct tr_model *model;
    struct gain gain;
    size_t width;
    struct gain_user *users;
    double *now;
    double *next;
    double *total;
};

static void pull(struct sweeps *sweeps, node_id node) {
    size_t walks = sweeps->width - 1;
    double alpha = sweeps->model->settings.alpha;
    double row[TOPIC_QUERY_CAPACITY + 2] = {0};
    struct gain_target target = gain_target_of(node);
    sweeps->gain.known_count = 0;
    ID_LIST_FOREACH(follower, snapshot_followers(sweeps->snapshot, node)) {
        const double *from = sweeps->now + follower * sweeps->width;
        if (from[walks] == 0) continue;
        for (size_t column = 0; column <= walks; column++) row[column] += from[column];
        FOREACH_BIT(topic, gain_of(&sweeps->gain, sweeps->users[follower], &target)) {
            row[topic] += alpha * from[walks] * sweeps->gain.values[topic];
        }
    }
    row[walks] *= alpha;
    for (size_t column = 0; column <= walks; column++) {
        sweeps->next[node * sweeps->width + column] = sweeps->model->beta * row[column];
        sweeps->total[node * sweeps->width + column] += sweeps->model->beta * row[column];
    }
}

/* Readies one top list for each column but the last. Returns whether the last sweep left all the
 * compared scores as they were to four digits. */
static bool rank_totals(const struct sweeps *sweeps, struct top_list *tops) {
    size_t columns = sweeps->width - 1;
    for (size_t column = 0; column < columns; column++) {
        top_list_free(&tops[column]);
        top_list_init(&tops[column], COMPARED, NULL);
        tops[column].floor = 1e-18;
    }
    double walks = 0;
    for (node_id node = 0; node < sweeps->snapshot->node_count; node++) {
        const double *row = sweeps->total + node * sweeps->width;
        for (size_t column = 0; column < columns; column++)
            top_list_offer(&tops[column], node, row[column]);
        walks = MAX(walks, sweeps->next[node * sweeps->width + columns]);
    }
    for (size_t column = 0; column < columns; column++) {
        if (tops[column].count < COMPARED && walks > 1e-18) return false;
        for (uint32_t i = 0; i < tops[column].count; i++) {
            struct scored item = tops[column].items[i];
            if (sweeps->next[item.id * sweeps->width + column] > 1e-4 * item.score) return false;
        }
    }
    return true;
}

static void sweep_to_convergence(struct sweeps *sweeps, node_id landmark, struct top_list *tops) {
    uint32_t count = sweeps->snapshot->node_count;
    memset(sweeps->now, 0, count * sweeps->width * sizeof(double));
    memset(sweeps->total, 0, count * sweeps->width * sizeof(double));
    sweeps->now[(landmark + 1) * sweeps->width - 2] =
        sweeps->now[(landmark + 1) * sweeps->width - 1] = 1;
    for (bool settled = false; !settled;) {
        for (node_id node = 0; node < count; node++) pull(sweeps, node);
        settled = rank_totals(sweeps, tops);
        double *done = sweeps->now;
        sweeps->now = sweeps->next;
        sweeps->next = done;
    }
}

struct agreement {
    double wanted;
    double found;
    double leading;       /* The exact top 10s, */
    double leading_close; /* and those of them listed within 5%. */
};

static void compare_list(const struct sweeps *sweeps, size_t column, struct top_list *top,
                         struct landmark_list list, struct agreement *agreement) {
    top_list_sort(top);
    if (top->count == 0) return;
    agreement->wanted += top->count;
    for (uint32_t i = 0; i < MIN(list.count, top->count); i++) {
        double exact = sweeps->total[list.entries[i].node * sweeps->width + column];
        agreement->found += exact >= top->items[top->count - 1].score * (1 - 1e-4);
    }
    for (uint32_t i = 0; i < MIN(top->count, 10); i++) {
        agreement->leading++;
        for (uint32_t at = 0; at < list.count; at++) {
            agreement->leading_close += list.entries[at].node == top->items[i].id &&
                                        list.entries[at].score >= 0.95 * top->items[i].score;
        }
    }
}

static enum status compare_landmarks(struct sweeps *sweeps, struct error *err) {
    const struct tr_model *model = sweeps->model;
    struct top_list tops[TOPIC_QUERY_CAPACITY + 1] = {0};
    struct agreement agreement = {0};
    double lists_seconds = 0;
    double sweeps_seconds = 0;
    uint32_t done = 0;
    struct propagation_space space = PROPAGATION_SPACE_INIT;
    enum status st = propagation_space_prepare(&space, sweeps->snapshot, model, err);
    for (uint32_t i = 0; st == STATUS_OK && i < model->landmark_count && done < SWEPT_LANDMARKS;
         i++) {
        node_id node =
            model->landmarks[(i + done * model->landmark_count / 2) % model->landmark_count].node;
        if (snapshot_following(sweeps->snapshot, node).count == 0) continue;
        const struct landmark_lists *lists = NULL;
        double began = clock_thread_seconds();
        st = landmark_lists_build(&space, sweeps->snapshot, model, node, &(struct control){0},
                                  &lists, err);
        if (st != STATUS_OK) break;
        double built = clock_thread_seconds();
        sweep_to_convergence(sweeps, node, tops);
        lists_seconds += built - began;
        sweeps_seconds += clock_thread_seconds() - built;
        for (uint32_t column = 0; column <= model->topic_count; column++) {
            compare_list(sweeps, column, &tops[column], landmark_list_at(lists, column),
                         &agreement);
        }
        shared_release(lists);
        done++;
    }
    propagation_space_clear(&space);
    for (size_t i = 0; i < COUNT_OF(tops); i++) top_list_free(&tops[i]);
    if (st != STATUS_OK) return st;
    if (done == 0) return error_set(err, STATUS_INVALID, "no landmark follows anyone");
    report("lists_seconds", lists_seconds / done);
    report("sweeps_seconds", sweeps_seconds / done);
    report("lists_overlap", agreement.found / agreement.wanted);
    report("lists_leading_within_5_percent", agreement.leading_close / agreement.leading);
    return STATUS_OK;
}

static enum status bench_lists(const struct snapshot *snapshot, const struct tr_model *model,
                               struct error *err) {
    struct scratch scratch = {0};
    size_t width = model->topic_count + 2;
    size_t cells = snapshot->node_count * width;
    struct sweeps sweeps = {.snapshot = snapshot,
                            .model = model,
                            .width = width,
                            .users = SCRATCH_NEW(&scratch, struct gain_user, snapshot->node_count),
                            .now = SCRATCH_NEW(&scratch, double, cells),
                            .next = SCRATCH_NEW(&scratch, double, cells),
                            .total = SCRATCH_NEW(&scratch, double, cells)};
    struct topic_query topics;
    topic_query_from_ids(&topics, snapshot, model->taxonomy, NO_ID, model->topics,
                         model->topic_count);
    gain_init(&sweeps.gain, snapshot, model->authority, &topics);
    enum status st = scratch_status(&scratch, err);
    for (node_id node = 0; st == STATUS_OK && node < snapshot->node_count; node++) {
        sweeps.users[node] = gain_user_of(&sweeps.gain, node);
    }
    if (st == STATUS_OK) st = compare_landmarks(&sweeps, err);
    gain_free(&sweeps.gain);
    scratch_release(&scratch);
    return st;
}

static enum status bench_queries(const struct snapshot *snapshot, struct tr_upkeep *upkeep,
                                 uint32_t queries, struct error *err) {
    double began = clock_thread_seconds();
    TRY(tr_upkeep_refresh(upkeep, snapshot, UINT32_MAX, &(struct control){0}, err));
    report("all_lists_seconds", clock_thread_seconds() - began);
    const struct tr_model *model = upkeep->model;
    size_t bytes = 0;
    for (uint32_t i = 0; i < model->landmark_count; i++) {
        bytes += landmark_lists_bytes(model->landmarks[i].lists);
    }
    report("all_lists_bytes", (double)bytes);
    struct tr_panel panel;
    enum status st = tr_panel_draw(&panel, snapshot, model, queries, 10, 1, NULL, err);
    if (st == STATUS_OK) {
        struct tr_verdict verdict = tr_panel_judge(&panel, model, 0);
        report("tr_exact_seconds", panel.exact_seconds);
        report("tr_seconds", verdict.seconds);
        report("tr_median_seconds", verdict.median_seconds);
        report("tr_work", verdict.work);
        report("tr_overlap", verdict.overlap);
        report("tr_tau_distance", verdict.tau_distance);
    }
    tr_panel_free(&panel);
    return st;
}

static enum status bench(const struct snapshot *snapshot, const struct landmark_settings *settings,
                         const struct landmark_arguments *arguments, struct error *err) {
    struct taxonomy *taxonomy = NULL;
    TRY(landmark_settings_taxonomy(settings, &taxonomy, err));
    struct tr_upkeep upkeep = tr_upkeep_create(&settings->tr, taxonomy);
    double began = clock_thread_seconds();
    enum status st = tr_upkeep_catch_up(&upkeep, NULL, snapshot, &(struct control){0}, err);
    report("authority_beta_selection_seconds", clock_thread_seconds() - began);
    report("beta", upkeep.model->beta);
    upkeep.model->haste = arguments->hasty ? 0.75 : 0;
    if (st == STATUS_OK) st = bench_lists(snapshot, upkeep.model, err);
    uint64_t queries = arguments->queries;
    if (queries == 0) queries = snapshot->follow_count > LARGE_GRAPH ? 12 : 100;
    if (st == STATUS_OK && !arguments->lists_only) {
        st = bench_queries(snapshot, &upkeep, (uint32_t)queries, err);
    }
    tr_upkeep_free(&upkeep);
    taxonomy_destroy(taxonomy);
    return st;
}

static enum status generate(const struct landmark_arguments *arguments, struct profile_rules rules,
                            struct graph **out, struct error *err) {
    struct generator_settings settings = {.accounts = (uint32_t)arguments->accounts,
                                          .follows = arguments->follows,
                                          .topics = 18,
                                          .posts = 4,
                                          .seed = 1,
                                          .numeric = true,
                                          .grouped = true};
    struct generator *generator = NULL;
    TRY(generator_create(&settings, &generator, err));
    *out = graph_create(1);
    struct event_batch batch = {0};
    while (generator_fill(generator, 1 << 20, 0, &batch) > 0) {
        graph_ingest(*out, &batch, rules);
        event_batch_clear(&batch);
    }
    event_batch_free(&batch);
    generator_destroy(generator);
    return STATUS_OK;
}

static bool take_number(char ***word, uint64_t *out) {
    return *++*word && text_to_u64(text_of(**word), out) && *out <= UINT32_MAX;
}

static bool parse(char **words, struct landmark_arguments *out) {
    for (char **word = words; *word; word++) {
        if (strcmp(*word, "--lists-only") == 0) {
            out->lists_only = true;
        } else if (strcmp(*word, "--hasty") == 0) {
            out->hasty = true;
        } else if (strcmp(*word, "--queries") == 0) {
            if (!take_number(&word, &out->queries)) return false;
        } else if (strcmp(*word, "--generate") == 0) {
            if (!take_number(&word, &out->accounts) || !take_number(&word, &out->follows))
                return false;
        } else if (strchr(*word, '=')) {
            out->overrides[out->override_count++] = *word;
        } else {
            out->paths[out->path_count++] = *word;
        }
    }
    return (out->path_count > 0) != (out->accounts > 0);
}

static enum status run(const struct landmark_arguments *arguments, struct error *err) {
    const struct config_table *tables[] = {&landmark_config, &store_config, NULL};
    struct config_sources sources = {NULL, arguments->overrides, arguments->override_count};
    struct config *config = NULL;
    TRY(config_load(tables, sources, &config, err));
    const struct store_settings *ingest = config_values(config, &store_config);
    struct dataset dataset = {.paths = arguments->paths, .path_count = arguments->path_count};
    struct graph *graph = NULL;
    enum status st = arguments->accounts ? generate(arguments, ingest->rules, &graph, err)
                                         : dataset_load(&dataset, ingest->rules, &graph, err);
    if (st == STATUS_OK) {
        const struct snapshot *snapshot = graph_acquire(graph);
        st = bench(snapshot, config_values(config, &landmark_config), arguments, err);
        snapshot_release(snapshot);
        graph_destroy(graph);
    }
    config_destroy(config);
    return st;
}

int main(int argc, char **argv) {
    struct landmark_arguments arguments = {.overrides = mem_zeroed((size_t)argc, sizeof(char *)),
                                           .paths = mem_zeroed((size_t)argc, sizeof(char *))};
    struct error err;
    int result = 0;
    if (!parse(argv + 1, &arguments)) {
        fputs(
            "usage: bench_landmarks [--lists-only] [--hasty] [--queries N] [SECTION.KEY=VALUE]...\n"
            "                       FILE... | --generate ACCOUNTS FOLLOWS\n",
            stderr);
        result = 2;
    } else if (run(&arguments, &err) != STATUS_OK) {
        fprintf(stderr, "bench_landmarks: %s\n", err.text);
        result = 1;
    }
    free(arguments.overrides);
    free(arguments.paths);
    return result;
}
