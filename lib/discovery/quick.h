/* The hot path: a public address whose names are all fresh in the cache and delegate nowhere. It
 * gives what the walk would, and declines anything else. Call it inside an epoch. */
#ifndef LIS_DISCOVERY_QUICK_H
#define LIS_DISCOVERY_QUICK_H

#include "address/parse.h"
#include "base/text.h"
#include "discovery/core.h"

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

#define FOR_EACH_FAMILY static inline __attribute__((always_inline))

FOR_EACH_FAMILY cache_slot *quick_slot(const struct quick *quick, struct bits bits, unsigned family,
                                       unsigned length)
{
    return cache_find_prefix(quick->cache, address_of_prefix(bits, family, length, VIEW_PUBLIC));
}

/* The slot of the address's own name, which is the likeliest to miss the processor's cache. */
static inline cache_slot *quick_first_slot(const struct quick *quick, const lis_address *address)
{
    return address->family == LIS_IPV4 ? quick_slot(quick, bits_of(address), LIS_IPV4, 32)
                                       : quick_slot(quick, bits_of(address), LIS_IPV6, 128);
}

FOR_EACH_FAMILY bool quick_walk(const struct quick *quick, cache_slot *first, unsigned family,
                                lis_result *result)
{
    const struct bits bits = bits_of(&result->address);
    if (bits_are_private(bits, family)) {
        return false;
    }
    const uint8_t *levels = family_levels(family);
    const size_t level_count = family == LIS_IPV4 ? 3 : MAX_LEVELS;
    cache_slot *slots[MAX_LEVELS];
    size_t count = 0;
    uint64_t common = UINT64_MAX; /* the bits that all the slots have */
    uint64_t soonest = UINT64_MAX;
    const lis_uris *uris = NULL;
#pragma GCC unroll 5
    for (size_t i = 0; i < level_count; i++) {
        slots[i] = i == 0 ? first : quick_slot(quick, bits, family, levels[i]);
        const uint64_t word = slot_read(slots[i]);
        const struct record_set *set = cache_set_of(quick->cache, word);
        if (!slot_is_young(word, quick->now) || (set != NULL && set->delegates)) {
            return false;
        }
        count++;
        common &= word;
        soonest = least(soonest, word);
        if (set != NULL && set->uris != NULL) {
            uris = set->uris;
            break;
        }
    }
    if ((common & quick->required) != quick->required || (uris == NULL && quick->has_fallback)) {
        return false;
    }
    for (size_t i = 0; (common & SLOT_USES) != SLOT_USES && i < count; i++) {
        slot_count_use(slots[i]);
    }
    result->uris = uris;
    result->status = uris != NULL ? LIS_FOUND : LIS_NOT_FOUND;
    result->reason = uris != NULL ? LIS_REASON_NONE : LIS_REASON_NO_RECORD;
    result->prefix_length = uris != NULL ? levels[count - 1] : LIS_NO_PREFIX;
    result->flags = (common & SLOT_SECURE) != 0 ? LIS_FLAG_DNSSEC : 0;
    result->ttl = seconds_left(slot_expiry(soonest), quick->now);
    return true;
}

/* Completes a result from quick_read, or leaves it as it is and returns false. */
static inline bool quick_answer(const struct quick *quick, cache_slot *first, lis_result *result)
{
    if (!quick->usable || result->address.family == 0 ||
        (quick->override != NULL && lis_table_match(quick->override, &result->address) != NULL)) {
        return false;
    }
    return result->address.family == LIS_IPV4 ? quick_walk(quick, first, LIS_IPV4, result)
                                              : quick_walk(quick, first, LIS_IPV6, result);
}

#endif
