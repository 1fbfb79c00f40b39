/* The memory that the kernel cannot take back from this process, and so counts towards a kill. */
#pragma once

#include <stdint.h>

/* Resident pages that no file backs. 0 if the system withholds the figure. */
uint64_t footprint_bytes(void);

/* Returns freed pages to the system now, which the allocator otherwise does over some seconds. */
void footprint_trim(void);
