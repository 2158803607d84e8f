/* One HTTP request to a LIS, at addresses that are already known. It follows no redirect and has
 * no timeout: both are the probe's. Every socket passes the guard as it is opened.
 *
 * A transfer frees itself after its callback or when cancelled. */
#ifndef LIS_HELD_TRANSFER_H
#define LIS_HELD_TRANSFER_H

#include "held/held.h"
#include "held/network/host_lookup.h"
#include "held/network/multi.h"

/* Borrowed until the transfer ends, but for the host, which is copied. */
struct held_transfer_plan {
    const lis_held *held;
    CURLU *url;
    const struct host_addresses *host;
    const char *request;
    const char *interface; /* may be NULL */
};

/* Valid only during the callback. */
struct held_transfer_result {
    lis_probe_outcome outcome;
    const char *detail;
    const char *redirect; /* when not NULL: an absolute URI, and the outcome does not count */
    uint64_t redirect_delay_ms;
};

struct held_transfer;
typedef void (*held_transfer_fn)(void *context, const struct held_transfer_result *result);

/* NULL when out of memory. Otherwise calls back once, from the loop, unless cancelled. */
struct held_transfer *held_transfer_start(struct held_multi *multi,
                                          const struct held_transfer_plan *plan,
                                          held_transfer_fn on_result, void *context);
void held_transfer_cancel(struct held_transfer *transfer);

/* The `on_done` of a multi that carries these transfers. */
void held_transfer_done(void *context, CURLcode code);

#endif
