#include "connectors/system/footprint.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <jemalloc/jemalloc.h>

#pragma weak mallctl /* The client and the sanitized builds do without jemalloc. */

uint64_t footprint_bytes(void) {
    FILE *file = fopen("/proc/self/statm", "re");
    if (file == NULL) return 0;
    char line[256] = "";
    char *at = fgets(line, sizeof line, file);
    fclose(file);
    if (at == NULL) return 0;
    uint64_t pages[3]; /* Mapped, resident, and resident from files. */
    for (int i = 0; i < 3; i++) pages[i] = strtoull(at, &at, 10);
    return (pages[1] - pages[2]) * (uint64_t)sysconf(_SC_PAGESIZE);
}

void footprint_trim(void) {
    if (mallctl == NULL) return;
    char name[32];
    snprintf(name, sizeof name, "arena.%d.purge", MALLCTL_ARENAS_ALL);
    mallctl(name, NULL, NULL, NULL, 0);
}
