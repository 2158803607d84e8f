/* Points a c-ares channel at the core's resolvers. The owner keeps the list in place as long as the
 * channel, and has nothing to free. */
#ifndef LIS_HELD_HOST_SERVERS_H
#define LIS_HELD_HOST_SERVERS_H

#include "lisfind.h"

#include <sys/select.h> /* ares.h 1.18 needs it first */

#include <ares.h>

struct host_servers {
    size_t count;
    lis_resolver_info items[2 * LIS_MAX_RESOLVERS];
};

/* The private resolvers come first, and only for a private device. Of each kind, those that are up
 * come first. False when there is none. */
bool host_servers_use(struct host_servers *servers, ares_channel channel, lis_core *core,
                      bool for_private_device);

#endif
