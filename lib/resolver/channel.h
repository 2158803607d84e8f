/* One c-ares channel on libuv: one resolver, one protocol, one socket and so one source port.
 * c-ares matches replies to queries and frames TCP. It never retries; the asker does. */
#ifndef LIS_RESOLVER_CHANNEL_H
#define LIS_RESOLVER_CHANNEL_H

#include "resolver/asker.h"
#include "resolver/datagrams.h"

#include <sys/select.h> /* ares.h needs it first */

#include <ares.h>
#include <uv.h>

/* What the channels of one loop share. */
struct channel_owner {
    uv_loop_t *loop;
    microseconds timeout;
    void (*on_activity)(struct channel_owner *owner); /* called after a socket was served */
    microseconds now;                                 /* set before a socket is served */
    size_t open_handles;
    void (*on_handle_closed)(struct channel_owner *owner);
    struct datagram_inbox inbox;
};

struct channel {
    struct link link;
    struct channel_owner *owner;
    struct resolver *resolver;
    bool over_tcp;
    microseconds opened_at;
    size_t queries_sent;
    size_t queries_open;

    ares_channel ares;
    struct watch *watch; /* NULL while there is no socket */
    int error;           /* an errno, reported to c-ares at its next read */
    unsigned reads_left;
    struct attempt *sending;
    struct outbox outbox;
};

/* NULL on failure. */
struct channel *channel_open(struct channel_owner *owner, struct resolver *resolver, bool over_tcp,
                             microseconds now);
/* Never call it while a reply is being handled. Its open attempts are lost with LOSS_CLOSING. */
void channel_close(struct channel *channel);

/* As transport.send, but a datagram may wait for channel_flush. */
bool channel_send(struct channel *channel, struct attempt *attempt, const uint8_t *query,
                  size_t length);
/* Sends the datagrams that wait. Never call it while a reply is being handled. */
void channel_flush(struct channel *channel);
/* Reads the replies that have arrived, and ends the queries whose time is up. Same rule. */
void channel_catch_up(struct channel *channel);

static inline microseconds monotonic_now(void)
{
    return uv_hrtime() / 1000;
}

#endif
