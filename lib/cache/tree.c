/* Changes to the tree. A reader may be inside any node or shard, so those are replaced whole. */
#include "cache/allocation.h"
#include "cache/parts.h"

#include <stdlib.h>

enum { SMALLEST_SHARD = 4 };

static void free_retired_node(void *owner, void *node)
{
    (void)owner;
    node_free(node);
}

static void retire_node(struct cache *cache, struct node *node)
{
    cache_note_change(cache);
    epochs_retire(cache->epochs, free_retired_node, NULL, node);
}

static void free_retired_shard(void *owner, void *shard)
{
    (void)owner;
    free(shard);
}

static size_t shard_bytes(size_t size)
{
    return sizeof(struct shard) + size * sizeof(uintptr_t);
}

static size_t shard_cost(size_t size)
{
    return size > 0 ? allocation_cost(shard_bytes(size)) : 0;
}

static size_t shard_size(const struct shard *shard)
{
    return shard != NULL ? shard->mask + 1 : 0;
}

/* Where the node with this hash is, or for `wanted` NULL where it would go. */
static uint32_t place_in(const struct shard *shard, uint64_t hash, const struct node *wanted)
{
    uint32_t at = shard_home(shard, hash);
    while (shard_node_at(shard, at) != wanted) {
        at = (at + 1) & shard->mask;
    }
    return at;
}

/* In the place of `old`, which is NULL or has the same key. */
static void put_in(const struct cache *cache, struct shard *shard, const struct node *node,
                   const struct node *old)
{
    const uint64_t hash = cache_hash(cache, node->key);
    atomic_store(&shard->entries[place_in(shard, hash, old)], shard_entry_for(node, hash));
    shard->count += old == NULL;
}

/* Takes `new_cost` in place of `old_cost`. Shrinking always fits. */
static bool replace_cost(struct cache *cache, size_t old_cost, size_t new_cost)
{
    if (new_cost > old_cost) {
        return cache_charge(cache, new_cost - old_cost);
    }
    cache->bytes -= old_cost - new_cost;
    return true;
}

static bool resize_shard(struct cache *cache, _Atomic(struct shard *) *place, size_t size)
{
    struct shard *old = atomic_load(place);
    struct shard *shard = calloc(1, shard_bytes(size));
    if (shard == NULL || !replace_cost(cache, shard_cost(shard_size(old)), shard_cost(size))) {
        free(shard);
        return false;
    }
    shard->mask = (uint32_t)size - 1;
    for (size_t i = 0; i < shard_size(old); i++) {
        struct node *node = shard_node_at(old, i);
        if (node != NULL) {
            put_in(cache, shard, node, NULL);
        }
    }
    atomic_store(place, shard);
    epochs_retire(cache->epochs, free_retired_shard, NULL, old);
    return true;
}

static struct node *add_node(struct cache *cache, const struct dns_name *name, struct bits key)
{
    _Atomic(struct shard *) *place = cache_shard_of(cache, cache_hash(cache, key));
    const struct shard *shard = atomic_load(place);
    if ((shard == NULL || 2 * shard->count >= shard_size(shard)) &&
        !resize_shard(cache, place, greatest(2 * shard_size(shard), SMALLEST_SHARD))) {
        return NULL;
    }
    if (!cache_charge(cache, node_bytes_for(name, 1))) {
        return NULL;
    }
    struct node *node = node_new(name, 1);
    if (node == NULL) {
        cache->bytes -= node_bytes_for(name, 1);
        return NULL;
    }
    put_in(cache, atomic_load(place), node, NULL);
    return node;
}

/* Closes the gap by moving later nodes back, so that searches need no markers. */
static void remove_node(struct cache *cache, struct node *node)
{
    const uint64_t hash = cache_hash(cache, node->key);
    _Atomic(struct shard *) *place = cache_shard_of(cache, hash);
    struct shard *shard = atomic_load(place);
    uint32_t gap = place_in(shard, hash, node);
    uintptr_t later;
    for (uint32_t at = (gap + 1) & shard->mask; (later = atomic_load(&shard->entries[at])) != 0;
         at = (at + 1) & shard->mask) {
        const uint32_t home = shard_home(shard, cache_hash(cache, node_of_entry(later)->key));
        if (((at - home) & shard->mask) >= ((at - gap) & shard->mask)) {
            atomic_store(&shard->entries[gap], later);
            gap = at;
        }
    }
    atomic_store(&shard->entries[gap], 0);
    cache->bytes -= node_bytes(node);
    retire_node(cache, node);
    if (--shard->count * 16 < shard_size(shard) && shard_size(shard) > SMALLEST_SHARD) {
        resize_shard(cache, place, shard_size(shard) / 2);
    }
}

static struct node *rebuild_node(struct cache *cache, struct node *old, unsigned slots)
{
    const struct dns_name name = node_name_at(old, 0);
    struct node *node = node_new(&name, slots);
    if (node == NULL) {
        return NULL;
    }
    if (!replace_cost(cache, node_bytes(old), node_bytes(node))) {
        node_free(node);
        return NULL;
    }
    node_copy_live_slots(node, old);
    struct shard *shard = atomic_load(cache_shard_of(cache, cache_hash(cache, old->key)));
    put_in(cache, shard, node, old);
    retire_node(cache, old);
    return node;
}

cache_slot *tree_claim(struct cache *cache, const struct dns_name *name)
{
    const struct node_address address = address_of_name(name);
    struct node *node = cache_find_node(cache, address.key, name);
    if (node == NULL) {
        node = add_node(cache, name, address.key);
    }
    if (node != NULL && node_claim(node, address.branch) == NULL) {
        node = rebuild_node(cache, node, node_live_slots(node) + 1);
    }
    return node != NULL ? node_claim(node, address.branch) : NULL;
}

void tree_write(struct cache *cache, cache_slot *slot, uint64_t word, ticks now)
{
    const uint64_t old = atomic_exchange(slot, word);
    if (cache_steady_until(cache, old) > now) {
        cache_note_change(cache);
    }
    cache->names += (word != 0) - (old != 0);
    sets_let_go(cache, cache_set_of(cache, old));
}

void tree_clear(struct cache *cache, cache_slot *slot)
{
    const ticks before_any_expiry = 0;
    tree_write(cache, slot, 0, before_any_expiry);
}

void tree_trim(struct cache *cache, struct node *node)
{
    const unsigned live = node_live_slots(node);
    if (live == 0) {
        remove_node(cache, node);
        return;
    }
    const struct dns_name name = node_name_at(node, 0);
    if (node_bytes_for(&name, live) < node_bytes(node)) {
        rebuild_node(cache, node, live);
    }
}

void tree_destroy(struct cache *cache)
{
    for (size_t i = 0; cache->shards != NULL && i <= cache->shard_mask; i++) {
        struct shard *shard = atomic_load(&cache->shards[i]);
        for (size_t at = 0; at < shard_size(shard); at++) {
            struct node *node = shard_node_at(shard, at);
            if (node != NULL) {
                node_free(node);
            }
        }
        free(shard);
    }
    free((void *)cache->shards);
}
