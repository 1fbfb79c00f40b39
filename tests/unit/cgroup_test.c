#include "connectors/system/cgroup.h"

#include <stdio.h>
#include <sys/stat.h>

#include "core/base/memory.h"
#include "state/directory.h"
#include "tests/support/check.h"

/* `files` holds paths and contents in turn, up to a NULL. */
static struct cgroup_limits limits_with(const char *const *files) {
    char root[] = "/tmp/cairn-cgroup-XXXXXX";
    assert_non_null(mkdtemp(root));
    for (; *files; files += 2) {
        struct path path = path_join(root, files[0]);
        for (char *slash = path.string; (slash = strchr(slash + 1, '/'));) {
            *slash = '\0';
            mkdir(path.string, 0700);
            *slash = '/';
        }
        FILE *file = fopen(path.string, "we");
        CHECK(file, "cannot write %s", path.string);
        fputs(files[1], file);
        fclose(file);
    }
    struct cgroup_limits limits = cgroup_limits_read(root);
    directory_remove(root);
    return limits;
}

#define LIMITS_WITH(...) limits_with((const char *const[]){__VA_ARGS__, NULL})

TEST(v2_takes_the_tightest_ancestor) {
    struct cgroup_limits limits = LIMITS_WITH(
        "proc/self/cgroup", "0::/a/b\n", "sys/fs/cgroup/a/b/cpu.max", "max 100000\n",
        "sys/fs/cgroup/a/cpu.max", "150000 100000\n", "sys/fs/cgroup/a/b/memory.max", "4096\n",
        "sys/fs/cgroup/a/memory.max", "8192\n", "sys/fs/cgroup/a/b/memory.high", "max\n");
    assert_true(limits.processors == 1.5);
    assert_int_equal(limits.memory_bytes, 4096);
}

TEST(v1_in_a_container_that_sees_only_its_own_group) {
    struct cgroup_limits limits =
        LIMITS_WITH("proc/self/cgroup", "4:memory:/docker/x\n3:cpu,cpuacct:/docker/x\n",
                    "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "50000\n",
                    "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n",
                    "sys/fs/cgroup/memory/memory.limit_in_bytes", "1073741824\n");
    assert_true(limits.processors == 0.5);
    assert_int_equal(limits.memory_bytes, 1 << 30);
}

TEST(no_limit_in_any_spelling) {
    struct cgroup_limits cases[] = {
        LIMITS_WITH("other", ""),
        LIMITS_WITH("proc/self/cgroup", "4:memory:/\n1:cpu:/\n\n",
                    "sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n",
                    "sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n",
                    "sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n"),
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        CHECK(isinf(cases[i].processors) && cases[i].memory_bytes == 0, "case %zu", i);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(v2_takes_the_tightest_ancestor),
        cmocka_unit_test(v1_in_a_container_that_sees_only_its_own_group),
        cmocka_unit_test(no_limit_in_any_spelling),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
