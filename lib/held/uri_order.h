/* The order of a verified result's URIs: the one that answered, then the rest as published. */
#ifndef LIS_HELD_URI_ORDER_H
#define LIS_HELD_URI_ORDER_H

#include "lisfind.h"

/* The list with one URI moved to its head, which the caller releases. NULL when out of memory. */
const lis_uris *held_uris_with_first(const lis_uris *list, size_t first);

#endif
