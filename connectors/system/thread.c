#include "connectors/system/thread.h"

#include <math.h>
#include <sched.h>
#include <stdint.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "connectors/system/cgroup.h"
#include "core/base/memory.h"

/* The kernel's struct sched_attr, which glibc 2.36 does not declare. */
struct scheduling {
    uint32_t size;
    uint32_t policy;
    uint64_t flags;
    int32_t nice;
    uint32_t priority;
    uint64_t slice_ns;
    uint64_t deadline_ns;
    uint64_t period_ns;
};

enum { MAX_NICENESS = 19 };
static const int added_niceness[] = {[THREAD_TIMED] = 5, [THREAD_BACKGROUND] = 10};

/* From Linux 6.12, a waking thread with a shorter slice displaces the running one at once, instead
 * of at the next tick. Older kernels ignore it. */
static const uint64_t slice_ns[] = {[THREAD_PROMPT] = 100000,
                                    [THREAD_BULK] = 500000,
                                    [THREAD_TIMED] = 3000000,
                                    [THREAD_BACKGROUND] = 3000000};

static uint64_t current_slice_ns(void) {
    struct scheduling scheduling = {0};
    syscall(SYS_sched_getattr, 0, &scheduling, sizeof scheduling, 0);
    return scheduling.slice_ns;
}

void thread_set_class(enum thread_class kind) {
    int niceness = getpriority(PRIO_PROCESS, 0) + added_niceness[kind];
    struct scheduling scheduling = {
        .size = sizeof scheduling,
        .policy = kind >= THREAD_TIMED ? SCHED_BATCH : SCHED_OTHER,
        .nice = MIN(niceness, MAX_NICENESS),
        .slice_ns = slice_ns[kind],
    };
    /* A refusal costs only latency. */
    syscall(SYS_sched_setattr, 0, &scheduling, 0);
    if (kind != THREAD_BULK || current_slice_ns() == scheduling.slice_ns) return;
    /* Without slices, only this keeps it from displacing a query. */
    scheduling.policy = SCHED_BATCH;
    syscall(SYS_sched_setattr, 0, &scheduling, 0);
}

struct launch {
    const char *name;
    enum thread_class kind;
    void *(*run)(void *);
    void *argument;
};

static void *enter(void *argument) {
    struct launch launch = *(struct launch *)argument;
    free(argument);
    pthread_setname_np(pthread_self(), launch.name);
    thread_set_class(launch.kind);
    return launch.run(launch.argument);
}

enum status thread_start(pthread_t *thread, const char *name, enum thread_class kind,
                         void *(*run)(void *), void *argument, struct error *err) {
    struct launch *launch = mem_alloc(sizeof *launch);
    *launch = (struct launch){.name = name, .kind = kind, .run = run, .argument = argument};
    int code = pthread_create(thread, NULL, enter, launch);
    if (code == 0) return STATUS_OK;
    free(launch);
    return error_set(err, STATUS_BUSY, "cannot start the %s thread: %s", name, strerror(code));
}

unsigned thread_processor_count(void) {
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0) return 1;
    return (unsigned)fmax(1, fmin(CPU_COUNT(&allowed), ceil(cgroup_limits_read("").processors)));
}
