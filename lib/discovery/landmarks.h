/* Where in the cache one client last found the names of some IPv4 /24s, so that the next address in
 * the same /24 needs no search. It holds places and no answers, so it cannot change a result. All
 * zero is empty, and it owns nothing. */
#ifndef LIS_DISCOVERY_LANDMARKS_H
#define LIS_DISCOVERY_LANDMARKS_H

#include "cache/cache.h"

enum { LANDMARK_BITS = 12, LANDMARK_COUNT = 1 << LANDMARK_BITS };

struct landmark {
    uint64_t stamp;
    struct node *addresses; /* holds the slots of the /32s */
    cache_slot *network;    /* the slot of the /24 */
};

struct landmarks {
    struct landmark items[LANDMARK_COUNT];
};

/* Read it inside an epoch, before any search whose finds are kept. A landmark holds only as long as
 * this is unchanged. */
static inline uint64_t landmarks_era(const struct cache *cache)
{
    return (atomic_load(&cache->retired_nodes) + 1) << 24;
}

/* Names the address's /24 in that era. Never 0. */
static inline uint64_t landmark_stamp(uint64_t era, const lis_address *address)
{
    return era | bits_of(address).high >> 40;
}

/* It is for that /24 only if its stamp is the same. Adjacent /24s never share one. */
static inline struct landmark *landmark_for(struct landmarks *landmarks, uint64_t stamp)
{
    return &landmarks->items[(stamp ^ stamp >> LANDMARK_BITS) % LANDMARK_COUNT];
}

#endif
