#include "cache/flush.h"

#include "cache/parts.h"

#include <stdlib.h>

/* No walk goes deeper. */
enum { MAX_HOPS_FLUSHED = 32 };

/* Whether an address of the prefix has this name among its own. */
static bool flush_covers(const lis_prefix *prefix, const struct dns_name *name)
{
    if (prefix == NULL) {
        return true;
    }
    const unsigned shared = (unsigned)least(prefix->length, name->length);
    return name->family == prefix->address.family &&
           bits_equal(bits_masked(name->bits, shared),
                      bits_masked(bits_of(&prefix->address), shared));
}

bool flush_may_reach(struct flush_scope scope, const struct dns_name *name)
{
    return (name->wire != NULL || flush_covers(scope.prefix, name)) &&
           (!scope.only_private || name_is_private(name));
}

/* Only empties slots, so that no node moves while a shard is being gone through. */
static size_t empty_slot(struct cache *cache, cache_slot *slot, uint8_t view, unsigned hops)
{
    const uint64_t word = slot_read(slot);
    if (word == 0 || hops > MAX_HOPS_FLUSHED) {
        return 0;
    }
    struct record_set *set = record_set_retain(cache_set_of(cache, word));
    tree_clear(cache, slot);
    size_t emptied = 1;
    for (size_t i = 0; set != NULL && i < set->lead_count; i++) {
        if (set->leads[i].uri.length == 0) {
            struct dns_name target = set->leads[i].target;
            target.view = view;
            emptied += empty_slot(cache, cache_find(cache, &target), view, hops + 1);
        }
    }
    record_set_release(set);
    return emptied;
}

static size_t flush_node(struct cache *cache, struct node *node, struct flush_scope scope)
{
    struct dns_name parent = node_name_at(node, 0);
    parent.length -= 8;
    if (!flush_covers(scope.prefix, &parent)) {
        return 0;
    }
    size_t emptied = 0;
    for (unsigned i = 0, span = node_span(node); i < span; i++) {
        const struct dns_name name = node_name_at(node, i);
        if (flush_covers(scope.prefix, &name) && (!scope.only_private || name_is_private(&name))) {
            emptied += empty_slot(cache, node_slots(node) + i, name.view, 0);
        }
    }
    return emptied;
}

size_t flush_shard(struct cache *cache, size_t index, struct flush_scope scope)
{
    const struct shard *shard = atomic_load(&cache->shards[index]);
    if (shard == NULL) {
        return 0;
    }
    /* Without memory for this list, the empty nodes wait for eviction. */
    struct node **emptied = calloc(shard->count + 1, sizeof(struct node *));
    size_t nodes = 0;
    size_t names = 0;
    for (size_t at = 0; at <= shard->mask; at++) {
        struct node *node = shard_node_at(shard, at);
        const size_t flushed = node != NULL ? flush_node(cache, node, scope) : 0;
        names += flushed;
        if (emptied != NULL && node != NULL && (flushed > 0 || scope.prefix == NULL)) {
            emptied[nodes++] = node;
        }
    }
    for (size_t i = 0; i < nodes; i++) {
        tree_trim(cache, emptied[i]);
    }
    free(emptied);
    return names;
}
