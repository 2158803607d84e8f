/* The hot path: a public address whose names are all fresh in the cache, and whose
 * delegations do not branch. It gives what the walk would, and declines anything else. Call it
 * inside an epoch. */
#ifndef LIS_DISCOVERY_QUICK_H
#define LIS_DISCOVERY_QUICK_H

#include "address/parse.h"
#include "base/text.h"
#include "discovery/core.h"
#include "naptr/uri_list.h"

/* What stays the same over a run of addresses. */
struct quick {
    const struct cache *cache;
    const lis_table *override;
    bool has_fallback;
    bool usable;
    uint64_t required; /* bits that every slot must have */
    ticks now;
};

static inline struct quick quick_begin(lis_core *core, microseconds now)
{
    return (struct quick){.cache = &core->cache,
                          .override = atomic_load(&core->override),
                          .has_fallback = atomic_load(&core->fallback) != NULL,
                          .usable = !core->trust_nxdomain,
                          .required = core->require_dnssec ? SLOT_SECURE : 0,
                          .now = ticks_at(now)};
}

/* Starts a result from the caller's text. It is complete if the text is no address. */
static inline void quick_read(lis_text text, lis_result *result)
{
    *result = (lis_result){
        .text = text, .status = LIS_INVALID, .prefix_length = LIS_NO_PREFIX, .plain_text = true};
    if (!address_parse_quickly(text, &result->address)) {
        result->text = text_trim(text);
        result->plain_text = false;
        result->reason = (uint8_t)address_parse_spelling(result->text, &result->address);
    } else if (result->address.family == LIS_IPV6) {
        address_unmap(&result->address);
    }
}

/* Inlined, so that each family and level gets code of its own. */
#define QUICK static inline __attribute__((always_inline))

enum { MOST_QUICK_NAMES = 8 };

/* The slots of an address's two longest names, which nearly every result needs. */
struct quick_slots {
    cache_slot *longest[2];
};

QUICK struct node_address quick_address(const lis_address *address, unsigned family, size_t level)
{
    return address_of_prefix(bits_of(address), family, family_levels(family)[level], VIEW_PUBLIC);
}

QUICK struct node_address quick_either(const lis_address *address, size_t level)
{
    return address->family == LIS_IPV4 ? quick_address(address, LIS_IPV4, level)
                                       : quick_address(address, LIS_IPV6, level);
}

/* Each pass starts the loads that the next needs, so that the addresses' waits for memory overlap.
 */
static inline void quick_locate(const struct quick *quick, const lis_result *results, size_t count,
                                struct quick_slots *slots)
{
    for (size_t i = 0; i < count; i++) {
        slots[i].longest[1] = cache_find_prefix(quick->cache, quick_either(&results[i].address, 1));
        __builtin_prefetch((const void *)slots[i].longest[1]);
        __builtin_prefetch(
            (const void *)cache_home_of(quick->cache, quick_either(&results[i].address, 0).key));
    }
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(
            atomic_load(cache_home_of(quick->cache, quick_either(&results[i].address, 0).key)));
    }
    for (size_t i = 0; i < count; i++) {
        slots[i].longest[0] = cache_find_prefix(quick->cache, quick_either(&results[i].address, 0));
        __builtin_prefetch((const void *)slots[i].longest[0]);
    }
}

struct quick_trail {
    size_t count;
    uint64_t common; /* the bits that all the slots have */
    uint64_t soonest;
    const lis_uris *uris;
    cache_slot *slots[MOST_QUICK_NAMES];
};

/* Reads a name, and those that it alone delegates to. False when that takes the full walk. */
QUICK bool quick_follow(const struct quick *quick, cache_slot *slot, struct quick_trail *trail)
{
    for (;;) {
        const uint64_t word = slot_read(slot);
        if (!slot_is_young(word, quick->now) || trail->count == MOST_QUICK_NAMES) {
            return false;
        }
        trail->slots[trail->count++] = slot;
        trail->common &= word;
        trail->soonest = least(trail->soonest, word);
        const struct set_entry *entry = &quick->cache->sets[slot_id(word)];
        trail->uris = entry->final_uris;
        if (entry->final_uris != NULL || entry->set == NULL || entry->set->lead_count == 0) {
            return true;
        }
        if (entry->set->lead_count > 1) {
            return false;
        }
        slot = cache_find(quick->cache, &entry->set->leads[0].target);
    }
}

QUICK bool quick_walk(const struct quick *quick, const struct quick_slots *slots, unsigned family,
                      lis_result *result)
{
    if (bits_are_private(bits_of(&result->address), family)) {
        return false;
    }
    const size_t levels = family == LIS_IPV4 ? 3 : MAX_LEVELS;
    struct quick_trail trail;
    trail.count = 0;
    trail.common = trail.soonest = UINT64_MAX;
    uint8_t length = LIS_NO_PREFIX;
#pragma GCC unroll 5
    for (size_t level = 0; level < levels; level++) {
        cache_slot *slot =
            level < 2
                ? slots->longest[level]
                : cache_find_prefix(quick->cache, quick_address(&result->address, family, level));
        if (!quick_follow(quick, slot, &trail)) {
            return false;
        }
        if (trail.uris != NULL) {
            length = family_levels(family)[level];
            break;
        }
    }
    const bool found = trail.uris != NULL;
    if ((trail.common & quick->required) != quick->required || (!found && quick->has_fallback)) {
        return false;
    }
    for (size_t i = 0; (trail.common & SLOT_USES) != SLOT_USES && i < trail.count; i++) {
        slot_count_use(trail.slots[i]);
    }
    uris_prefetch(trail.uris);
    result->uris = trail.uris;
    result->status = found ? LIS_FOUND : LIS_NOT_FOUND;
    result->reason = found ? LIS_REASON_NONE : LIS_REASON_NO_RECORD;
    result->prefix_length = length;
    result->flags = (trail.common & SLOT_SECURE) != 0 ? LIS_FLAG_DNSSEC : 0;
    result->ttl = seconds_left(slot_expiry(trail.soonest), quick->now);
    return true;
}

/* Completes a result from quick_read, or leaves it as it is and returns false. */
QUICK bool quick_answer(const struct quick *quick, const struct quick_slots *slots,
                        lis_result *result)
{
    if (!quick->usable || result->address.family == 0 ||
        (quick->override != NULL && lis_table_match(quick->override, &result->address) != NULL)) {
        return false;
    }
    return result->address.family == LIS_IPV4 ? quick_walk(quick, slots, LIS_IPV4, result)
                                              : quick_walk(quick, slots, LIS_IPV6, result);
}

#endif
