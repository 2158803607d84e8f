/* What an allocation really costs, so that the cache's bound is a bound on memory. */
#ifndef LIS_CACHE_ALLOCATION_H
#define LIS_CACHE_ALLOCATION_H

#include <stddef.h>

/* jemalloc has four sizes for each doubling, in steps of at least 16 bytes. */
static inline size_t allocation_cost(size_t bytes)
{
    size_t step = 16;
    while (step * 8 < bytes) {
        step *= 2;
    }
    return (bytes + step - 1) / step * step;
}

#endif
