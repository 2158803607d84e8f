/* Makes the libraries' allocations fail to order. The linker sends their calls to malloc and its
 * kin here, and those of their XML parser. Any thread may allocate. */
#ifndef TESTS_ALLOCATION_ALLOCATOR_H
#define TESTS_ALLOCATION_ALLOCATOR_H

#include <stddef.h>

/* Counts allocations from 1, and fails those from `first` to `last`. */
void allocator_start_failing(size_t first, size_t last);
/* Returns how many were asked for since then. */
size_t allocator_stop_failing(void);

#endif
