/* One column of panels without topics and one with: recall curves under each protocol, then recall
 * among all accounts by each breakdown. */
#include <inttypes.h>
#include <math.h>

#include "tools/client/terminal.h"
#include "tools/lab/eval/report.h"
#include "tools/lab/plot/chart.h"

enum {
    MAX_PANELS = 2 * (PROTOCOL_COUNT + BREAKDOWN_COUNT),
    /* A band with fewer cases than this would plot mere noise. */
    LEAST_BAND_CASES = 10,
};

struct figure {
    const struct evaluation *evaluation;
    double places[EVAL_MAX_N];
    char recall_label[32];
    size_t count;
    struct chart_panel panels[MAX_PANELS];
    struct chart_series series[MAX_PANELS][EVAL_METHOD_COUNT];
    double bands[MAX_PANELS][EVAL_METHOD_COUNT][EVAL_BANDS];
    char titles[MAX_PANELS][64];
};

static struct chart_series band_series(const struct summary *summary, enum breakdown by,
                                       double *values) {
    for (unsigned band = 0; band < EVAL_BANDS; band++) {
        bool enough = summary->band_cases[by][band] >= LEAST_BAND_CASES;
        values[band] = enough ? summary->protocols[PROTOCOL_ALL].band_recall[by][band] : NAN;
    }
    return (struct chart_series){.style = SERIES_BARS, .y = values, .count = EVAL_BANDS};
}

/* `row` is a protocol, or else PROTOCOL_COUNT more than a breakdown. */
static size_t add_series(struct figure *figure, bool topical, unsigned row) {
    const struct evaluation *evaluation = figure->evaluation;
    size_t count = 0;
    for (uint32_t i = 0; i < evaluation->count; i++) {
        const struct summary *summary = &evaluation->summaries[i];
        if (summary->topical != topical) continue;
        struct chart_series *series = &figure->series[figure->count][count];
        if (row < PROTOCOL_COUNT) {
            *series = (struct chart_series){.x = figure->places,
                                            .y = summary->protocols[row].recall,
                                            .count = evaluation->depth};
        } else {
            *series =
                band_series(summary, row - PROTOCOL_COUNT, figure->bands[figure->count][count]);
        }
        series->label = eval_method_name(summary->method);
        count++;
    }
    return count;
}

static void add_panel(struct figure *figure, bool topical, unsigned row) {
    bool curve = row < PROTOCOL_COUNT;
    struct chart_panel panel = {
        .title = figure->titles[figure->count],
        .x = {.label = curve ? "N" : breakdown_names[row - PROTOCOL_COUNT].title},
        .y = {.label = curve ? "recall at N" : figure->recall_label, .min = 0, .max = 1},
        .categories = curve ? NULL : band_names,
        .category_count = curve ? 0 : EVAL_BANDS,
        .series = figure->series[figure->count],
        .series_count = add_series(figure, topical, row),
    };
    if (panel.series_count == 0) return;
    snprintf(figure->titles[figure->count], sizeof figure->titles[0], "%s, %s",
             topical_title(topical), protocol_names[curve ? row : PROTOCOL_ALL].title);
    figure->panels[figure->count++] = panel;
}

enum status evaluation_plot(const struct evaluation *evaluation, const char *path,
                            struct error *err) {
    struct figure figure = {.evaluation = evaluation};
    snprintf(figure.recall_label, sizeof figure.recall_label, "recall at %" PRIu32, evaluation->n);
    for (unsigned n = 0; n < EVAL_MAX_N; n++) figure.places[n] = n + 1;
    for (unsigned row = 0; row < PROTOCOL_COUNT + BREAKDOWN_COUNT; row++) {
        if (row < PROTOCOL_COUNT + breakdown_count(false)) add_panel(&figure, false, row);
        add_panel(&figure, true, row);
    }
    const struct snapshot *snapshot = evaluation->split->snapshot;
    char subtitle[128];
    snprintf(subtitle, sizeof subtitle, "%s accounts and %s follows; %s",
             human_count(snapshot->account_count).string,
             human_count(snapshot->follow_count).string,
             evaluation->rules->hide == HIDE_LATEST ? "the latest hidden" : "hidden at random");
    const struct chart chart = {.title = "Hidden follows found again",
                                .subtitle = subtitle,
                                .panels = figure.panels,
                                .panel_count = figure.count,
                                .columns = 2};
    return chart_save(&chart, path, err);
}
