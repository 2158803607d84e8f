/* Shares out the memory that a process may still take, so that its bounds add up to no more. A
 * bound is only ever lowered, and never so far that nothing works. No I/O and no allocation. */
#ifndef LISFIND_CLI_RESOURCES_BUDGET_H
#define LISFIND_CLI_RESOURCES_BUDGET_H

#include "http/service.h"

typedef struct memory_state {
    size_t limit;         /* the one that leaves the least room */
    size_t room;          /* under that limit */
    size_t resident;      /* in use now; once they are loaded, mostly by the tables */
    bool counts_reserved; /* the limit counts pages that were never touched, as ulimit does */
} memory_state;

/* The cache's size. One that the operator chose gets more of the room than the default does. */
size_t budget_cache(const memory_state *memory, size_t wanted, bool is_chosen, bool serves);
/* Lowers a service's limits to what a cache of that size leaves. */
void budget_service(const memory_state *memory, size_t cache_bytes, http_options *options);
/* The most workers that there is room for. */
size_t budget_workers(const memory_state *memory);

#endif
