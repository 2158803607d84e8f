/* What one client last found for some IPv4 /24s and IPv6 /56s, so that the next address there needs
 * no search. Each is stamped with an era, which ends when what it rests on may have changed. All
 * zero is empty, and it owns nothing. */
#ifndef LIS_DISCOVERY_LANDMARKS_H
#define LIS_DISCOVERY_LANDMARKS_H

#include "cache/cache.h"
#include "discovery/tables.h"

enum { IPV4_LANDMARK_BITS = 14, IPV6_LANDMARK_BITS = 13, ROW_LANDMARK_BITS = 12 };

/* What the prefix's own name and the shorter ones say. It never answers alone: an address's longer
 * names are always read from the cache, and come first. */
struct landmark {
    uint64_t stamp;
    union { /* the slots of the prefixes that are a byte longer */
        struct node *node;
        cache_slot *slots; /* if `is_dense`, which is only for IPv4 */
    };
    const lis_uris *uris; /* NULL when none has a LIS */
    ticks expiry;
    uint16_t margin; /* it holds until this long before its expiry */
    uint8_t prefix_length;
    bool is_secure : 1;
    bool is_dense : 1;
};

/* For an IPv4 /24. */
struct row_landmark {
    uint64_t stamp;
    const lis_uris *uris; /* NULL when the table has no answer there */
    uint8_t prefix_length;
};

struct landmarks {
    struct landmark ipv4[1 << IPV4_LANDMARK_BITS];
    struct landmark ipv6[1 << IPV6_LANDMARK_BITS][2];
    struct row_landmark rows[TABLE_ROLE_COUNT][1 << ROW_LANDMARK_BITS];
};

enum { STAMP_PREFIX_BITS = 24, STAMP_PREFIX = (1 << STAMP_PREFIX_BITS) - 1 };

/* Call it inside an epoch, before reading what is to be kept. */
static inline uint64_t landmark_era(const _Atomic uint64_t *changes)
{
    return (atomic_load(changes) + 1) << STAMP_PREFIX_BITS;
}

/* Never 0. It names a /24 exactly. Two /56s may share one, and their nodes' keys tell them apart.
 */
static inline uint64_t landmark_stamp(uint64_t era, const lis_address *address, unsigned family)
{
    const uint64_t high = bits_of(address).high;
    const uint64_t golden_ratio = 0x9E3779B97F4A7C15U;
    return era |
           (family == LIS_IPV4 ? high : (high >> 8) * golden_ratio) >> (64 - STAMP_PREFIX_BITS);
}

/* Neighbouring /24s get neighbouring places, so a small network touches little memory. */
static inline size_t landmark_place(uint64_t stamp, unsigned bits)
{
    const uint32_t prefix = stamp & STAMP_PREFIX;
    return (prefix ^ prefix >> bits) & ((1U << bits) - 1);
}

/* /56s lie far apart, so they often meet at a place. Each of theirs holds two, the newer first. */
static inline struct landmark *landmarks_at(struct landmarks *landmarks, uint64_t stamp,
                                            unsigned family)
{
    return family == LIS_IPV4 ? &landmarks->ipv4[landmark_place(stamp, IPV4_LANDMARK_BITS)]
                              : landmarks->ipv6[landmark_place(stamp, IPV6_LANDMARK_BITS)];
}

/* It is for that prefix only if its stamp is the same. */
static inline struct landmark *landmark_among(struct landmark *place, uint64_t stamp,
                                              unsigned family)
{
    return place + (family == LIS_IPV6 && place->stamp != stamp);
}

/* How many of an address's names are longer than its landmark's prefix. */
static inline size_t levels_below_landmark(unsigned family)
{
    return family == LIS_IPV4 ? 1 : 2;
}

#endif
