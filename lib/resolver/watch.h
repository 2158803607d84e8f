/* A descriptor that a loop polls for a channel. It is allocated apart from the channel, because
 * libuv finishes closing it later, when the channel may be gone or have another socket. */
#ifndef LIS_RESOLVER_WATCH_H
#define LIS_RESOLVER_WATCH_H

#include "resolver/channel.h"

struct watch {
    uv_poll_t poll; /* does not keep the loop alive */
    struct channel *channel;
    struct channel_owner *owner;
    int descriptor;
    int events;
};

/* Both give one that is not polled yet, or NULL on failure. */
struct watch *watch_open_socket(struct channel *channel);
/* A timer finer than libuv's. It is readable from when it rings until it is set again. */
struct watch *watch_open_timer(struct channel_owner *owner);

/* 0 stops it. `time` is below a second. */
void watch_set_timer(struct watch *timer, microseconds time);

/* Takes NULL. The owner is told when it is gone. */
void watch_close(struct watch *watch);

#endif
