/* The inside of a `struct cairn_call`. */
#pragma once

#include "core/base/control.h"
#include "tools/library/cairn.h"

struct cairn_call {
    atomic_bool cancelled;
    struct control control;
    struct error error;
};

/* The public numbers are fixed, so they are kept apart from the core's. */
enum cairn_status call_result(enum status status);
