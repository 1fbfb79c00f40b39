#include <math.h>

#include "tools/client/stats_plot.h"
#include "tools/client/terminal.h"
#include "tools/client/view.h"

enum { BAR_COLUMNS = 40 };

struct stats_options {
    const char *svg;
};

static const struct command_option stats_options[] = {
    {.name = "svg",
     .type = OPTION_STRING,
     .offset = offsetof(struct stats_options, svg),
     .value = "FILE",
     .help = "Also draw the degree distributions and the bow tie"},
    {0},
};

static struct human count_at(struct json_value value, const char *path) {
    return human_count(view_count(value, path));
}

static void print_summary(struct json_value stats) {
    printf("accounts     %s\n", count_at(stats, "accounts").string);
    printf("follows      %s\n", count_at(stats, "follows").string);
    printf("reciprocity  %.1f%%\n", 100 * view_number(stats, "reciprocity"));
    printf("components   %s weak, %s strong\n", count_at(stats, "components.weak").string,
           count_at(stats, "components.strong").string);
    if (view_count(stats, "paths.pairs") == 0) return;
    printf("paths        mean %.2f, longest %s (shortest paths from %s accounts)\n",
           view_number(stats, "paths.mean"), count_at(stats, "paths.longest").string,
           count_at(stats, "paths.sources").string);
}

static struct table begin_bars(const char *heading, enum align align) {
    struct table table = {0};
    table_column(&table, heading, align);
    table_column(&table, "ACCOUNTS", ALIGN_RIGHT);
    table_column(&table, "SHARE", ALIGN_RIGHT);
    table_column(&table, "", ALIGN_LEFT);
    return table;
}

/* Completes a row. Any count above 0 gets a mark. */
static void add_bar(struct table *table, uint64_t count, double total, double longest) {
    char bar[BAR_COLUMNS];
    memset(bar, '#', sizeof bar);
    double length = ceil(BAR_COLUMNS * (double)count / fmax(longest, 1));
    table_count(table, count);
    table_printf(table, "%.1f%%", 100 * (double)count / total);
    table_text(table, (struct text){bar, (size_t)fmin(length, BAR_COLUMNS)});
}

static void end_bars(struct table *table) {
    putchar('\n');
    table_print(table, stdout);
    table_free(table);
}

static void print_bow_tie(struct json_value parts, double accounts) {
    struct table table = begin_bars("BOW TIE", ALIGN_LEFT);
    for (struct json_cursor part = json_walk(parts); json_next(&part);) {
        table_text(&table, part.key);
        add_bar(&table, view_count(parts, part.key.data), accounts, accounts);
    }
    end_bars(&table);
}

static void print_histogram(struct json_value bins, const char *heading, double accounts) {
    double longest = 0;
    for (struct json_cursor bin = json_walk(bins); json_next(&bin);) {
        longest = fmax(longest, view_number(bin.value, "accounts"));
    }
    struct table table = begin_bars(heading, ALIGN_RIGHT);
    for (struct json_cursor bin = json_walk(bins); json_next(&bin);) {
        if (view_count(bin.value, "min") == view_count(bin.value, "max")) {
            table_count(&table, view_count(bin.value, "min"));
        } else {
            table_printf(&table, "%s-%s", count_at(bin.value, "min").string,
                         count_at(bin.value, "max").string);
        }
        add_bar(&table, view_count(bin.value, "accounts"), accounts, longest);
    }
    end_bars(&table);
}

static void print_degrees(struct json_value degrees, const char *heading, double accounts) {
    print_histogram(json_get(degrees, "histogram"), heading, accounts);
    printf("median %s, most %s", count_at(degrees, "median").string,
           count_at(degrees, "max").string);
    if (json_is_set(json_get(degrees, "power_law"))) {
        printf("; power-law exponent %.2f from %s up", view_number(degrees, "power_law.exponent"),
               count_at(degrees, "power_law.min_degree").string);
    }
    putchar('\n');
}

static void print_stats(struct json_value stats) {
    double accounts = view_number(stats, "accounts");
    print_summary(stats);
    if (accounts == 0) return;
    print_bow_tie(json_get(stats, "bow_tie"), accounts);
    print_degrees(view_find(stats, "degrees.in"), "FOLLOWERS", accounts);
    print_degrees(view_find(stats, "degrees.out"), "FOLLOWING", accounts);
}

static enum status run_stats(struct client *client, struct error *err) {
    const struct stats_options *options = client->options;
    bool svg_on_stdout = options->svg && strcmp(options->svg, "-") == 0;
    if (svg_on_stdout && client->json) {
        return usage_error(client, err, "--json and --svg - would both write to standard output");
    }
    struct url url = url_of("/v1/stats");
    struct json_value stats;
    TRY(view_fetch(client, &url, &stats, err));
    if (!client->json && !svg_on_stdout) print_stats(stats);
    return options->svg ? stats_plot_save(stats, options->svg, err) : STATUS_OK;
}

const struct command stats_command = {
    .name = "stats",
    .summary = "Describe the shape of the graph",
    .details = "In the bow tie, core is the largest group in which everyone can reach everyone by "
               "follows. Accounts under in can reach it, and those under out are reached from it. "
               "Tendrils are attached to it in some other way.",
    .examples = EXAMPLES("cairn stats", "cairn stats --svg graph.svg"),
    .options = stats_options,
    .options_size = sizeof(struct stats_options),
    .run = run_stats,
};
