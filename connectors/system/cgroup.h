/* The limits that a container or a systemd unit puts on this process. */
#pragma once

#include <stdint.h>

/* The tightest over the process's control group and its ancestors, in cgroup v1 or v2. */
struct cgroup_limits {
    double processors;     /* INFINITY when there is no quota. */
    uint64_t memory_bytes; /* 0 when there is no limit. */
};

/* `root` goes before /proc and /sys, and is "" except in tests. */
struct cgroup_limits cgroup_limits_read(const char *root);
