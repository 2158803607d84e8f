/* Decides which addresses a probe may connect to. Whoever controls an address controls its LIS URI,
 * so without this anyone could aim the verifier at the operator's own network. */
#ifndef LIS_HELD_GUARD_H
#define LIS_HELD_GUARD_H

#include "lisfind.h"

struct sockaddr;

/* The ranges are borrowed. */
struct held_guard {
    const lis_prefix *allowed;
    size_t allowed_count;
    bool allow_private;
};

bool held_guard_allows(const struct held_guard *guard, const lis_address *address);

/* Family 0 for anything but IPv4 and IPv6. */
lis_address held_address_of_socket(const struct sockaddr *socket_address);

#endif
