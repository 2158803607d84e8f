/* Finds the addresses of a LIS's host, through the hosts file and the core's resolvers. libcurl
 * would ask the system's resolver, on a thread of its own.
 *
 * Each search has its own c-ares channel, so it has a fresh source port, can be cancelled, and sees
 * the resolvers of the moment. It frees itself after its callback or when cancelled. */
#ifndef LIS_HELD_HOST_H
#define LIS_HELD_HOST_H

#include "lisfind.h"

enum { HELD_MAX_HOST_ADDRESSES = 8 }; /* half for each family; any more are not tried */

struct held_host {
    lis_address addresses[HELD_MAX_HOST_ADDRESSES];
    size_t count;
    const char *fault; /* when there are none: why; a literal */
};

struct held_host_question {
    const char *name;        /* or an address, which may be in brackets */
    bool for_private_device; /* only then are the private resolvers asked, and asked first */
    uint32_t timeout_ms;     /* 0: until c-ares gives up */
};

struct held_host_search;
typedef void (*held_host_fn)(void *context, const struct held_host *host);

/* NULL when out of memory. Otherwise calls back once, from the loop, unless cancelled. */
struct held_host_search *held_host_find(struct uv_loop_s *loop, lis_core *core,
                                        const struct held_host_question *question,
                                        held_host_fn on_host, void *context);
void held_host_cancel(struct held_host_search *search);

#endif
