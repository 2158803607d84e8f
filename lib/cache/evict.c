/* Eviction. A hand goes round the nodes and drops the entries that were never used after they were
 * stored, which is all that a scan leaves. Used entries start to age only when such entries no
 * longer free a quarter of the cache in a round, so no scan of any length displaces them. */
#include "cache/parts.h"

/* Bounds the time for which one store holds the lock. */
enum { MAX_SLOTS_VISITED = 16384 };

static unsigned sweep_node(struct cache *cache, struct node *node, ticks now)
{
    cache_slot *slots = node_slots(node);
    const unsigned span = node_span(node);
    for (unsigned i = 0; i < span; i++) {
        const uint64_t word = atomic_load(&slots[i]);
        if (word == 0) {
            continue;
        }
        if ((word & SLOT_USES) == 0 || cache_word_is_dead(cache, word, now)) {
            tree_clear(cache, &slots[i]);
            cache->evictions++;
        } else if (cache->hand.ageing) {
            atomic_store(&slots[i], word - SLOT_ONE_USE);
        }
    }
    if (cache->hand.ageing) {
        cache_note_change(cache); /* so that their uses are counted again */
    }
    tree_trim(cache, node);
    return span;
}

/* NULL for an empty place. */
static struct node *advance_hand(struct cache *cache)
{
    /* In plain order the hand would empty one end of a shard and crowd the other. */
    const uint32_t odd_stride = 0x9E3779B1;
    struct hand *hand = &cache->hand;
    const struct shard *shard = atomic_load(&cache->shards[hand->shard]);
    if (shard != NULL && hand->step <= shard->mask) {
        return shard_node_at(shard, hand->step++ * odd_stride & shard->mask);
    }
    hand->step = 0;
    hand->shard = (hand->shard + 1) & cache->shard_mask;
    if (hand->shard == 0) {
        hand->ageing = hand->freed < cache->limit / 4;
        hand->freed = 0;
    }
    return NULL;
}

bool evict_for_shortfall(struct cache *cache, ticks now)
{
    if (cache->shortfall == 0 || cache->shortfall > cache->limit / 2) {
        return false;
    }
    for (unsigned visited = 0; visited < MAX_SLOTS_VISITED; visited++) {
        if (cache->bytes + cache->shortfall <= cache->limit) {
            return true;
        }
        struct node *node = advance_hand(cache);
        if (node != NULL) {
            const size_t before = cache->bytes;
            visited += sweep_node(cache, node, now);
            cache->hand.freed += before - cache->bytes;
        }
    }
    return false;
}
