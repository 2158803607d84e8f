/* What all threads share. `lock` guards every change to the cache and the flights; a look-up that
 * the cache can answer never takes it. No callback runs under it. */
#ifndef LIS_DISCOVERY_CORE_H
#define LIS_DISCOVERY_CORE_H

#include "cache/cache.h"
#include "control/limits.h"
#include "discovery/tables.h"
#include "resolver/resolvers.h"

#include <pthread.h>

struct flights {
    struct chains by_name; /* in flight, or failed a moment ago */
    struct link failed;    /* oldest first */
    size_t failed_count;
    uint64_t asked, joined, prefetches, refused;
};

/* Each client has its own, so that counting a hit touches nothing shared. */
enum tally {
    TALLY_HITS,
    TALLY_MISSES,
    TALLY_LOOK_AHEAD_HITS,
    TALLY_DELEGATION_LIMIT_HITS,
    TALLY_COUNT
};

struct lis_core {
    struct policy policy;
    microseconds stale_wait;
    microseconds failure_ttl;
    microseconds address_timeout;
    bool require_dnssec;
    bool trust_nxdomain;
    bool inside_private_network;
    struct tables tables;
    struct resolvers resolvers;
    struct limits limits;
    struct cache cache;
    struct epochs epochs;

    pthread_mutex_t lock;
    struct flights flights;
    struct link clients;
    uint64_t tallies_of_closed[TALLY_COUNT];
    atomic_size_t busy_batches; /* those that wait for DNS */
};

#endif
