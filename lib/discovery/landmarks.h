/* What one client last found for some IPv4 /24s, so that the next address in the same /24 needs no
 * search: the places of its names in the cache, and its row in each table. The same for the targets
 * of delegations. Each is stamped with an era, which ends when what it points to may be replaced.
 * All zero is empty, and it owns nothing.
 */
#ifndef LIS_DISCOVERY_LANDMARKS_H
#define LIS_DISCOVERY_LANDMARKS_H

#include "cache/cache.h"
#include "discovery/tables.h"

enum { LANDMARK_BITS = 12, LANDMARK_COUNT = 1 << LANDMARK_BITS };

struct landmark {
    uint64_t stamp;
    struct node *addresses; /* holds the slots of the /32s */
    cache_slot *of_24;      /* NULL where the name had no slot */
    cache_slot *of_16;
};

/* For a set of records with one delegation: the slot of the name that it leads to. */
struct lead_landmark {
    uint64_t era;
    uint64_t serial; /* the set's */
    cache_slot *target;
};

struct row_landmark {
    uint64_t stamp;
    const lis_uris *uris; /* NULL when the table has no answer there */
    uint8_t prefix_length;
};

struct landmarks {
    struct landmark names[LANDMARK_COUNT];
    struct lead_landmark leads[LANDMARK_COUNT];
    struct row_landmark rows[TABLE_ROLE_COUNT][LANDMARK_COUNT];
};

/* `changes` counts replacements. Call it inside an epoch, before reading what is to be kept. */
static inline uint64_t landmark_era(const _Atomic uint64_t *changes)
{
    return (atomic_load(changes) + 1) << 24;
}

/* Names the address's /24 in that era. Never 0. */
static inline uint64_t landmark_stamp(uint64_t era, const lis_address *address)
{
    return era | bits_of(address).high >> 40;
}

/* The landmark there is for that /24 only if its stamp is the same. */
static inline size_t landmark_place(uint64_t stamp)
{
    return (stamp ^ stamp >> LANDMARK_BITS) % LANDMARK_COUNT;
}

#endif
