/* A libcurl multi handle on a libuv loop, with the connections that it keeps open.
 *
 * It keeps the loop alive only while a transfer has a socket. The owner keeps it in place until its
 * close callback, and removes every transfer before closing it. */
#ifndef LIS_HELD_MULTI_H
#define LIS_HELD_MULTI_H

#include "held/network/watch.h"

#include <curl/curl.h>

struct held_multi {
    CURLM *handle;
    uv_timer_t timer;
    struct held_watches watches;
    /* Called outside libcurl, with the handle's CURLOPT_PRIVATE. It may close the multi. */
    void (*on_done)(void *transfer, CURLcode code);
    void (*on_closed)(struct held_multi *multi);
};

/* False when out of memory, and there is then nothing to close. */
bool held_multi_open(struct held_multi *multi, uv_loop_t *loop, long kept_connections,
                     void (*on_done)(void *transfer, CURLcode code));
void held_multi_close(struct held_multi *multi, void (*on_closed)(struct held_multi *multi));

#endif
