/* The addresses of a slice go through their prefix lengths together. Each pass starts the loads
 * that the next one needs, so that the waits for memory overlap. */
#include "discovery/quick.h"

#include "address/parse.h"
#include "base/text.h"

/* One prefix length of one family, as masks. Using these avoids a branch on the family, which the
 * processor would often mispredict. */
struct level {
    struct bits mask;
    uint64_t tag;
    uint8_t length;
    bool is_last;
};

/* The search for one address's name at the current length. */
struct search {
    const lis_address *address;
    struct quick_trail *trail;
    const struct level *level;
    struct bits key;
    uint64_t hash;
    const struct shard *shard;
    struct node *node; /* most likely the name's */
    cache_slot *slot;
};

static inline struct level level_at(unsigned family, size_t index)
{
    const uint8_t *length = family_levels(family) + index;
    const struct bits ones = {UINT64_MAX, UINT64_MAX};
    return (struct level){
        .mask = address_of_prefix(ones, family, *length, VIEW_PUBLIC).key,
        .tag = address_of_prefix((struct bits){0}, family, *length, VIEW_PUBLIC).key.low,
        .length = *length,
        .is_last = length[1] == 0};
}

static inline void find_entry(const struct cache *cache, struct search *search)
{
    const struct bits bits = bits_of(search->address);
    const struct level *level = search->level;
    const struct bits key = {bits.high & level->mask.high,
                             (bits.low & level->mask.low) | level->tag};
    const uint64_t hash = cache_hash(cache, key);
    const struct shard *shard = atomic_load(cache_shard_of(cache, hash));
    search->key = key;
    search->hash = hash;
    search->shard = shard;
    if (shard != NULL) {
        __builtin_prefetch((const void *)&shard->entries[shard_home(shard, hash)]);
    }
}

static inline void find_node(struct search *search)
{
    struct node *node = NULL;
    if (search->shard != NULL) {
        uint32_t at = shard_home(search->shard, search->hash);
        node = shard_next_match(search->shard, search->hash, &at);
        __builtin_prefetch(node);
    }
    search->node = node;
}

static inline void find_slot(const struct cache *cache, struct search *search)
{
    struct node *node = search->node;
    if (node != NULL && !bits_equal(node->key, search->key)) {
        node = cache_find_node(cache, search->key, NULL);
    }
    const uint8_t branch = search->address->bytes[search->level->length / 8 - 1];
    search->slot = node != NULL ? node_find(node, branch) : NULL;
    __builtin_prefetch((const void *)search->slot);
}

/* Reads a name, and those that it alone delegates to. False when that takes the full walk. */
static inline bool follow(const struct quick *quick, cache_slot *slot, struct quick_trail *trail)
{
    for (;;) {
        const uint64_t word = slot_read(slot);
        if (!slot_is_young(word, quick->now) || trail->count == MAX_QUICK_NAMES) {
            return false;
        }
        trail->slots[trail->count++] = slot;
        trail->common &= word;
        trail->soonest = least(trail->soonest, word);
        const struct set_entry *entry = &quick->cache->sets[slot_id(word)];
        trail->uris = entry->final_uris;
        if (entry->final_uris != NULL || entry->set == NULL || entry->set->lead_count == 0) {
            return true;
        }
        if (entry->set->lead_count > 1) {
            return false;
        }
        slot = cache_find(quick->cache, &entry->set->leads[0].target);
    }
}

/* Returns how many searches go on to the next length, and moves those to the front. */
static inline size_t read_slots(const struct quick *quick, struct search *searches, size_t count)
{
    size_t open = 0;
    for (const struct search *search = searches; search < searches + count; search++) {
        struct quick_trail *trail = search->trail;
        if (follow(quick, search->slot, trail)) {
            trail->prefix_length = search->level->length;
            trail->is_whole = (trail->uris != NULL) | search->level->is_last;
            searches[open].address = search->address;
            searches[open].trail = trail;
            searches[open].level = search->level;
            open += !trail->is_whole;
        }
    }
    return open;
}

/* The result is complete if the text is no address. */
static inline void start_result(lis_text text, lis_result *result)
{
    *result = (lis_result){
        .text = text, .status = LIS_INVALID, .prefix_length = LIS_NO_PREFIX, .plain_text = true};
    if (!address_parse_quickly(text, &result->address)) {
        result->text = text_trim(text);
        result->plain_text = false;
        result->reason = (uint8_t)address_parse_spelling(result->text, &result->address);
    } else if (result->address.family == LIS_IPV6) {
        address_unmap(&result->address);
    }
}

static inline bool is_public(const lis_address *address)
{
    return address->family != 0 && !bits_are_private(bits_of(address), address->family);
}

void quick_trace(const struct quick *quick, const lis_text *texts, size_t count,
                 lis_result *results, struct quick_trail *trails)
{
    struct level levels[2] = {level_at(LIS_IPV4, 0), level_at(LIS_IPV6, 0)};
    struct search searches[QUICK_SLICE];
    size_t open = 0;
    for (size_t i = 0; i < count; i++) {
        start_result(texts[i], &results[i]);
        const lis_address *address = &results[i].address;
        trails[i].is_whole = trails[i].is_static = false;
        trails[i].count = 0;
        trails[i].common = trails[i].soonest = UINT64_MAX;
        searches[open].address = address;
        searches[open].trail = &trails[i];
        searches[open].level = &levels[address->family == LIS_IPV6];
        open += quick->usable && is_public(address);
    }
    for (size_t index = 1; open > 0; index++) {
        for (size_t i = 0; i < open; i++) {
            find_entry(quick->cache, &searches[i]);
        }
        for (size_t i = 0; i < open; i++) {
            find_node(&searches[i]);
        }
        for (size_t i = 0; i < open; i++) {
            find_slot(quick->cache, &searches[i]);
        }
        open = read_slots(quick, searches, open);
        for (size_t i = 0; i < 2; i++) {
            if (!levels[i].is_last) {
                levels[i] = level_at(i == 0 ? LIS_IPV4 : LIS_IPV6, index);
            }
        }
    }
    if (quick->usable && (quick->tables[TABLE_OVERRIDE] || quick->tables[TABLE_FALLBACK])) {
        quick_apply_tables(quick, results, count, trails);
    }
}
