/* Keeps one thread's queries from piling up in a resolver's socket. By default that holds about
 * 250, and a call waits behind all of them.
 *
 * A reply shows that the resolver has read every query sent before its own. So only the queries
 * after the newest one answered are limited. As recursion takes long, a marker is sent now and
 * then: a query that the resolver answers by itself. Its delay is the wait in the socket.
 *
 * A resolver with several threads gives each a socket, and picks one by the sender's port. So after
 * each marker, queries take the next of a few paths, which is a port of its own. A reply tells only
 * of its own path. As all may lead to one socket, they share one allowance.
 *
 * It has no sockets and no clock, owns no memory, and starts zeroed. */
#ifndef LIS_CONTROL_INFLOW_H
#define LIS_CONTROL_INFLOW_H

#include "base/time.h"

#include <stdbool.h>
#include <stddef.h>

enum { PATH_COUNT = 4 };

struct path {
    uint64_t sent; /* queries are numbered from 1 */
    uint64_t read;
    uint64_t replied; /* `read` may be a guess, and this is not */
    uint64_t marked;
    microseconds progressed_at;
};

struct inflow {
    struct path paths[PATH_COUNT];
    uint8_t path;     /* that the next query takes */
    size_t allowance; /* of queries not yet read; 0 before the first */
    bool has_shrunk;
    microseconds least_round_trip; /* 0 when unknown */
    microseconds newest_read;      /* when that query was sent */
    microseconds marked_at;
    microseconds shrunk_at;
};

/* How many queries may be sent now by one of `senders` threads. */
size_t inflow_room(struct inflow *inflow, size_t senders, microseconds now);

/* How many queries the resolver is not known to have read. */
size_t inflow_unconfirmed(const struct inflow *inflow);

/* For another resolver. The numbers go on, as replies to earlier queries may still come. */
void inflow_restart(struct inflow *inflow);

/* Both return the query's number on its path. */
static inline uint64_t inflow_note_query(struct inflow *inflow)
{
    return ++inflow->paths[inflow->path].sent;
}
uint64_t inflow_note_marker(struct inflow *inflow, microseconds now);

/* Whether enough queries have gone since the last marker. `round_trip` is that of answers. */
bool inflow_needs_marker(const struct inflow *inflow, size_t senders, microseconds round_trip);
/* Whether nothing has been heard or marked for a while. */
bool inflow_is_stalled(const struct inflow *inflow, microseconds now);

/* Returns how long the resolver is known to have had the query before it replied. Unlike the round
 * trip, this leaves out the wait in its socket and any pause of our own. */
microseconds inflow_note_reply(struct inflow *inflow, size_t path, uint64_t number,
                               microseconds sent_at, bool is_marker, microseconds now);
/* A retry was answered, and the query sent at that time was not. */
void inflow_note_loss(struct inflow *inflow, microseconds sent_at, microseconds now);

#endif
