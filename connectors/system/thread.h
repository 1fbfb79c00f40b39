#pragma once

#include <pthread.h>

#include "core/base/error.h"

/* How a thread competes for the processors. Threads that it starts inherit this. */
enum thread_class {
    THREAD_PROMPT,     /* Someone is waiting on a short piece of work: runs first when it wakes. */
    THREAD_BULK,       /* Ingest and slow queries: a full share, but never displaces the above. */
    THREAD_TIMED,      /* Background work with a deadline: about a quarter of a busy processor. */
    THREAD_BACKGROUND, /* Takes what is left, and about a tenth of a busy processor. */
};

/* `name` shows in top(1): at most 15 bytes, and it must outlive the thread. */
enum status thread_start(pthread_t *thread, const char *name, enum thread_class kind,
                         void *(*run)(void *), void *argument, struct error *err);

/* For the calling thread. Without privileges, there is no way back from the last two. */
void thread_set_class(enum thread_class kind);

/* The processors that this process may run on, or its control group's quota if that is less. */
unsigned thread_processor_count(void);
