/* What the cache's files need of each other. All of it needs the core's lock. */
#ifndef LIS_CACHE_PARTS_H
#define LIS_CACHE_PARTS_H

#include "cache/cache.h"

/* Counts bytes against the limit, or notes the shortfall and refuses. */
static inline bool cache_charge(struct cache *cache, size_t bytes)
{
    if (cache->bytes + bytes > cache->limit) {
        cache->shortfall = bytes;
        return false;
    }
    cache->bytes += bytes;
    return true;
}

/* Call it once no search can find the old state, and before any of that is retired. A reader that
 * sees the old count has then entered its epoch in time to keep it alive. */
static inline void cache_note_change(struct cache *cache)
{
    atomic_fetch_add(&cache->changes, 1);
}

/* ---- tree.c ---- */

/* The name's slot, made if need be. NULL for want of room. */
cache_slot *tree_claim(struct cache *cache, const struct dns_name *name);
void tree_write(struct cache *cache, cache_slot *slot, uint64_t word, ticks now);
void tree_clear(struct cache *cache, cache_slot *slot);
/* Frees the room of the node's empty slots. May replace or remove it, and move others. */
void tree_trim(struct cache *cache, struct node *node);
void tree_destroy(struct cache *cache);

/* ---- sets.c ---- */

/* The shared set for these records, or a new one. The caller releases it. */
struct record_set *sets_find_or_make(struct cache *cache, const uint8_t *records, size_t length);
/* One more or one fewer slot rests on the set. The first needs room, and the last frees it. */
bool sets_hold(struct cache *cache, struct record_set *set);
void sets_let_go(struct cache *cache, struct record_set *set);
void sets_destroy(struct cache *cache);

/* ---- evict.c ---- */

/* Evicts until the shortfall fits, within a bounded effort. Says whether it does. */
bool evict_for_shortfall(struct cache *cache, ticks now);

#endif
