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

/* ---- tree.c ---- */

/* The name's slot, made if need be. NULL for want of room. */
cache_slot *tree_claim(struct cache *cache, const struct dns_name *name);
void tree_write(struct cache *cache, cache_slot *slot, uint64_t word);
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
