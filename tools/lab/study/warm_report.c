#include "tools/lab/study/warm_report.h"

#include "core/base/json_writer.h"
#include "tools/client/table.h"
#include "tools/client/terminal.h"
#include "tools/lab/plot/chart.h"
#include "tools/lab/plot/sheet.h"

static const char *const start_titles[] = {
    [WARM_PUBLISHED] = "Published start", [WARM_CAIRN] = "cairn's start"};

static double mean_follows_removed(const struct warm_study *study, size_t share) {
    const struct warm_trial *cell = warm_study_cell(study, share, 0);
    double sum = 0;
    for (uint32_t i = 0; i < study->repeats; i++) sum += cell[i].follows_removed;
    return sum / study->repeats;
}

struct label {
    char string[48];
};

static struct label labelled(const char *before, double value, const char *after) {
    struct label label;
    snprintf(label.string, sizeof label.string, "%s%g%s", before, value, after);
    return label;
}

static void print_table(const struct warm_study *study, enum warm_start start) {
    struct table table = {0};
    table_column(&table, "ACCOUNTS GONE", ALIGN_RIGHT);
    table_column(&table, "FOLLOWS GONE", ALIGN_RIGHT);
    for (size_t damping = 0; damping < study->dampings.count; damping++) {
        table_column(&table, labelled("d=", study->dampings.items[damping], "").string,
                     ALIGN_RIGHT);
    }
    for (size_t share = 0; share < study->shares.count; share++) {
        table_printf(&table, "%g%%", 100 * study->shares.items[share]);
        table_printf(&table, "%.1f%%", 100 * mean_follows_removed(study, share));
        for (size_t damping = 0; damping < study->dampings.count; damping++) {
            table_printf(&table, "%.3f", warm_mean_acceleration(study, share, damping, start));
        }
    }
    printf("\n%s\n", start_titles[start]);
    table_print(&table, stdout);
    table_free(&table);
}

static void describe(const struct warm_study *study, struct buffer *out) {
    buffer_printf(out, "%s accounts, %s follows; 1 - warm/cold passes, %u repeats, tolerance %g",
                  human_count(study->accounts).string, human_count(study->follows).string,
                  study->repeats, study->tolerance);
}

void warm_print_tables(const struct warm_study *study) {
    struct buffer description = {0};
    describe(study, &description);
    puts(buffer_string(&description));
    buffer_free(&description);
    print_table(study, WARM_PUBLISHED);
    print_table(study, WARM_CAIRN);
}

static const char *const fields[] = {"damping",
                                     "accounts_removed",
                                     "follows_removed",
                                     "published_cold",
                                     "published_warm",
                                     "published_acceleration",
                                     "cairn_cold",
                                     "cairn_warm",
                                     "cairn_acceleration",
                                     NULL};
enum { FIELD_COUNT = COUNT_OF(fields) - 1 };

struct warm_row {
    double values[FIELD_COUNT];
};

static size_t row_count(const struct warm_study *study) {
    return study->dampings.count * study->shares.count * study->repeats;
}

static struct warm_row row_at(const struct warm_study *study, size_t index) {
    size_t share = index / study->repeats % study->shares.count;
    size_t damping = index / study->repeats / study->shares.count;
    const struct warm_trial *trial =
        &warm_study_cell(study, share, damping)[index % study->repeats];
    return (struct warm_row){{study->dampings.items[damping], study->shares.items[share],
                              trial->follows_removed, trial->cold[WARM_PUBLISHED],
                              trial->warm[WARM_PUBLISHED], warm_acceleration(trial, WARM_PUBLISHED),
                              trial->cold[WARM_CAIRN], trial->warm[WARM_CAIRN],
                              warm_acceleration(trial, WARM_CAIRN)}};
}

void warm_print_json(const struct warm_study *study) {
    struct buffer out = {0};
    struct json_writer json = {.out = &out};
    json_open_object(&json, NULL);
    json_put_uint(&json, "accounts", study->accounts);
    json_put_uint(&json, "follows", study->follows);
    json_put_double(&json, "tolerance", study->tolerance);
    json_open_array(&json, "trials");
    for (size_t index = 0; index < row_count(study); index++) {
        struct warm_row row = row_at(study, index);
        json_open_object(&json, NULL);
        for (size_t i = 0; i < FIELD_COUNT; i++) json_put_double(&json, fields[i], row.values[i]);
        json_close_object(&json);
    }
    json_close_array(&json);
    json_close_object(&json);
    puts(buffer_string(&out));
    buffer_free(&out);
}

