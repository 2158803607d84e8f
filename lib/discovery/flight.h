/* Names in flight. Each is asked once, by the client that needed it first, for all that wait on any
 * thread. A flight whose query is out goes on when its waiters leave, and a failed one stays for a
 * moment as the memory of its failure (RFC 9520). Unless noted, these calls take the core's lock
 * themselves. */
#ifndef LIS_DISCOVERY_FLIGHT_H
#define LIS_DISCOVERY_FLIGHT_H

#include "cache/flush.h"
#include "discovery/client.h"

/* The caller fills `client` and `on_answer`, and releases the set of the answer that it gets. */
struct waiter {
    lis_client *client;
    /* From flights_collect. The answer is unknown if the flight was abandoned: ask again. */
    void (*on_answer)(struct waiter *waiter, microseconds now);
    struct answer answer;
    microseconds began_at; /* when the flight did */
    bool met_outage;       /* it was a call's flight, and ended for want of a resolver */
    struct flight *flight; /* under the lock; NULL once it has ended */
    struct link link;
};

/* Returns true if the waiter now waits. Otherwise it has its answer: from the cache, a remembered
 * failure or overload. Call it inside an epoch. */
bool flights_ask(struct waiter *waiter, const struct dns_name *name, bool urgent, microseconds now);
/* For a waiter that waits. */
void flights_leave(struct waiter *waiter);
/* Since when the name counts as asked. NEVER while it is held back, or its answer is on its way. */
microseconds flights_asked_since(struct waiter *waiter);

enum { MAX_PREFETCHES = 512 }; /* for each client */

/* Refreshes an entry that is still fresh, as bulk work. */
void flights_prefetch(lis_client *client, const struct dns_name *name, microseconds now);

/* Hands the client's waiters the answers that have come. */
void flights_collect(lis_client *client, microseconds now);
void flights_abandon(lis_client *client);

void flight_land(struct question *question, const struct reply *reply, microseconds now);

/* These need the lock, or no other thread. */
bool flights_init(struct flights *flights);
void flights_destroy(struct flights *flights);
void flights_forget_failures(struct flights *flights, microseconds now);
/* For a flush, so that no reply already on its way brings back what was forgotten. */
void flights_outdate(struct flights *flights, struct flush_scope scope);

#endif
