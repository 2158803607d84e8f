#include "cli/resources/cgroup.h"

#include <ctype.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Reads one group's limit from its folder, under either version's file names. */
typedef uint64_t limit_reader(const char *folder);

static uint64_t smaller(uint64_t one, uint64_t other)
{
    return one < other ? one : other;
}

/* A word of a file's first line. "max", "-1" and a missing file all come out as UINT64_MAX. */
static uint64_t number_in(const char *folder, const char *name, bool second_word)
{
    char path[PATH_MAX];
    char line[64] = "";
    bool fits = snprintf(path, sizeof path, "%s/%s", folder, name) < (int)sizeof path;
    FILE *file = fits ? fopen(path, "re") : NULL;
    if (file == NULL) {
        return UINT64_MAX;
    }
    const char *word = fgets(line, sizeof line, file);
    fclose(file);
    if (word != NULL && second_word) {
        word += strcspn(word, " ");
        word += strspn(word, " ");
    }
    return word != NULL && isdigit((unsigned char)*word) ? strtoull(word, NULL, 10) : UINT64_MAX;
}

/* Past memory.high the kernel throttles a process, which would make calls late. */
static uint64_t read_memory(const char *folder)
{
    return smaller(
        number_in(folder, "memory.limit_in_bytes", false),
        smaller(number_in(folder, "memory.max", false), number_in(folder, "memory.high", false)));
}

static uint64_t read_cores(const char *folder)
{
    uint64_t quota =
        smaller(number_in(folder, "cpu.max", false), number_in(folder, "cpu.cfs_quota_us", false));
    if (quota == UINT64_MAX) {
        return UINT64_MAX;
    }
    uint64_t period =
        smaller(number_in(folder, "cpu.max", true), number_in(folder, "cpu.cfs_period_us", false));
    return quota == 0 || period == 0 ? UINT64_MAX : (quota - 1) / period + 1;
}

/* A container often sees its own group mounted as the top, under a path that names the host's
 * groups. Those folders do not exist, and the walk passes over them. */
static uint64_t least_from(const char *root, const char *mount, const char *group,
                           limit_reader *read)
{
    char folder[PATH_MAX];
    size_t top = (size_t)snprintf(folder, sizeof folder, "%s/sys/fs/cgroup/%s", root, mount);
    if (top + strlen(group) >= sizeof folder) {
        return UINT64_MAX;
    }
    snprintf(folder + top, sizeof folder - top, "%s", strcmp(group, "/") == 0 ? "" : group);
    uint64_t least = read(folder);
    for (char *slash; (slash = strrchr(folder + top, '/')) != NULL;) {
        *slash = '\0';
        least = smaller(least, read(folder));
    }
    return least;
}

static bool is_listed(const char *controller, char *list)
{
    for (const char *each; (each = strsep(&list, ",")) != NULL;) {
        if (strcmp(each, controller) == 0) {
            return true;
        }
    }
    return false;
}

static uint64_t least_limit(const char *root, const char *controller, limit_reader *read)
{
    char line[PATH_MAX];
    snprintf(line, sizeof line, "%s/proc/self/cgroup", root);
    FILE *file = fopen(line, "re");
    if (file == NULL) {
        return UINT64_MAX;
    }
    uint64_t least = UINT64_MAX;
    /* Each line is NUMBER:CONTROLLERS:GROUP, with no controllers for version 2. */
    while (fgets(line, sizeof line, file) != NULL) {
        line[strcspn(line, "\n")] = '\0';
        char *group = line;
        strsep(&group, ":");
        char *controllers = strsep(&group, ":");
        if (group != NULL && *controllers == '\0') {
            least = smaller(least, least_from(root, "", group, read));
        } else if (group != NULL && is_listed(controller, controllers)) {
            least = smaller(least, least_from(root, controller, group, read));
        }
    }
    fclose(file);
    return least;
}

uint64_t cgroup_memory_bytes(const char *root)
{
    return least_limit(root, "memory", read_memory);
}

uint64_t cgroup_cores(const char *root)
{
    return least_limit(root, "cpu", read_cores);
}
