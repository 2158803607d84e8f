/* The hot path: an address that a table overrides, or a public one whose names are all fresh in the
 * cache and whose delegations do not branch. It gives what the walk would, and declines anything
 * else. Call it inside an epoch. */
#ifndef LIS_DISCOVERY_QUICK_H
#define LIS_DISCOVERY_QUICK_H

#include "discovery/client.h"

/* What stays the same over a run of addresses. */
struct quick {
    const struct cache *cache;
    struct landmarks *landmarks;
    const lis_table *tables[TABLE_ROLE_COUNT];
    _Atomic(lis_asn_data *) *asn_data;
    uint64_t cache_era;
    uint64_t tables_era;
    bool usable;
    uint64_t required; /* bits that every slot must have */
    ticks now;
};

static inline struct quick quick_begin(lis_client *client, microseconds now)
{
    lis_core *core = client->core;
    const uint64_t tables_era = landmark_era(&core->tables.changes);
    return (struct quick){.cache = &core->cache,
                          .landmarks = &client->landmarks,
                          .tables = {atomic_load(&core->tables.by_role[TABLE_OVERRIDE]),
                                     atomic_load(&core->tables.by_role[TABLE_FALLBACK])},
                          .asn_data = &core->tables.asn_data,
                          .cache_era = landmark_era(&core->cache.changes),
                          .tables_era = tables_era,
                          .usable = !core->trust_nxdomain,
                          .required = core->require_dnssec ? SLOT_SECURE : 0,
                          .now = ticks_at(now)};
}

/* This many addresses go through each step together, so that their waits for memory overlap. */
enum { QUICK_SLICE = 64 };

/* Some of a slice's addresses: bit i stands for the address at place i. */
typedef uint64_t places;

/* `count` is from 1 to QUICK_SLICE. */
static inline places places_before(size_t count)
{
    return UINT64_MAX >> (QUICK_SLICE - count);
}

static inline size_t first_place(places some)
{
    return (size_t)__builtin_ctzll(some);
}

/* Starts a result for each of 1 to QUICK_SLICE texts, and returns those that it could complete. The
 * others have their text, and their address or the reason why there is none. */
places quick_answer(const struct quick *quick, const lis_text *texts, size_t count,
                    lis_result *results);

#endif
