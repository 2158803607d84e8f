/* Uses of the libraries through their public headers. Each scenario frees all that it makes, and
 * prints a line for each thing that a caller would learn: the run, a key, and the outcome. */
#ifndef TESTS_ALLOCATION_SCENARIOS_H
#define TESTS_ALLOCATION_SCENARIOS_H

#include "lisfind.h"

struct run {
    const char *resolver;
    const char *file;     /* a path that it may write */
    lis_strings subjects; /* addresses, domain names or URIs, as the scenario needs */
    size_t first_failure; /* 0: none */
    size_t last_failure;
    size_t allocations; /* set by the scenario: how many could have failed */
};

struct scenario {
    const char *name;
    void (*play)(struct run *run);
};

/* Ends with an entry whose name is NULL. */
extern const struct scenario scenarios[];

#endif
