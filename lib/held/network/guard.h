/* Decides which addresses a probe may connect to. Whoever controls an address controls its LIS URI,
 * so without this anyone could aim the verifier at the operator's own network. */
#ifndef LIS_HELD_GUARD_H
#define LIS_HELD_GUARD_H

#include "lisfind.h"

/* The ranges are borrowed. */
struct held_guard {
    const lis_prefix *allowed;
    size_t allowed_count;
    bool allow_private;
};

bool held_guard_allows(const struct held_guard *guard, const lis_address *address);

#endif
