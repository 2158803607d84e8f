/* Forgetting by prefix. It needs the core's lock, which may be let go between shards. */
#ifndef LIS_CACHE_FLUSH_H
#define LIS_CACHE_FLUSH_H

#include "cache/cache.h"

/* Whether an address of the prefix has this name among its own. NULL covers every name. */
bool flush_covers(const lis_prefix *prefix, const struct dns_name *name);

/* Forgets the covered names of one shard, and all that they lead to. Returns how many. */
size_t flush_shard(struct cache *cache, size_t index, const lis_prefix *prefix);

#endif
