/* A libcurl multi handle on a libuv loop, with the connections that it keeps open.
 *
 * It keeps the loop alive only while a transfer has a socket. The owner keeps it in place until its
 * close callback, and removes every transfer before closing it. */
#ifndef LIS_HELD_TRANSPORT_H
#define LIS_HELD_TRANSPORT_H

#include "held/watch.h"

#include <curl/curl.h>

struct held_transport {
    CURLM *multi;
    uv_timer_t timer;
    struct held_watches watches;
    /* Called outside libcurl, with the handle's CURLOPT_PRIVATE. It may close the transport. */
    void (*on_done)(void *transfer, CURLcode code);
    void (*on_closed)(struct held_transport *transport);
};

/* False when out of memory, and there is then nothing to close. */
bool held_transport_open(struct held_transport *transport, uv_loop_t *loop, long kept_connections,
                         void (*on_done)(void *transfer, CURLcode code));
void held_transport_close(struct held_transport *transport,
                          void (*on_closed)(struct held_transport *transport));

#endif
