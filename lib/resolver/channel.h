/* One socket on libuv, to one resolver, over UDP or TCP, and the queries that are open on it. The
 * socket is connected, so the kernel lets in only the resolver's replies.
 *
 * Retries and failover are the asker's. The channel sends a query again only when the server closes
 * a TCP connection before it has answered (RFC 7766 section 6.2.4).
 *
 * Only channel_send may be called while a reply or a loss is being handled. */
#ifndef LIS_RESOLVER_CHANNEL_H
#define LIS_RESOLVER_CHANNEL_H

#include "resolver/asker.h"
#include "resolver/datagrams.h"
#include "resolver/open_queries.h"
#include "resolver/stream.h"

#include <uv.h>

/* What the channels of one loop share. */
struct channel_owner {
    uv_loop_t *loop;
    microseconds timeout;
    void (*on_activity)(struct channel_owner *owner); /* called after a socket was served */
    size_t open_handles;
    void (*on_handle_closed)(struct channel_owner *owner);
    struct datagram_inbox inbox;
    struct watch *flood_timer; /* NULL until needed; close it after the channels */
};

struct channel {
    struct link link;
    struct channel_owner *owner;
    struct resolver *resolver;
    bool over_tcp;
    uint8_t path;
    microseconds opened_at;
    size_t queries_sent;
    struct watch *watch; /* NULL once the channel has failed: it takes no more queries */
    bool socket_failed;  /* and the queries on it are still to be dealt with */
    struct open_queries queries;

    struct outbox outbox; /* UDP */
    microseconds wakings_since;
    unsigned wakings;

    struct stream *stream;       /* TCP */
    bool connected;              /* the server accepted the present connection */
    unsigned closes_since_reply; /* of connections */
};

/* For attempts that go the same way as `first`. NULL on failure. The caller frees it with
 * channel_close. */
struct channel *channel_open(struct channel_owner *owner, const struct attempt *first,
                             microseconds now);
/* Its open attempts are lost with LOSS_CLOSING. */
void channel_close(struct channel *channel);

/* As transport.send, for a query whose id is set. It may wait for channel_flush. */
bool channel_send(struct channel *channel, struct attempt *attempt, const uint8_t *query,
                  size_t length, microseconds now);
/* Sends the queries that wait, and ends those whose time is up. Returns when to call it again,
 * which is `now` if it ended any, as the asker may then have more to do. */
microseconds channel_flush(struct channel *channel, microseconds now);
/* Reads all the replies that have arrived. */
void channel_catch_up(struct channel *channel);

static inline bool channel_has_failed(const struct channel *channel)
{
    return channel->watch == NULL;
}

static inline microseconds monotonic_now(void)
{
    return uv_hrtime() / 1000;
}

#endif
