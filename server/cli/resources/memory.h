/* The limits on this process's memory: `ulimit -d` and `-v`, its control group's, and the machine's
 * size. They are read once, by memory_start, after which any thread may call the rest. */
#ifndef LISFIND_CLI_RESOURCES_MEMORY_H
#define LISFIND_CLI_RESOURCES_MEMORY_H

#include "cli/resources/budget.h"
#include "settings/settings.h"

/* Call it before the first allocation. Under a low ulimit it replaces jemalloc's options, and under
 * one too low to start in, it ends the process with a message. */
void memory_prepare_allocator(const char **options);
/* Call it before any thread starts. From then on, running out of memory prints a message. */
void memory_start(void);

memory_state memory_measure(void);
/* Returns freed pages to the system now. jemalloc would keep them for some seconds. */
void memory_give_back(void);
/* Whether a block of this size would still leave enough for the small allocations of calls. */
bool memory_has_room(size_t bytes);
/* Ask before starting threads: jemalloc crashes in one whose first allocation fails. */
bool memory_has_room_for_threads(size_t count);

/* The cache size that fits. Call it once the tables are loaded. */
size_t memory_fit_cache(const settings *values);

#endif
