/* The cache: the answer to each name, in a prefix tree of bounded size.
 *
 * It holds names, never results, so a cached /24 cannot hide a /32 that has not been asked for.
 *
 * Reading needs only to be inside an epoch, and what is read lasts until the epoch is left. A read
 * beside a write may miss an entry, but never finds a wrong one. Writing needs the core's lock. */
#ifndef LIS_CACHE_CACHE_H
#define LIS_CACHE_CACHE_H

#include "base/epoch.h"
#include "cache/shard.h"
#include "naptr/message.h"
#include "naptr/record_set.h"

/* Both are NULL for the ids that need no set. */
struct set_entry {
    struct record_set *set;
    union {
        const lis_uris *final_uris; /* the set's, unless it delegates: saves a hit one load */
        uint32_t next_free;
    };
};

struct cache {
    /* Fixed at the start. */
    struct hash_key key;
    _Atomic(struct shard *) *shards;
    size_t shard_mask;
    struct set_entry *sets; /* by id */
    uint32_t set_limit;
    uint32_t max_ttl;
    uint32_t max_negative_ttl;
    ticks max_stale;
    bool prefetch;
    const struct policy *policy;
    struct epochs *epochs;
    size_t limit;

    char apart[64]; /* keeps the fields that change out of the processor cache lines above */
    /* While this is unchanged, a node or a list of URIs that was found in an earlier epoch is still
     * there, and a steady entry is still the same. */
    _Atomic uint64_t changes;
    size_t bytes;
    size_t shortfall; /* of the last allocation that the limit refused */
    uint64_t names;
    uint64_t evictions;
    _Atomic uint64_t site; /* stands for the resolvers that gave the private names; 0 for none */
    struct chains sets_by_content;
    uint32_t sets_ever;
    uint32_t first_free_id;
    uint64_t last_serial;
    struct hand {
        size_t shard;
        uint32_t step;
        size_t freed; /* on this round of all shards */
        bool ageing;
    } hand;
};

/* Needs cache_destroy, whether or not it succeeds, and that must follow epochs_destroy. */
bool cache_init(struct cache *cache, const lis_config *config, const struct policy *policy,
                struct epochs *epochs);
void cache_destroy(struct cache *cache);

/* Whether a name's answer holds only at one site, and so only while its resolvers are used. */
static inline bool name_is_private(const struct dns_name *name)
{
    return name->view == VIEW_PRIVATE ||
           (name->wire == NULL && bits_are_private(name->bits, name->family));
}

/* ---- Reading ---- */

static inline uint64_t cache_hash(const struct cache *cache, struct bits key)
{
    return hash_pair(&cache->key, key.high, key.low);
}

static inline _Atomic(struct shard *) *cache_shard_of(const struct cache *cache, uint64_t hash)
{
    return &cache->shards[hash >> 52 & cache->shard_mask];
}

/* `name` is needed only when the key is that of a wire name. */
static inline struct node *cache_find_node(const struct cache *cache, struct bits key,
                                           const struct dns_name *name)
{
    const uint64_t hash = cache_hash(cache, key);
    const struct shard *shard = atomic_load(cache_shard_of(cache, hash));
    if (shard == NULL) {
        return NULL;
    }
    for (uint32_t at = shard_home(shard, hash);;) {
        struct node *node = shard_next_match(shard, hash, &at);
        if (node == NULL || (bits_equal(node->key, key) &&
                             (name == NULL || name->wire == NULL ||
                              (node->label_length == name->length &&
                               memcmp(node->labels, name->wire, name->length) == 0)))) {
            return node;
        }
    }
}

/* The same for a prefix, where it is rarely needed and so not worth inlining. */
struct node *cache_find_prefix_node(const struct cache *cache, struct bits key);

/* NULL, or a slot that may be empty. */
cache_slot *cache_find(const struct cache *cache, const struct dns_name *name);

static inline uint64_t slot_read(cache_slot *slot)
{
    return slot != NULL ? atomic_load(slot) : 0;
}

static inline struct record_set *cache_set_of(const struct cache *cache, uint64_t word)
{
    return cache->sets[slot_id(word)].set;
}

/* Empty, or too old to be served even as stale. */
static inline bool cache_word_is_dead(const struct cache *cache, uint64_t word, ticks now)
{
    return word == 0 || slot_expiry(word) + cache->max_stale <= now;
}

/* An entry is steady while a use would change nothing: it has the highest count of uses, and no
 * refresh is due or under way. A reader may remember it until then, and check `changes` instead. */
static inline ticks cache_steady_until(const struct cache *cache, uint64_t word)
{
    const bool may_be_refreshing = cache->prefetch && (word & SLOT_PREFETCH) == 0;
    return (~word & SLOT_USES) != 0 || may_be_refreshing ? 0 : slot_young_until(word);
}

/* Of ORIGIN_CACHE, ORIGIN_STALE, or else unknown. */
struct answer cache_answer(const struct cache *cache, uint64_t word, ticks now);

/* ---- Writing ---- */

/* Makes an answer of a reply, and keeps it if its TTL and the room allow. Any older entry goes
 * either way, unless the answer is a failure or only repeats it. The caller releases the answer's
 * set. */
struct answer cache_learn(struct cache *cache, const struct dns_name *name,
                          const struct reply *reply, ticks now);

/* The same for an entry of a saved cache, unless the name has one already. */
void cache_restore(struct cache *cache, const struct dns_name *name, const struct reply *saved,
                   ticks expiry, unsigned uses, ticks now);

/* Forgets a name. Says whether it had an entry. */
bool cache_forget(struct cache *cache, const struct dns_name *name);

#endif
