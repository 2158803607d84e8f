/* All that the cache knows of one name, in one word, so that a reader needs no lock. Zero is empty.
 *
 *   63..32 expiry   31..8 outcome or set id   6 secure   5..4 uses   3..0 prefetch class
 *
 * Readers change only the uses and the prefetch class, by compare-and-swap. */
#ifndef LIS_CACHE_SLOT_H
#define LIS_CACHE_SLOT_H

#include "naptr/answer.h"

#include <stdatomic.h>

typedef _Atomic uint64_t cache_slot;

enum {
    SLOT_PREFETCH = 0x0F,
    SLOT_ONE_USE = 0x10,
    SLOT_USES = 0x30,
    SLOT_SECURE = 0x40,
    FIRST_SET_ID = OUTCOME_RECORDS, /* lower ids are the outcomes that need no set */
    SET_ID_LIMIT = 1 << 24
};

static inline ticks slot_expiry(uint64_t word)
{
    return (ticks)(word >> 32);
}

static inline uint32_t slot_id(uint64_t word)
{
    return (uint32_t)word >> 8;
}

/* An entry of prefetch class c is refreshed when used in its last 2^c ticks, which is a tenth to a
 * fifth of its life. Class 0 is never refreshed early. */
static inline unsigned prefetch_class_for(ticks life)
{
    return life < 10 ? 0 : (unsigned)least(31 - (unsigned)__builtin_clz(life / 5), SLOT_PREFETCH);
}

/* Fresh, and not yet due for a refresh. */
static inline ticks slot_young_until(uint64_t word)
{
    return slot_expiry(word) - (1U << (word & SLOT_PREFETCH) & ~1U);
}

static inline bool slot_is_young(uint64_t word, ticks now)
{
    return slot_young_until(word) > now;
}

/* `word` is what the slot held, and is not 0. The use is not counted if it has changed since. */
static inline void slot_count_use_of(cache_slot *slot, uint64_t word)
{
    if ((~word & SLOT_USES) != 0) {
        atomic_compare_exchange_strong(slot, &word, word + SLOT_ONE_USE);
    }
}

static inline void slot_count_use(cache_slot *slot)
{
    const uint64_t word = atomic_load(slot);
    if (word != 0) {
        slot_count_use_of(slot, word);
    }
}

/* Succeeds for one caller only. */
static inline bool slot_claim_prefetch(cache_slot *slot, uint64_t word)
{
    return (word & SLOT_PREFETCH) != 0 &&
           atomic_compare_exchange_strong(slot, &word, word & ~(uint64_t)SLOT_PREFETCH);
}

#endif
