/* The hot path: a public address whose names are all fresh in the cache, and whose
 * delegations do not branch. It gives what the walk would, and declines anything else. Call it
 * inside an epoch. */
#ifndef LIS_DISCOVERY_QUICK_H
#define LIS_DISCOVERY_QUICK_H

#include "discovery/core.h"
#include "naptr/uri_list.h"

/* What stays the same over a run of addresses. */
struct quick {
    const struct cache *cache;
    const lis_table *tables[TABLE_ROLE_COUNT];
    _Atomic(lis_asn_data *) *asn_data;
    bool usable;
    uint64_t required; /* bits that every slot must have */
    ticks now;
};

static inline struct quick quick_begin(lis_core *core, microseconds now)
{
    return (struct quick){.cache = &core->cache,
                          .tables = {atomic_load(&core->tables.by_role[TABLE_OVERRIDE]),
                                     atomic_load(&core->tables.by_role[TABLE_FALLBACK])},
                          .asn_data = &core->tables.asn_data,
                          .usable = !core->trust_nxdomain,
                          .required = core->require_dnssec ? SLOT_SECURE : 0,
                          .now = ticks_at(now)};
}

enum {
    QUICK_SLICE = 64, /* addresses whose waits for memory overlap */
    MAX_QUICK_NAMES = 8
};

/* The names that one address's result rests on. */
struct quick_trail {
    bool is_whole;  /* otherwise the address takes the full walk */
    bool is_static; /* a table answers */
    uint16_t count;
    uint16_t prefix_length;
    uint64_t common; /* the bits that all the slots have */
    uint64_t soonest;
    const lis_uris *uris;
    cache_slot *slots[MAX_QUICK_NAMES];
};

/* Starts a result for each of up to QUICK_SLICE texts, and reads its trail. The cache stays as it
 * is, so the caller need not use them all. */
void quick_trace(const struct quick *quick, const lis_text *texts, size_t count,
                 lis_result *results, struct quick_trail *trails);

/* The last part of quick_trace: puts the tables' answers into the trails. */
void quick_apply_tables(const struct quick *quick, const lis_result *results, size_t count,
                        struct quick_trail *trails);

/* Completes a result from its trail, or leaves it as it is and returns false. */
static inline bool quick_answer(const struct quick *quick, const struct quick_trail *trail,
                                lis_result *result)
{
    if (!trail->is_whole) {
        return false;
    }
    const bool found = trail->uris != NULL;
    if ((trail->common & quick->required) != quick->required) {
        return false;
    }
    for (size_t i = 0; (trail->common & SLOT_USES) != SLOT_USES && i < trail->count; i++) {
        slot_count_use(trail->slots[i]);
    }
    uris_prefetch(trail->uris);
    result->uris = trail->uris;
    result->status = found ? LIS_FOUND : LIS_NOT_FOUND;
    result->reason = found ? LIS_REASON_NONE : LIS_REASON_NO_RECORD;
    result->prefix_length = found ? (uint8_t)trail->prefix_length : LIS_NO_PREFIX;
    const uint8_t dns_flags = (trail->common & SLOT_SECURE) != 0 ? LIS_FLAG_DNSSEC : 0;
    result->flags = trail->is_static ? LIS_FLAG_STATIC : dns_flags;
    result->ttl = seconds_left(slot_expiry(trail->soonest), quick->now);
    return true;
}

#endif
