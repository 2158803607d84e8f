/* Finds the addresses of a LIS's host, through the hosts file and the core's resolvers. libcurl
 * would ask the system's resolver, on a thread of its own.
 *
 * Each search has its own c-ares channel, so it has a fresh source port, can be cancelled, and sees
 * the resolvers of the moment. It frees itself after its last callback or when cancelled. */
#ifndef LIS_HELD_HOST_LOOKUP_H
#define LIS_HELD_HOST_LOOKUP_H

#include "lisfind.h"

enum { HOST_FAMILIES = 2, MAX_FAMILY_ADDRESSES = 16 /* any more are not tried */ };

struct host_family {
    bool answered; /* with addresses or with a definite no */
    uint32_t ttl;  /* seconds; of the addresses */
    size_t count;
    lis_address addresses[MAX_FAMILY_ADDRESSES];
};

struct host_answer {
    struct host_family families[HOST_FAMILIES]; /* IPv6, then IPv4 */
    bool is_last;
    const char *fault; /* why there are no addresses, if so; a literal */
};

struct host_lookup_options {
    const char *name;        /* or an address, which may be in brackets */
    bool for_private_device; /* only then are the private resolvers asked, and asked first */
    bool in_background;      /* it does not keep the loop alive */
    uint32_t timeout_ms;     /* 0: until c-ares gives up */
};

struct host_lookup;
typedef void (*host_lookup_fn)(void *context, const struct host_answer *answer);

/* NULL when out of memory. Otherwise calls back from the loop, unless cancelled. When one family
 * has addresses and the other is slow, an early callback comes before the last one. */
struct host_lookup *host_lookup_start(struct uv_loop_s *loop, lis_core *core,
                                      const struct host_lookup_options *options,
                                      host_lookup_fn on_answer, void *context);
/* May be called from the early callback. */
void host_lookup_cancel(struct host_lookup *search);

#endif
