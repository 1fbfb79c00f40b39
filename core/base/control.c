#include "core/base/control.h"

#include <pthread.h>

#include "core/base/memory.h"

struct loop {
    const struct control *control;
    size_t count;
    size_t grain;
    range_fn run;
    void *context;
    atomic_size_t next;
    atomic_uint workers;
};

static void *take_pieces(void *argument) {
    struct loop *loop = argument;
    unsigned worker = atomic_fetch_add(&loop->workers, 1);
    while (!control_cancelled(loop->control)) {
        size_t begin = atomic_fetch_add(&loop->next, loop->grain);
        if (begin >= loop->count) break;
        loop->run(loop->context, worker, begin, MIN(begin + loop->grain, loop->count));
    }
    return NULL;
}

void parallel_for(const struct control *control, size_t count, size_t grain, range_fn run,
                  void *context) {
    struct loop loop = {
        .control = control, .count = count, .grain = MAX(grain, 1), .run = run, .context = context};
    size_t pieces = (count + loop.grain - 1) / loop.grain;
    size_t wanted = MIN(pieces, control_threads(control));
    pthread_t helpers[CONTROL_MAX_THREADS];
    size_t started = 0;
    /* A helper that cannot start only leaves more pieces for the others. */
    while (started + 1 < wanted &&
           pthread_create(&helpers[started], NULL, take_pieces, &loop) == 0) {
        started++;
    }
    take_pieces(&loop);
    for (size_t i = 0; i < started; i++) pthread_join(helpers[i], NULL);
}
