/* An HTTP error reply: its status, and the code and message of its JSON body. */
#pragma once

#include <stdbool.h>

#include "core/base/error.h"

struct refusal {
    unsigned status;
    const char *code;
    struct error message;
    char allow[48]; /* The methods that a 405 offers instead. */
};

/* Evaluates to false, for functions that answer whether a request may go on. */
#define refuse(refusal, http_status, error_code, ...)                                              \
    ((refusal)->status = (http_status), (refusal)->code = (error_code),                            \
     error_format(&(refusal)->message, __VA_ARGS__), false)
