/* What the hot path's files need of each other. Their code is written once and compiled for each
 * family, so that prefix lengths and masks are constants. It makes several passes over a slice,
 * each starting the loads that the next needs. */
#ifndef LIS_DISCOVERY_QUICK_PARTS_H
#define LIS_DISCOVERY_QUICK_PARTS_H

#include "discovery/quick.h"

#define FOR_ONE_FAMILY static inline __attribute__((always_inline))

/* Of the results that it is asked for, each returns those that it answered. */
places quick_answer_from_table(const struct quick *quick, enum table_role role, places asked,
                               lis_result *results);
places quick_answer_from_landmarks(const struct quick *shared, places ipv4, places ipv6,
                                   lis_result *results);
/* It leaves landmarks. */
places quick_answer_by_search(const struct quick *quick, unsigned family, places asked,
                              lis_result *results);

/* The key of the node that holds the name at this level. */
FOR_ONE_FAMILY struct bits key_at(const lis_address *address, unsigned family, size_t level)
{
    return address_of_prefix(bits_of(address), family, family_levels(family)[level], VIEW_PUBLIC)
        .key;
}

FOR_ONE_FAMILY uint8_t branch_at(const lis_address *address, unsigned family, size_t level)
{
    return address->bytes[family_levels(family)[level] / 8 - 1];
}

FOR_ONE_FAMILY cache_slot *slot_in(struct node *node, const lis_address *address, unsigned family,
                                   size_t level)
{
    return node != NULL ? node_find(node, branch_at(address, family, level)) : NULL;
}

/* ---- Finding a node in three passes ---- */

static inline void fetch_entry(const struct cache *cache, uint64_t hash)
{
    const struct shard *shard = atomic_load(cache_shard_of(cache, hash));
    if (shard != NULL) {
        __builtin_prefetch((const void *)&shard->entries[shard_home(shard, hash)]);
    }
}

/* Does not read the node, so it may be another key's. */
static inline struct node *fetch_likely_node(const struct cache *cache, uint64_t hash)
{
    const struct shard *shard = atomic_load(cache_shard_of(cache, hash));
    if (shard == NULL) {
        return NULL;
    }
    uint32_t at = shard_home(shard, hash);
    struct node *node = shard_next_match(shard, hash, &at);
    __builtin_prefetch(node);
    return node;
}

FOR_ONE_FAMILY struct node *checked_node(const struct cache *cache, struct node *likely,
                                         struct bits key)
{
    return likely == NULL || bits_equal(likely->key, key) ? likely
                                                          : cache_find_prefix_node(cache, key);
}

/* ---- Results ---- */

/* Returns the slot's word, or 0 unless it is fresh. The use is counted at once, so it counts twice
 * if the address then takes a longer way. That only keeps the name a little longer. */
static inline uint64_t use_slot(cache_slot *slot, ticks now)
{
    const uint64_t word = slot_read(slot);
    if (!slot_is_young(word, now)) {
        return 0;
    }
    slot_count_use_of(slot, word);
    return word;
}

/* With no branch on `uris`, which the processor could not predict. */
static inline void conclude(lis_result *result, const lis_uris *uris, uint8_t prefix_length,
                            bool is_secure, uint32_t ttl)
{
    _Static_assert(LIS_FOUND == 0 && LIS_REASON_NONE == 0, "a product gives these");
    const bool has_none = uris == NULL;
    result->uris = uris;
    result->status = has_none * LIS_NOT_FOUND;
    result->reason = has_none * LIS_REASON_NO_RECORD;
    result->flags = is_secure * LIS_FLAG_DNSSEC;
    result->prefix_length = prefix_length;
    result->ttl = ttl;
}

#endif
