/* cmocka, with checks that say which case failed. */
#pragma once

#include <inttypes.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "core/base/error.h"

/* The abort() is never reached; it tells static analysis that a failed check does not return. */
#define CHECK(condition, ...)                                                                      \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            print_error("%s: ", #condition);                                                       \
            print_error(__VA_ARGS__);                                                              \
            print_error("\n");                                                                     \
            fail();                                                                                \
            abort();                                                                               \
        }                                                                                          \
    } while (0)

/* The call must report into a `struct error err` in scope. */
#define CHECK_OK(call) CHECK((call) == STATUS_OK, "%s", err.text)

#define TEST(name) static void name(void **state __attribute__((unused)))
