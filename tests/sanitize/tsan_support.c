/* Linked into every program of a TSan build.
 *
 * librdkafka uses C11 threads, which glibc implements without calling the pthread functions that
 * TSan intercepts: a thread started that way crashes, and its locks are invisible. So they are
 * defined here over pthreads. glibc gives both the same layout. */
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <threads.h>
#include <unistd.h>

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name, performance-no-int-to-ptr) */

/* The libraries are not instrumented, so TSan sees their allocations and copies but not the atomics
 * that order them. RocksDB makes some of those copies through libstdc++. */
const char *__tsan_default_suppressions(void);
const char *__tsan_default_suppressions(void) {
    return "called_from_lib:librocksdb.so\n"
           "called_from_lib:libstdc++.so\n"
           "race:librocksdb.so\n"
           "called_from_lib:librdkafka.so\n"
           /* Only librdkafka calls these, on objects that its own atomics hand over. */
           "race:mtx_init\nrace:mtx_destroy\nrace:cnd_init\nrace:cnd_destroy\n"
           "deadlock:librdkafka.so\n";
}

/* libuv closes descriptors with a raw system call, which TSan does not see. It would then report
 * the next use of that number as a race. */
long syscall(long number, ...) {
    long word[6];
    va_list arguments;
    va_start(arguments, number);
    for (int i = 0; i < 6; i++) word[i] = va_arg(arguments, long);
    va_end(arguments);
    if (number == SYS_close) return close((int)word[0]);
    long (*next)(long, ...) = (long (*)(long, ...))dlsym(RTLD_NEXT, "syscall");
    return next(number, word[0], word[1], word[2], word[3], word[4], word[5]);
}

static int c11_result(int code) {
    if (code == EBUSY) return thrd_busy;
    if (code == ETIMEDOUT) return thrd_timedout;
    return code ? thrd_error : thrd_success;
}

struct c11_start {
    thrd_start_t run;
    void *argument;
};

static void *run_thread(void *argument) {
    struct c11_start start = *(struct c11_start *)argument;
    free(argument);
    return (void *)(intptr_t)start.run(start.argument);
}

int thrd_create(thrd_t *thread, thrd_start_t run, void *argument) {
    struct c11_start *start = malloc(sizeof *start);
    if (start == NULL) return thrd_nomem;
    *start = (struct c11_start){run, argument};
    int code = pthread_create(thread, NULL, run_thread, start);
    if (code) free(start);
    return c11_result(code);
}

int thrd_join(thrd_t thread, int *result) {
    void *value = NULL;
    int code = pthread_join(thread, &value);
    if (result) *result = (int)(intptr_t)value;
    return c11_result(code);
}

int thrd_detach(thrd_t thread) {
    return c11_result(pthread_detach(thread));
}

int mtx_init(mtx_t *mutex, int type) {
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    if (type & mtx_recursive) pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_RECURSIVE);
    return c11_result(pthread_mutex_init((pthread_mutex_t *)mutex, &attributes));
}

void mtx_destroy(mtx_t *mutex) {
    pthread_mutex_destroy((pthread_mutex_t *)mutex);
}

int mtx_lock(mtx_t *mutex) {
    return c11_result(pthread_mutex_lock((pthread_mutex_t *)mutex));
}

int mtx_trylock(mtx_t *mutex) {
    return c11_result(pthread_mutex_trylock((pthread_mutex_t *)mutex));
}

int mtx_unlock(mtx_t *mutex) {
    return c11_result(pthread_mutex_unlock((pthread_mutex_t *)mutex));
}

int cnd_init(cnd_t *condition) {
    return c11_result(pthread_cond_init((pthread_cond_t *)condition, NULL));
}

void cnd_destroy(cnd_t *condition) {
    pthread_cond_destroy((pthread_cond_t *)condition);
}

int cnd_signal(cnd_t *condition) {
    return c11_result(pthread_cond_signal((pthread_cond_t *)condition));
}

int cnd_broadcast(cnd_t *condition) {
    return c11_result(pthread_cond_broadcast((pthread_cond_t *)condition));
}

int cnd_wait(cnd_t *condition, mtx_t *mutex) {
    return c11_result(pthread_cond_wait((pthread_cond_t *)condition, (pthread_mutex_t *)mutex));
}

int cnd_timedwait(cnd_t *condition, mtx_t *mutex, const struct timespec *deadline) {
    return c11_result(
        pthread_cond_timedwait((pthread_cond_t *)condition, (pthread_mutex_t *)mutex, deadline));
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name, performance-no-int-to-ptr) */
