/* One HTTP request to one address of a LIS. It follows no redirect and has no timeout: both are the
 * probe's. Every socket passes the guard as it is opened. A connection is kept for later transfers
 * with the same address, host and client certificate.
 *
 * A transfer frees itself after its result or when cancelled. */
#ifndef LIS_HELD_TRANSFER_H
#define LIS_HELD_TRANSFER_H

#include "held/held.h"
#include "held/message/charset.h"
#include "held/network/multi.h"

enum { HELD_DETAIL_SIZE = 128 };

/* What it points to is borrowed until the transfer ends. */
struct held_transfer_plan {
    lis_held *held;
    CURLU *url;
    const char *host; /* the URL's */
    struct held_message request;
    const char *interface; /* may be NULL */
};

/* Valid only during the callback. */
struct held_transfer_result {
    lis_probe_outcome outcome;
    const char *detail;
    struct held_message reply; /* empty unless it is a HELD message */
    const char *redirect;      /* when not NULL: an absolute URI, and the outcome does not count */
    uint64_t redirect_delay_ms;
    bool was_withheld; /* `may_ask` said no, and the outcome does not count */
};

struct held_transfer;
typedef void (*held_transfer_fn)(void *context, const struct held_transfer_result *result);

/* NULL when out of memory. Otherwise calls `on_result` once, from the loop, unless cancelled.
 * `may_ask` is called when the connection is ready, TLS included, and says whether to send the
 * request. It runs inside libcurl, so it must not start or cancel a transfer. */
struct held_transfer *held_transfer_start(struct held_multi *multi,
                                          const struct held_transfer_plan *plan,
                                          const lis_address *address,
                                          bool (*may_ask)(void *context),
                                          held_transfer_fn on_result, void *context);
void held_transfer_cancel(struct held_transfer *transfer);

/* The `on_done` of a multi that carries these transfers. */
void held_transfer_done(void *context, CURLcode code);

#endif
