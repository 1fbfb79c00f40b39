#include "connectors/system/process.h"

#include <dirent.h>
#include <stddef.h>
#include <sys/resource.h>
#include <time.h>

#include <jemalloc/jemalloc.h>
#include <uv.h>

#pragma weak mallctl /* The client and the sanitized builds do without jemalloc. */

uint64_t process_resident_bytes(void) {
    size_t bytes = 0;
    return uv_resident_set_memory(&bytes) == 0 ? bytes : 0;
}

uint64_t process_open_descriptors(void) {
    DIR *directory = opendir("/proc/self/fd");
    if (directory == NULL) return errno == EMFILE ? process_descriptor_limit() : 0;
    uint64_t count = 0;
    for (const struct dirent *entry; (entry = readdir(directory));) {
        count += entry->d_name[0] != '.';
    }
    closedir(directory);
    return count - 1; /* The listing's own. */
}

uint64_t process_descriptor_limit(void) {
    struct rlimit limit;
    return getrlimit(RLIMIT_NOFILE, &limit) == 0 ? limit.rlim_cur : 0;
}

double process_cpu_seconds(void) {
    struct timespec used = {0};
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
    return (double)used.tv_sec + (double)used.tv_nsec * 1e-9;
}

static size_t heap_figure(const char *name) {
    size_t value = 0;
    size_t size = sizeof value;
    return mallctl(name, &value, &size, NULL, 0) == 0 ? value : 0;
}

struct heap_usage process_heap_usage(void) {
    uint64_t epoch = 1; /* Writing it brings the figures up to date. */
    if (mallctl == NULL || mallctl("epoch", NULL, NULL, &epoch, sizeof epoch) != 0) {
        return (struct heap_usage){0};
    }
    size_t used = heap_figure("stats.allocated");
    size_t active = heap_figure("stats.active");
    return (struct heap_usage){used, active > used ? active - used : 0};
}

void process_flush_heap_cache(void) {
    if (mallctl) mallctl("thread.tcache.flush", NULL, NULL, NULL, 0);
}

void process_raise_descriptor_limit(void) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
}
