#include "connectors/system/cgroup.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>

#include "connectors/text/slice.h"
#include "core/base/memory.h"

/* cgroup v1 writes "no limit" as nearly 2^63. */
static const double NO_MEMORY_LIMIT = 0x1p62;

/* Word number `index` of a file. INFINITY if it is missing, "max" or -1. */
static double read_limit(const char *folder, const char *name, unsigned index) {
    char path[PATH_MAX + 32];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "re");
    if (file == NULL) return INFINITY;
    char line[64] = "";
    struct text rest = text_trim(text_of(fgets(line, sizeof line, file) ? line : ""));
    fclose(file);
    while (index-- > 0) text_take_until(&rest, ' ');
    uint64_t value = 0;
    return text_to_u64(text_take_until(&rest, ' '), &value) ? (double)value : INFINITY;
}

struct cgroup_limits cgroup_limits_read(const char *root) {
    double processors = INFINITY;
    double memory = NO_MEMORY_LIMIT;
    char line[PATH_MAX];
    snprintf(line, sizeof line, "%s/proc/self/cgroup", root);
    FILE *groups = fopen(line, "re");
    /* Each line is ID:CONTROLLERS:PATH. v1 mounts each list of controllers under its own name, and
     * v2's list is empty. */
    while (groups && fgets(line, sizeof line, groups)) {
        struct text group = text_trim(text_of(line));
        text_take_until(&group, ':');
        struct text controllers = text_take_until(&group, ':');
        /* A container may have its own group mounted as the top, so missing folders are normal. */
        for (size_t length = group.length + 1; length-- > 0;) {
            if (length < group.length && group.data[length] != '/') continue;
            char folder[PATH_MAX];
            snprintf(folder, sizeof folder, "%s/sys/fs/cgroup/%.*s%.*s", root,
                     TEXT_ARG(controllers), (int)length, group.data);
            /* fmin() passes over the NaN of two missing numbers. */
            processors = fmin(processors,
                              read_limit(folder, "cpu.max", 0) / read_limit(folder, "cpu.max", 1));
            processors = fmin(processors, read_limit(folder, "cpu.cfs_quota_us", 0) /
                                              read_limit(folder, "cpu.cfs_period_us", 0));
            memory = fmin(memory, read_limit(folder, "memory.max", 0));
            memory = fmin(memory, read_limit(folder, "memory.high", 0));
            memory = fmin(memory, read_limit(folder, "memory.limit_in_bytes", 0));
        }
    }
    if (groups) fclose(groups);
    return (struct cgroup_limits){processors, memory < NO_MEMORY_LIMIT ? (uint64_t)memory : 0};
}
