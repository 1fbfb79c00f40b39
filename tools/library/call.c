#include "tools/library/call.h"

#include <sched.h>

#include "core/base/memory.h"
#include "version.h"

const char *cairn_version(void) {
    return CAIRN_VERSION;
}

static unsigned usable_processors(void) {
    cpu_set_t set;
    return sched_getaffinity(0, sizeof set, &set) == 0 ? (unsigned)CPU_COUNT(&set) : 1;
}

struct cairn_call *cairn_call_create(unsigned threads) {
    struct cairn_call *call = mem_zeroed(1, sizeof *call);
    call->control = (struct control){.cancel = &call->cancelled,
                                     .threads = threads ? threads : usable_processors()};
    return call;
}

void cairn_call_destroy(struct cairn_call *call) {
    free(call);
}

void cairn_call_cancel(struct cairn_call *call) {
    atomic_store(&call->cancelled, true);
}

const char *cairn_call_error(const struct cairn_call *call) {
    return call->error.text;
}

enum cairn_status call_result(enum status status) {
    switch (status) {
    case STATUS_OK: return CAIRN_OK;
    case STATUS_INVALID: return CAIRN_INVALID;
    case STATUS_NOT_FOUND: return CAIRN_NOT_FOUND;
    case STATUS_TOO_LARGE: return CAIRN_TOO_LARGE;
    case STATUS_CANCELLED: return CAIRN_CANCELLED;
    case STATUS_NO_MEMORY: return CAIRN_NO_MEMORY;
    case STATUS_IO: return CAIRN_IO;
    case STATUS_CORRUPT: return CAIRN_CORRUPT;
    default: return CAIRN_FAILED;
    }
}
