/* Polls the sockets of a library that opens and closes them itself, as c-ares and libcurl do.
 *
 * The owner keeps the set in place while it watches any socket. Each watch frees itself. */
#ifndef LIS_HELD_WATCH_H
#define LIS_HELD_WATCH_H

#include "base/list.h"

#include <uv.h>

struct held_watches {
    uv_loop_t *loop;
    struct link sockets;
    bool in_background; /* its sockets do not keep the loop alive; false at first */
    /* `events` are UV_READABLE and UV_WRITABLE; an error on the socket sets both. */
    void (*on_ready)(struct held_watches *watches, int socket, int events);
};

void held_watches_init(struct held_watches *watches, uv_loop_t *loop,
                       void (*on_ready)(struct held_watches *watches, int socket, int events));
/* With no events, forgets the socket, which must happen before it is closed. A socket that cannot
 * be watched, for want of memory, is left to its owner's timeout. */
void held_watches_set(struct held_watches *watches, int socket, int events);

#endif
