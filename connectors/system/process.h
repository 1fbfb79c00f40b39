/* What the process uses of the machine. A figure that the system withholds is 0. */
#pragma once

#include <stdint.h>

uint64_t process_resident_bytes(void);
uint64_t process_open_descriptors(void);
uint64_t process_descriptor_limit(void);
double process_cpu_seconds(void);

struct heap_usage {
    uint64_t used_bytes;
    uint64_t hole_bytes; /* Free, but on pages that hold something else too. */
};
/* Both are 0 unless the allocator is jemalloc. */
struct heap_usage process_heap_usage(void);

/* Hands back the blocks that this thread has freed, which it would otherwise get again first. */
void process_flush_heap_cache(void);

/* Lifts the soft limit on descriptors, which is often only 1,024, to the hard one. */
void process_raise_descriptor_limit(void);