enum status warm_save_csv(const struct warm_study *study, const char *path, struct error *err) {
    struct sheet sheet = sheet_begin(fields);
    for (size_t index = 0; index < row_count(study); index++) {
        struct warm_row row = row_at(study, index);
        for (size_t i = 0; i < FIELD_COUNT; i++) sheet_number(&sheet, row.values[i]);
    }
    enum status st = sheet_save(&sheet, path, err);
    sheet_free(&sheet);
    return st;
}

/* More lines than this in a panel cannot be told apart. */
enum { PLOTTED = 4, VIEWS = 3 };

struct curves {
    struct label labels[PLOTTED];
    double y[PLOTTED][WARM_MAX_VALUES];
    struct chart_series series[PLOTTED];
};

/* Spreads the curves evenly over `count` values, the first and last among them. */
static size_t pick(size_t curve, size_t count) {
    return count <= PLOTTED ? curve : curve * (count - 1) / (PLOTTED - 1);
}

static struct chart_panel finish_panel(struct curves *curves, size_t count, enum warm_start start,
                                       struct chart_axis x) {
    return (struct chart_panel){.title = start_titles[start],
                                .x = x,
                                .y = {.label = "Acceleration", .from_zero = true},
                                .series = curves->series,
                                .series_count = count};
}

/* Removing nothing trivially saves everything, and would flatten the rest of a plot. */
static size_t first_plotted_share(const struct warm_study *study) {
    return study->shares.count > 1 && study->shares.items[0] == 0;
}

static struct chart_panel against_removal(const struct warm_study *study, enum warm_start start,
                                          const double *x, const char *axis,
                                          struct curves *curves) {
    size_t first = first_plotted_share(study);
    size_t count = MIN(study->dampings.count, PLOTTED);
    for (size_t i = 0; i < count; i++) {
        size_t damping = pick(i, study->dampings.count);
        for (size_t share = 0; share < study->shares.count; share++) {
            curves->y[i][share] = warm_mean_acceleration(study, share, damping, start);
        }
        curves->labels[i] = labelled("damping ", study->dampings.items[damping], "");
        curves->series[i] = (struct chart_series){.label = curves->labels[i].string,
                                                  .x = x + first,
                                                  .y = curves->y[i] + first,
                                                  .count = study->shares.count - first};
    }
    return finish_panel(curves, count, start, (struct chart_axis){.label = axis, .percent = true});
}

static struct chart_panel against_damping(const struct warm_study *study, enum warm_start start,
                                          struct curves *curves) {
    size_t first = first_plotted_share(study);
    size_t count = MIN(study->shares.count - first, PLOTTED);
    for (size_t i = 0; i < count; i++) {
        size_t share = first + pick(i, study->shares.count - first);
        for (size_t damping = 0; damping < study->dampings.count; damping++) {
            curves->y[i][damping] = warm_mean_acceleration(study, share, damping, start);
        }
        curves->labels[i] = labelled("", 100 * study->shares.items[share], "% removed");
        curves->series[i] = (struct chart_series){.label = curves->labels[i].string,
                                                  .style = SERIES_DASHED,
                                                  .x = study->dampings.items,
                                                  .y = curves->y[i],
                                                  .count = study->dampings.count};
    }
    return finish_panel(curves, count, start, (struct chart_axis){.label = "Damping"});
}

enum status warm_save_svg(const struct warm_study *study, const char *path, struct error *err) {
    double follows[WARM_MAX_VALUES];
    for (size_t i = 0; i < study->shares.count; i++) follows[i] = mean_follows_removed(study, i);
    struct curves curves[WARM_START_COUNT * VIEWS];
    struct chart_panel panels[WARM_START_COUNT * VIEWS];
    for (enum warm_start start = 0; start < WARM_START_COUNT; start++) {
        size_t at = (size_t)start * VIEWS;
        panels[at] =
            against_removal(study, start, study->shares.items, "Accounts removed", &curves[at]);
        panels[at + 1] = against_removal(study, start, follows, "Follows removed", &curves[at + 1]);
        panels[at + 2] = against_damping(study, start, &curves[at + 2]);
    }
    struct buffer subtitle = {0};
    describe(study, &subtitle);
    struct chart chart = {.title = "What a warm start saves PageRank after removing accounts",
                          .subtitle = buffer_string(&subtitle),
                          .panels = panels,
                          .panel_count = COUNT_OF(panels),
                          .columns = VIEWS};
    enum status st = chart_save(&chart, path, err);
    buffer_free(&subtitle);
    return st;
}
