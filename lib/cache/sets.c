/* The record sets that slots rest on: stored once each, and found by id or by content. */
#include "cache/allocation.h"
#include "cache/parts.h"
#include "naptr/uri_list.h"

#include <stdlib.h>

static size_t cost_of(const struct record_set *set)
{
    const size_t in_tables = sizeof(struct set_entry) + 2 * sizeof(struct chained *);
    return allocation_cost(set->bytes) + allocation_cost(uris_allocated_bytes(set->uris)) +
           in_tables;
}

struct record_set *sets_find_or_make(struct cache *cache, const uint8_t *records, size_t length)
{
    const uint64_t hash = hash_bytes(&cache->key, records, length);
    for (struct chained *item = *chains_bucket(&cache->sets_by_content, hash); item != NULL;
         item = item->next) {
        struct record_set *set = CONTAINER_OF(item, struct record_set, chained);
        if (item->hash == hash && set->records_length == length &&
            memcmp(set->records, records, length) == 0) {
            return record_set_retain(set);
        }
    }
    struct record_set *set = record_set_new(cache->policy, &cache->key, records, length);
    if (set != NULL) {
        set->chained.hash = hash;
    }
    return set;
}

static uint32_t take_id(struct cache *cache)
{
    if (cache->first_free_id == 0 && FIRST_SET_ID + cache->sets_ever == cache->set_limit) {
        epochs_reclaim(cache->epochs);
    }
    const uint32_t id = cache->first_free_id;
    if (id != 0) {
        cache->first_free_id = cache->sets[id].next_free;
        return id;
    }
    return FIRST_SET_ID + cache->sets_ever < cache->set_limit ? FIRST_SET_ID + cache->sets_ever++
                                                              : 0;
}

bool sets_hold(struct cache *cache, struct record_set *set)
{
    if (set == NULL || set->slot_count++ > 0) {
        return true;
    }
    if (cache_charge(cache, cost_of(set))) {
        set->id = take_id(cache);
        if (set->id != 0) {
            set->serial = ++cache->last_serial;
            cache->sets[set->id] = (struct set_entry){
                .set = record_set_retain(set), .final_uris = set->delegates ? NULL : set->uris};
            chains_add(&cache->sets_by_content, &set->chained);
            return true;
        }
        cache->bytes -= cost_of(set);
    }
    set->slot_count = 0;
    return false;
}

static void free_retired_set(void *owner, void *object)
{
    struct cache *cache = owner;
    struct record_set *set = object;
    cache->sets[set->id].next_free = cache->first_free_id;
    cache->first_free_id = set->id;
    record_set_release(set);
}

void sets_let_go(struct cache *cache, struct record_set *set)
{
    if (set != NULL && --set->slot_count == 0) {
        chains_remove(&cache->sets_by_content, &set->chained);
        cache->bytes -= cost_of(set);
        cache_note_change(cache);
        epochs_retire(cache->epochs, free_retired_set, cache, set);
    }
}

void sets_destroy(struct cache *cache)
{
    const struct chains *sets = &cache->sets_by_content;
    for (size_t i = 0; sets->buckets != NULL && i <= sets->mask; i++) {
        for (struct chained *item = sets->buckets[i], *next; item != NULL; item = next) {
            next = item->next;
            record_set_release(CONTAINER_OF(item, struct record_set, chained));
        }
    }
    chains_destroy(&cache->sets_by_content);
    free(cache->sets);
}
