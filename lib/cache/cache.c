/* The cache's life, and answers in and out of slots. */
#include "base/random.h"
#include "cache/parts.h"

#include <stdlib.h>

enum {
    BYTES_PER_SHARD = 1 << 20,
    MAX_SHARDS = 4096,
    SMALLEST_SET_BYTES = 128,
    STORE_TRIES = 4 /* a set, a shard and a node may each need room */
};

bool cache_init(struct cache *cache, const lis_config *config, const struct policy *policy,
                struct epochs *epochs)
{
    size_t shards = 1;
    while (shards < MAX_SHARDS && shards * BYTES_PER_SHARD < config->cache_bytes) {
        shards *= 2;
    }
    const size_t sets = FIRST_SET_ID + config->cache_bytes / SMALLEST_SET_BYTES;
    *cache = (struct cache){
        .shards = calloc(shards, sizeof *cache->shards),
        .shard_mask = shards - 1,
        .set_limit = (uint32_t)least(sets, SET_ID_LIMIT),
        .max_ttl = (uint32_t)least(config->max_ttl, LONGEST_TTL),
        .max_negative_ttl = (uint32_t)least(config->max_negative_ttl, LONGEST_TTL),
        .max_stale = (ticks)least(config->max_stale, LONGEST_TTL) * TICKS_PER_SECOND,
        .prefetch = config->prefetch,
        .policy = policy,
        .epochs = epochs,
        .limit = config->cache_bytes,
    };
    /* Only the part in use is ever touched, and each set is charged for its entry. */
    cache->sets = calloc(cache->set_limit, sizeof *cache->sets);
    return cache->shards != NULL && cache->sets != NULL && chains_init(&cache->sets_by_content) &&
           random_fill(&cache->key, sizeof cache->key);
}

void cache_destroy(struct cache *cache)
{
    tree_destroy(cache);
    sets_destroy(cache);
}

__attribute__((noinline)) struct node *cache_find_prefix_node(const struct cache *cache,
                                                              struct bits key)
{
    return cache_find_node(cache, key, NULL);
}

cache_slot *cache_find(const struct cache *cache, const struct dns_name *name)
{
    const struct node_address address = address_of_name(name);
    struct node *node = cache_find_node(cache, address.key, name);
    if (node == NULL) {
        return NULL;
    }
    return name->wire == NULL ? node_find(node, address.branch) : node_slots(node);
}

struct answer cache_answer(const struct cache *cache, uint64_t word, ticks now)
{
    if (cache_word_is_dead(cache, word, now)) {
        return (struct answer){0};
    }
    return (struct answer){.set = cache_set_of(cache, word),
                           .expiry = slot_expiry(word),
                           .outcome = (uint8_t)least(slot_id(word), OUTCOME_RECORDS),
                           .origin = slot_expiry(word) > now ? ORIGIN_CACHE : ORIGIN_STALE,
                           .secure = (word & SLOT_SECURE) != 0};
}

bool cache_forget(struct cache *cache, const struct dns_name *name)
{
    cache_slot *slot = cache_find(cache, name);
    if (slot_read(slot) == 0) {
        return false;
    }
    tree_clear(cache, slot);
    tree_trim(cache, cache_find_node(cache, address_of_name(name).key, name));
    return true;
}

static bool store(struct cache *cache, const struct dns_name *name, struct answer answer,
                  unsigned uses, ticks now)
{
    bool held = false;
    cache_slot *slot = NULL;
    for (int tries = 1;; tries++) {
        cache->shortfall = 0;
        held = held || sets_hold(cache, answer.set);
        slot = held ? tree_claim(cache, name) : NULL;
        if (slot != NULL) {
            break;
        }
        if (tries == STORE_TRIES || !evict_for_shortfall(cache, now)) {
            sets_let_go(cache, held ? answer.set : NULL);
            return false;
        }
    }
    const bool prefetch = cache->prefetch && answer.expiry > now;
    const uint32_t id = answer.set != NULL ? answer.set->id : answer.outcome;
    tree_write(cache, slot,
               (uint64_t)answer.expiry << 32 | id << 8 | (answer.secure ? SLOT_SECURE : 0) |
                   ((atomic_load(slot) | (uint64_t)uses * SLOT_ONE_USE) & SLOT_USES) |
                   (prefetch ? prefetch_class_for(answer.expiry - now) : 0),
               now);
    return true;
}

static struct answer answer_of_reply(struct cache *cache, const struct reply *reply, ticks now)
{
    struct answer answer = answer_of_failure(reply->outcome, ORIGIN_DNS);
    if (outcome_is_failure(reply->outcome)) {
        return answer;
    }
    uint32_t longest = cache->max_negative_ttl;
    if (reply->outcome == OUTCOME_RECORDS) {
        longest = cache->max_ttl;
        answer.set = sets_find_or_make(cache, reply->records, reply->records_length);
        if (answer.set == NULL || answer.set->unreadable) {
            const unsigned failure = answer.set == NULL ? OUTCOME_OVERLOADED : OUTCOME_MALFORMED;
            record_set_release(answer.set);
            return answer_of_failure(failure, ORIGIN_DNS);
        }
    }
    answer.expiry = now + (ticks)least(reply->ttl, longest) * TICKS_PER_SECOND;
    answer.secure = reply->secure;
    return answer;
}

static bool repeats_entry(const struct cache *cache, const struct dns_name *name,
                          struct answer answer, ticks now)
{
    const struct answer kept = cache_answer(cache, slot_read(cache_find(cache, name)), now);
    return kept.outcome == answer.outcome && kept.set == answer.set && kept.secure == answer.secure;
}

struct answer cache_learn(struct cache *cache, const struct dns_name *name,
                          const struct reply *reply, ticks now)
{
    const struct answer answer = answer_of_reply(cache, reply, now);
    if (outcome_is_failure(answer.outcome)) {
        return answer;
    }
    /* A resolver gives a TTL of 0 in a cached record's last second, which is just when a name in
     * use is refreshed. Forgetting it then would leave the busiest names no stale answer. */
    const bool kept = answer.expiry == now ? repeats_entry(cache, name, answer, now)
                                           : store(cache, name, answer, 0, now);
    if (!kept) {
        cache_forget(cache, name);
    }
    return answer;
}

void cache_restore(struct cache *cache, const struct dns_name *name, const struct reply *saved,
                   ticks expiry, unsigned uses, ticks now)
{
    if (expiry + cache->max_stale <= now || slot_read(cache_find(cache, name)) != 0) {
        return;
    }
    struct answer answer = answer_of_reply(cache, saved, now);
    if (!outcome_is_failure(answer.outcome)) {
        answer.expiry = (ticks)least(answer.expiry, expiry);
        store(cache, name, answer, uses, now);
    }
    record_set_release(answer.set);
}
