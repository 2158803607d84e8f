/* One part of the hash table of nodes: open addressing, at most half full. There are many, so that
 * resizing one takes little time.
 *
 * An entry is a node's address, with a few bits of its hash in the place that alignment leaves, so
 * that a search passes other nodes without loading them. Zero is empty. */
#ifndef LIS_CACHE_SHARD_H
#define LIS_CACHE_SHARD_H

#include "cache/node.h"

struct shard {
    uint32_t mask;
    uint32_t count;
    _Atomic uintptr_t entries[];
};

enum { ENTRY_TAG = _Alignof(max_align_t) - 1 };

static inline uint32_t shard_home(const struct shard *shard, uint64_t hash)
{
    return (uint32_t)(hash >> 26) & shard->mask;
}

static inline uintptr_t shard_entry_for(const struct node *node, uint64_t hash)
{
    return (uintptr_t)node | (uintptr_t)(hash >> 22 & ENTRY_TAG);
}

static inline struct node *node_of_entry(uintptr_t entry)
{
    return (struct node *)(entry & ~(uintptr_t)ENTRY_TAG); /* NOLINT(performance-no-int-to-ptr) */
}

static inline struct node *shard_node_at(const struct shard *shard, size_t at)
{
    return node_of_entry(atomic_load(&shard->entries[at]));
}

/* The next node from `*at` on that may have this hash, or NULL. Moves `*at` past it. */
static inline struct node *shard_next_match(const struct shard *shard, uint64_t hash, uint32_t *at)
{
    for (;;) {
        const uintptr_t entry = atomic_load(&shard->entries[*at]);
        *at = (*at + 1) & shard->mask;
        if (entry == 0 || (entry & ENTRY_TAG) == shard_entry_for(NULL, hash)) {
            return node_of_entry(entry);
        }
    }
}

#endif
