#include "tools/lab/eval/report.h"

#include <inttypes.h>
#include <math.h>

#include "tools/client/table.h"
#include "tools/client/terminal.h"

/* The summaries with topics, or those without. */
struct report_group {
    const struct summary *items;
    uint32_t count;
};

static void add_share(struct table *table, double share) {
    if (isnan(share)) {
        table_printf(table, "-");
    } else {
        table_printf(table, "%.3f", share);
    }
}

static void print_methods(struct report_group group, uint32_t n, FILE *out) {
    static const char *const headings[] = {
        "CASES", "RECALL", "±", "PRECISION", "RECALL/1000", "±", "PRECISION/1000", "TIME"};
    struct table table = {0};
    table_column(&table, "METHOD", ALIGN_LEFT);
    for (size_t i = 0; i < COUNT_OF(headings); i++) table_column(&table, headings[i], ALIGN_RIGHT);
    for (const struct summary *at = group.items; at < group.items + group.count; at++) {
        table_text(&table, text_of(eval_method_name(at->method)));
        table_count(&table, at->cases);
        for (unsigned p = 0; p < PROTOCOL_COUNT; p++) {
            add_share(&table, at->protocols[p].recall[n - 1]);
            add_share(&table, at->protocols[p].recall_error);
            add_share(&table, at->protocols[p].precision[n - 1]);
        }
        table_text(&table, text_of(human_seconds(at->seconds).string));
    }
    table_print(&table, out);
    table_free(&table);
}

static void print_breakdown(struct report_group group, enum breakdown by, FILE *out) {
    struct table table = {0};
    table_column(&table, "METHOD", ALIGN_LEFT);
    for (unsigned band = 0; band < EVAL_BANDS; band++) {
        table_column(&table, band_names[band], ALIGN_RIGHT);
    }
    for (const struct summary *at = group.items; at < group.items + group.count; at++) {
        table_text(&table, text_of(eval_method_name(at->method)));
        for (unsigned band = 0; band < EVAL_BANDS; band++) {
            uint32_t cases = at->band_cases[by][band];
            double recall = at->protocols[PROTOCOL_ALL].band_recall[by][band];
            if (cases > 0) {
                table_printf(&table, "%.2f of %4" PRIu32, recall, cases);
            } else {
                table_printf(&table, "-");
            }
        }
    }
    table_print(&table, out);
    table_free(&table);
}

static void print_group(struct report_group group, uint32_t n, FILE *out) {
    if (group.count == 0) return;
    bool topical = group.items[0].topical;
    fprintf(out, "\n%s, in the top %" PRIu32 " among all accounts, and among 1,000 random ones:\n",
            topical_title(topical), n);
    print_methods(group, n, out);
    for (unsigned by = 0; by < breakdown_count(topical); by++) {
        fprintf(out, "\n%s, recall among all accounts by %s:\n", topical_title(topical),
                breakdown_names[by].title);
        print_breakdown(group, by, out);
    }
}

void evaluation_print(const struct evaluation *evaluation, FILE *out) {
    const struct split *split = evaluation->split;
    fprintf(out, "%s accounts and %s follows remain after hiding %s%s.\n",
            human_count(split->snapshot->account_count).string,
            human_count(split->snapshot->follow_count).string,
            evaluation->rules->hide == HIDE_LATEST ? "the latest follows" : "follows at random",
            split->mutual ? ", in both directions" : "");
    uint32_t plain = 0;
    while (plain < evaluation->count && !evaluation->summaries[plain].topical) plain++;
    print_group((struct report_group){evaluation->summaries, plain}, evaluation->n, out);
    print_group((struct report_group){evaluation->summaries + plain, evaluation->count - plain},
                evaluation->n, out);
}

static void put_curve(struct json_writer *json, const char *key, const double *values,
                      uint32_t count) {
    json_open_array(json, key);
    for (uint32_t i = 0; i < count; i++) json_put_double(json, NULL, values[i]);
    json_close_array(json);
}

static void put_protocol(const struct evaluation *evaluation, const struct summary *summary,
                         enum protocol protocol, struct json_writer *json) {
    const struct protocol_summary *figures = &summary->protocols[protocol];
    json_open_object(json, protocol_names[protocol].key);
    json_put_double(json, "recall", figures->recall[evaluation->n - 1]);
    json_put_double(json, "recall_error", figures->recall_error);
    json_put_double(json, "precision", figures->precision[evaluation->n - 1]);
    put_curve(json, "recall_at", figures->recall, evaluation->depth);
    put_curve(json, "precision_at", figures->precision, evaluation->depth);
    json_open_object(json, "by");
    for (unsigned by = 0; by < breakdown_count(summary->topical); by++) {
        json_open_array(json, breakdown_names[by].key);
        for (unsigned band = 0; band < EVAL_BANDS; band++) {
            json_open_object(json, NULL);
            json_put_string(json, "range", band_names[band]);
            json_put_uint(json, "cases", summary->band_cases[by][band]);
            json_put_double(json, "recall", figures->band_recall[by][band]);
            json_close_object(json);
        }
        json_close_array(json);
    }
    json_close_object(json);
    json_close_object(json);
}

void evaluation_put_json(const struct evaluation *evaluation, struct json_writer *json) {
    json_open_object(json, NULL);
    json_put_uint(json, "accounts", evaluation->split->snapshot->account_count);
    json_put_uint(json, "follows", evaluation->split->snapshot->follow_count);
    json_put_string(json, "hide", evaluation->rules->hide == HIDE_LATEST ? "latest" : "random");
    json_put_bool(json, "mutual", evaluation->split->mutual);
    json_put_uint(json, "seed", evaluation->rules->seed);
    json_put_uint(json, "n", evaluation->n);
    blend_put_report(evaluation->blend, json);
    json_open_array(json, "items");
    for (uint32_t i = 0; i < evaluation->count; i++) {
        const struct summary *summary = &evaluation->summaries[i];
        json_open_object(json, NULL);
        json_put_string(json, "method", eval_method_name(summary->method));
        json_put_bool(json, "topic", summary->topical);
        json_put_uint(json, "cases", summary->cases);
        json_put_double(json, "seconds", summary->seconds);
        for (unsigned p = 0; p < PROTOCOL_COUNT; p++) put_protocol(evaluation, summary, p, json);
        json_close_object(json);
    }
    json_close_array(json);
    json_close_object(json);
}
