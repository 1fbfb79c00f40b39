/* An evaluation's figures, for people, programs and the eye. */
#pragma once

#include <stdio.h>

#include "tools/lab/eval/summary.h"

void evaluation_print(const struct evaluation *evaluation, FILE *out);
void evaluation_put_json(const struct evaluation *evaluation, struct json_writer *json);
enum status evaluation_plot(const struct evaluation *evaluation, const char *path,
                            struct error *err);

static inline const char *topical_title(bool topical) {
    return topical ? "With a topic" : "With no topic";
}
