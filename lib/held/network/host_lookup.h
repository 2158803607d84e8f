/* Finds the addresses of a LIS's host, through the hosts file and the core's resolvers. libcurl
 * would ask the system's resolver, on a thread of its own.
 *
 * Each search has its own c-ares channel, so it has a fresh source port, can be cancelled, and sees
 * the resolvers of the moment. It frees itself after its callback or when cancelled. */
#ifndef LIS_HELD_HOST_LOOKUP_H
#define LIS_HELD_HOST_LOOKUP_H

#include "lisfind.h"

enum { HELD_MAX_HOST_ADDRESSES = 8 }; /* half for each family; any more are not tried */

struct host_addresses {
    lis_address addresses[HELD_MAX_HOST_ADDRESSES];
    size_t count;
    const char *fault; /* when there are none: why; a literal */
};

struct host_lookup_options {
    const char *name;        /* or an address, which may be in brackets */
    bool for_private_device; /* only then are the private resolvers asked, and asked first */
    uint32_t timeout_ms;     /* 0: until c-ares gives up */
};

struct host_lookup;
typedef void (*host_lookup_fn)(void *context, const struct host_addresses *host);

/* NULL when out of memory. Otherwise calls back once, from the loop, unless cancelled. */
struct host_lookup *host_lookup_start(struct uv_loop_s *loop, lis_core *core,
                                      const struct host_lookup_options *question,
                                      host_lookup_fn on_host, void *context);
void host_lookup_cancel(struct host_lookup *search);

#endif
