/* A function's options: "name=value" strings that end with NULL. A NULL array is an empty one.
 * The functions that fill `*value` leave it alone if the option is absent, and refuse a repeat. */
#pragma once

#include "core/base/error.h"
#include "core/base/text.h"

#define OPTION_NAMES(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Refuses any option whose name is not among `known`, which ends with NULL. */
enum status options_check(const char *const *options, const char *const *known, struct error *err);

/* The value of the option's index-th use, with a NUL after it. */
bool options_get(const char *const *options, const char *name, size_t index, struct text *value);

static inline bool options_have(const char *const *options, const char *name) {
    struct text unused;
    return options_get(options, name, 0, &unused);
}

enum status options_text(const char *const *options, const char *name, struct text *value,
                         struct error *err);
enum status options_u32(const char *const *options, const char *name, uint32_t min, uint32_t max,
                        uint32_t *value, struct error *err);
enum status options_bool(const char *const *options, const char *name, bool *value,
                         struct error *err);

/* An index into `choices`, which ends with NULL. */
enum status options_choice(const char *const *options, const char *name, const char *const *choices,
                           unsigned *value, struct error *err);

/* For an option that repeats: a bit for each of the choices that it names. */
enum status options_choices(const char *const *options, const char *name,
                            const char *const *choices, unsigned *value, struct error *err);
