/* Forgetting by prefix. It needs the core's lock, which may be let go between shards. */
#ifndef LIS_CACHE_FLUSH_H
#define LIS_CACHE_FLUSH_H

#include "cache/cache.h"

struct flush_scope {
    const lis_prefix *prefix; /* the names of its addresses; NULL for all names */
    bool only_private;
};

/* Whether the name is in the scope, or is a domain that a name in it might lead to. */
bool flush_may_reach(struct flush_scope scope, const struct dns_name *name);

/* Forgets those names of one shard, and all that they lead to. Returns how many. */
size_t flush_shard(struct cache *cache, size_t index, struct flush_scope scope);

#endif
