/* What the process uses of the machine. A figure that the system withholds is 0. */
#pragma once

#include <stdint.h>

uint64_t process_resident_bytes(void);
uint64_t process_open_descriptors(void);
uint64_t process_descriptor_limit(void);
double process_cpu_seconds(void);

/* Lifts the soft limit on descriptors, which is often only 1,024, to the hard one. */
void process_raise_descriptor_limit(void);
