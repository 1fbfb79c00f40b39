/* The outputs of `cairn study warm-start`. */
#pragma once

#include "tools/lab/study/warm_trials.h"

/* Mean accelerations, on stdout. */
void warm_print_tables(const struct warm_study *study);
/* Every trial. */
void warm_print_json(const struct warm_study *study);
enum status warm_save_csv(const struct warm_study *study, const char *path, struct error *err);

enum status warm_save_svg(const struct warm_study *study, const char *path, struct error *err);
