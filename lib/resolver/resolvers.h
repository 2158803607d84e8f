/* The resolvers and their health, shared by all threads. A resolver and a list last
 * as long as the core, so a query may outlive a reload.
 *
 * Only silence counts against a resolver, and any reply clears it, even a refusal. So a lame zone
 * makes one suspect for no longer than a probe takes. */
#ifndef LIS_RESOLVER_RESOLVERS_H
#define LIS_RESOLVER_RESOLVERS_H

#include "control/capacity.h"
#include "naptr/answer.h"
#include "naptr/name.h"

#include <stdatomic.h>

/* Best first. */
enum health { HEALTH_UP, HEALTH_SUSPECT, HEALTH_SILENT, HEALTH_UNREACHABLE };

struct endpoint {
    lis_address address; /* with its port */
    uint32_t scope;      /* of a link-local address */
};

struct endpoints {
    size_t count;
    struct endpoint items[LIS_MAX_RESOLVERS];
};

struct resolver {
    struct endpoint endpoint;
    enum view view;
    struct resolver *older;
    atomic_uint health;
    _Atomic microseconds missed_since; /* when it was last found not to be up */
    _Atomic microseconds came_back_at; /* after queries to it were lost; 0 if never */
    _Atomic microseconds went_away_at; /* its last reply before that; 0 if it restarted */
    _Atomic microseconds next_probe;
    _Atomic microseconds last_reply;
    _Atomic microseconds round_trip; /* smoothed; 0 before the first reply */
    _Atomic uint64_t queries, replies, errors, timeouts, probes;
    struct capacity capacity;
};

struct resolver_list {
    size_t count;
    struct resolver *items[LIS_MAX_RESOLVERS];
    struct resolver_list *older;
};

/* Starts zeroed. */
struct resolvers {
    _Atomic(struct resolver_list *) lists[VIEW_COUNT];
    struct resolver *newest;
    struct resolver_list *newest_list;
    _Atomic uint64_t retries, hedges, tcp_fallbacks;
};

/* One caller at a time. Without memory it changes nothing and returns false. */
bool resolvers_set(struct resolvers *resolvers, const struct endpoints endpoints[VIEW_COUNT]);
void resolvers_destroy(struct resolvers *resolvers);
void resolvers_fill_stats(struct resolvers *resolvers, lis_stats *stats);

static inline const struct resolver_list *resolvers_for(struct resolvers *resolvers, unsigned view)
{
    return atomic_load(&resolvers->lists[view]);
}

static inline bool resolver_is_down(struct resolver *resolver)
{
    return atomic_load(&resolver->health) >= HEALTH_SILENT;
}

static inline void count_one(_Atomic uint64_t *counter)
{
    atomic_fetch_add_explicit(counter, 1, memory_order_relaxed);
}

void resolver_note_reply(struct resolver *resolver, microseconds sent_at, microseconds now);
/* For a query that had no reply. False if the resolver was away then, or has restarted since. */
bool resolver_may_hold(struct resolver *resolver, microseconds sent_at);
void resolver_note_round_trip(struct resolver *resolver, microseconds round_trip);
/* A query sent at that time is overdue. */
void resolver_note_silence(struct resolver *resolver, microseconds sent_at, microseconds now);
void resolver_note_unreachable(struct resolver *resolver, microseconds now);
/* True for one caller in each interval, who must then send the probe. */
bool resolver_claim_probe(struct resolver *resolver, microseconds now);

#endif
