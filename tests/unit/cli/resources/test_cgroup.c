#include "cli/resources/cgroup.h"

#include <ftw.h>
#include <limits.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include <cmocka.h>

static char root[32];

static int make_root(void **state)
{
    (void)state;
    snprintf(root, sizeof root, "/tmp/lisfind-cgroup-XXXXXX");
    return mkdtemp(root) == NULL;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status;
    (void)kind;
    (void)walk;
    return remove(path);
}

static int remove_root(void **state)
{
    (void)state;
    return nftw(root, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

static void put(const char *name, const char *text)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s%s", root, name);
    for (char *slash = path + strlen(root); (slash = strchr(slash + 1, '/')) != NULL;) {
        *slash = '\0';
        mkdir(path, 0700);
        *slash = '/';
    }
    FILE *file = fopen(path, "we");
    assert_true(file != NULL && fputs(text, file) >= 0 && fclose(file) == 0);
}

static void without_limits_there_is_none(void **state)
{
    (void)state;
    assert_int_equal(cgroup_memory_bytes(root), UINT64_MAX);
    put("/proc/self/cgroup", "nonsense\n1:cpu:/\n0::/\n");
    put("/sys/fs/cgroup/memory.max", "max\n");
    put("/sys/fs/cgroup/cpu.max", "max 100000\n");
    put("/sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n");
    assert_int_equal(cgroup_memory_bytes(root), UINT64_MAX);
    assert_int_equal(cgroup_cores(root), UINT64_MAX);
}

static void version_2_takes_the_least_of_the_groups_above(void **state)
{
    (void)state;
    put("/proc/self/cgroup", "0::/system.slice/lis:find.service\n");
    put("/sys/fs/cgroup/system.slice/lis:find.service/memory.max", "3000\n");
    put("/sys/fs/cgroup/system.slice/lis:find.service/cpu.max", "150000 100000\n");
    put("/sys/fs/cgroup/user.slice/memory.max", "1\n");
    assert_int_equal(cgroup_memory_bytes(root), 3000);
    assert_int_equal(cgroup_cores(root), 2);
    put("/sys/fs/cgroup/system.slice/memory.high", "2000\n");
    assert_int_equal(cgroup_memory_bytes(root), 2000);
}

static void version_1_finds_a_containers_group_at_the_top(void **state)
{
    (void)state;
    put("/proc/self/cgroup",
        "5:cpuset:/other\n4:memory:/docker/1f\n2:cpuacct,cpu:/docker/1f\n0::/\n");
    put("/sys/fs/cgroup/memory/memory.limit_in_bytes", "4096\n");
    put("/sys/fs/cgroup/cpu/cpu.cfs_quota_us", "300000\n");
    put("/sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n");
    put("/sys/fs/cgroup/cpu/other/cpu.cfs_quota_us", "1\n");
    assert_int_equal(cgroup_memory_bytes(root), 4096);
    assert_int_equal(cgroup_cores(root), 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(without_limits_there_is_none, make_root, remove_root),
        cmocka_unit_test_setup_teardown(version_2_takes_the_least_of_the_groups_above, make_root,
                                        remove_root),
        cmocka_unit_test_setup_teardown(version_1_finds_a_containers_group_at_the_top, make_root,
                                        remove_root),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
