/* Plays a scenario with no failure. Then plays it twice for each allocation that it made: with that
 * one failing, and with all from that one on failing. */
#include "scenarios.h"

#include <dirent.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

static size_t open_descriptors(void)
{
    size_t count = 0;
    DIR *folder = opendir("/proc/self/fd");
    while (folder != NULL && readdir(folder) != NULL) {
        count++;
    }
    if (folder != NULL) {
        closedir(folder);
    }
    return count;
}

int main(int argc, char **argv)
{
    const struct scenario *scenario = scenarios;
    while (argc > 4 && scenario->name != NULL && strcmp(scenario->name, argv[1]) != 0) {
        scenario++;
    }
    if (argc <= 4 || scenario->name == NULL) {
        fputs("usage: failing_allocations SCENARIO RESOLVER FILE SUBJECT...\n", stderr);
        return 2;
    }
    signal(SIGPIPE, SIG_IGN);
    setvbuf(stdout, NULL, _IOLBF, 0);
    struct run run = {.resolver = argv[2],
                      .file = argv[3],
                      .subjects = {(const char *const *)argv + 4, (size_t)argc - 4}};
    scenario->play(&run);
    const size_t allocations = run.allocations;
    const size_t descriptors = open_descriptors();
    for (run.first_failure = 1; run.first_failure <= allocations; run.first_failure++) {
        run.last_failure = run.first_failure;
        scenario->play(&run);
        run.last_failure = SIZE_MAX;
        scenario->play(&run);
    }
    if (open_descriptors() > descriptors) {
        fputs("descriptors were left open\n", stderr);
        return 1;
    }
    return 0;
}
