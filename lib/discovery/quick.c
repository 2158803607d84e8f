/* The code is written once and compiled for each family, so that prefix lengths and masks are
 * constants. It makes several passes over a slice, each starting the loads that the next needs. */
#include "discovery/quick.h"

#include "address/parse.h"
#include "base/text.h"
#include "naptr/uri_list.h"

#define FOR_ONE_FAMILY static inline __attribute__((always_inline))

enum {
    /* The names of the longest three prefixes are many, so they are fetched ahead. Those of shorter
     * prefixes are few, and likely in the processor's cache. */
    FETCHED_AHEAD = 3,
    MAX_HOPS = 4 /* behind one name; more take the full walk */
};

struct search {
    lis_result *result;
    struct node *own_node; /* holds the slot of the full-length name */
    union {
        struct node *node; /* most likely the name's */
        cache_slot *slot;  /* a pass later */
    } ahead[FETCHED_AHEAD];
};

/* The slots that a result rests on. */
struct trail {
    uint64_t common;  /* the bits that they all have */
    uint64_t soonest; /* the one that expires first */
};

/* Where a name's delegations lead. */
struct lead_end {
    bool is_known; /* otherwise it takes the full walk */
    const lis_uris *uris;
    struct trail trail;
};

FOR_ONE_FAMILY struct bits key_at(const lis_address *address, unsigned family, size_t level)
{
    return address_of_prefix(bits_of(address), family, family_levels(family)[level], VIEW_PUBLIC)
        .key;
}

FOR_ONE_FAMILY void fetch_entry(const struct cache *cache, struct bits key)
{
    const uint64_t hash = cache_hash(cache, key);
    const struct shard *shard = atomic_load(cache_shard_of(cache, hash));
    if (shard != NULL) {
        __builtin_prefetch((const void *)&shard->entries[shard_home(shard, hash)]);
    }
}

/* Does not read the node, so it may be another key's. */
FOR_ONE_FAMILY struct node *likely_node(const struct cache *cache, struct bits key)
{
    const uint64_t hash = cache_hash(cache, key);
    const struct shard *shard = atomic_load(cache_shard_of(cache, hash));
    if (shard == NULL) {
        return NULL;
    }
    uint32_t at = shard_home(shard, hash);
    return shard_next_match(shard, hash, &at);
}

static __attribute__((noinline)) struct node *find_node(const struct cache *cache, struct bits key)
{
    return cache_find_node(cache, key, NULL);
}

FOR_ONE_FAMILY struct node *checked_node(const struct cache *cache, struct node *likely,
                                         struct bits key)
{
    return likely == NULL || bits_equal(likely->key, key) ? likely : find_node(cache, key);
}

FOR_ONE_FAMILY cache_slot *slot_in(struct node *node, const lis_address *address, unsigned family,
                                   size_t level)
{
    const uint8_t branch = address->bytes[family_levels(family)[level] / 8 - 1];
    return node != NULL ? node_find(node, branch) : NULL;
}

static inline void trail_add(struct trail *trail, struct trail more)
{
    trail->common &= more.common;
    trail->soonest = least(trail->soonest, more.soonest);
}

/* Returns the slot's word, or 0 unless it is fresh. The use is counted at once, so it counts twice
 * if the address then takes the full walk. That only keeps the name a little longer. */
static inline uint64_t use(cache_slot *slot, ticks now)
{
    const uint64_t word = slot_read(slot);
    if (!slot_is_young(word, now)) {
        return 0;
    }
    slot_count_use_of(slot, word);
    return word;
}

static cache_slot *target_of(const struct quick *quick, const struct record_set *set)
{
    const uint64_t era = landmark_era(&quick->cache->retired_nodes);
    struct lead_landmark *landmark = &quick->landmarks->leads[set->serial % LANDMARK_COUNT];
    if (landmark->era != era || landmark->serial != set->serial || landmark->target == NULL) {
        *landmark = (struct lead_landmark){era, set->serial,
                                           cache_find(quick->cache, &set->leads[0].target)};
    }
    return landmark->target;
}

static __attribute__((noinline)) struct lead_end follow(const struct quick *quick,
                                                        const struct set_entry *entry)
{
    struct trail trail = {UINT64_MAX, UINT64_MAX};
    for (size_t hops = 0;
         entry->final_uris == NULL && entry->set != NULL && entry->set->lead_count > 0; hops++) {
        const uint64_t word = entry->set->lead_count == 1 && hops < MAX_HOPS
                                  ? use(target_of(quick, entry->set), quick->now)
                                  : 0;
        if (word == 0) {
            return (struct lead_end){.is_known = false};
        }
        trail_add(&trail, (struct trail){word, word});
        entry = &quick->cache->sets[slot_id(word)];
    }
    return (struct lead_end){true, entry->final_uris, trail};
}

FOR_ONE_FAMILY bool complete(const struct quick *quick, const struct search *search,
                             unsigned family)
{
    const struct cache *cache = quick->cache;
    const ticks now = quick->now;
    lis_result *result = search->result;
    const lis_address *address = &result->address;
    struct trail trail = {UINT64_MAX, UINT64_MAX};
    const lis_uris *uris = NULL;
    uint8_t length = LIS_NO_PREFIX;
#pragma GCC unroll 5
    for (size_t level = 0; level < family_level_count(family); level++) {
        cache_slot *slot =
            level < FETCHED_AHEAD
                ? search->ahead[level].slot
                : slot_in(cache_find_node(cache, key_at(address, family, level), NULL), address,
                          family, level);
        const uint64_t word = use(slot, now);
        if (word == 0) {
            return false;
        }
        trail_add(&trail, (struct trail){word, word});
        if (slot_id(word) < FIRST_SET_ID) {
            continue;
        }
        const struct set_entry *entry = &cache->sets[slot_id(word)];
        uris = entry->final_uris;
        if (uris == NULL) {
            const struct lead_end end = follow(quick, entry);
            if (!end.is_known) {
                return false;
            }
            trail_add(&trail, end.trail);
            uris = end.uris;
        }
        if (uris != NULL) {
            length = family_levels(family)[level];
            break;
        }
    }
    if ((~trail.common & quick->required) != 0) {
        return false;
    }
    uris_prefetch(uris);
    result->uris = uris;
    result->status = uris != NULL ? LIS_FOUND : LIS_NOT_FOUND;
    result->reason = uris != NULL ? LIS_REASON_NONE : LIS_REASON_NO_RECORD;
    result->prefix_length = length;
    result->flags = (trail.common & SLOT_SECURE) != 0 ? LIS_FLAG_DNSSEC : 0;
    result->ttl = seconds_left(slot_expiry(trail.soonest), now);
    return true;
}

/* Gives each search the slots that are fetched ahead. */
FOR_ONE_FAMILY void find_slots(const struct quick *quick, struct search *first, struct search *end,
                               unsigned family, uint64_t era)
{
    const struct cache *cache = quick->cache;
    for (struct search *search = first; search < end; search++) {
        fetch_entry(cache, key_at(&search->result->address, family, 0));
    }
    for (struct search *search = first; search < end; search++) {
        search->own_node = likely_node(cache, key_at(&search->result->address, family, 0));
        __builtin_prefetch(search->own_node);
        if (family == LIS_IPV6) {
            fetch_entry(cache, key_at(&search->result->address, family, 1));
        }
    }
    /* An address that was never asked has no slot of its own, and stops here. */
    for (struct search *search = first; search < end; search++) {
        const lis_address *address = &search->result->address;
        search->own_node = checked_node(cache, search->own_node, key_at(address, family, 0));
        search->ahead[0].slot = slot_in(search->own_node, address, family, 0);
        if (search->ahead[0].slot == NULL) {
            continue;
        }
        __builtin_prefetch((const void *)search->ahead[0].slot);
#pragma GCC unroll 2
        for (size_t level = 1; level < FETCHED_AHEAD; level++) {
            search->ahead[level].node = likely_node(cache, key_at(address, family, level));
            __builtin_prefetch(search->ahead[level].node);
        }
    }
    for (struct search *search = first; search < end; search++) {
        const lis_address *address = &search->result->address;
        if (search->ahead[0].slot == NULL) {
            continue;
        }
#pragma GCC unroll 2
        for (size_t level = 1; level < FETCHED_AHEAD; level++) {
            struct node *node =
                checked_node(cache, search->ahead[level].node, key_at(address, family, level));
            search->ahead[level].slot = slot_in(node, address, family, level);
            __builtin_prefetch((const void *)search->ahead[level].slot);
        }
        if (family == LIS_IPV4) {
            const uint64_t stamp = landmark_stamp(era, address);
            quick->landmarks->names[landmark_place(stamp)] = (struct landmark){
                stamp, search->own_node, search->ahead[1].slot, search->ahead[2].slot};
        }
    }
}

/* Of the `asked` addresses, which are of one family, returns those that the cache answers. */
FOR_ONE_FAMILY places answer_from_cache(const struct quick *quick, places asked,
                                        lis_result *results, unsigned family)
{
    const uint64_t era = landmark_era(&quick->cache->retired_nodes);
    struct landmarks *landmarks = quick->landmarks;
    /* Those with a landmark go before the middle, and the others after it. */
    struct search searches[2 * QUICK_SLICE];
    struct search *const middle = searches + QUICK_SLICE;
    struct search *first = middle;
    struct search *end = middle;
    for (places left = asked; left != 0; left &= left - 1) {
        lis_result *result = &results[first_place(left)];
        const uint64_t stamp = landmark_stamp(era, &result->address);
        const struct landmark *landmark = &landmarks->names[landmark_place(stamp)];
        /* A private address never leaves a landmark. */
        if (family == LIS_IPV4 && landmark->stamp == stamp) {
            __builtin_prefetch(landmark->addresses);
            __builtin_prefetch((const void *)landmark->of_24);
            first--;
            first->result = result;
            first->own_node = landmark->addresses;
            first->ahead[1].slot = landmark->of_24;
            first->ahead[2].slot = landmark->of_16;
        } else if (bits_are_private(bits_of(&result->address), family)) {
            asked ^= left & -left;
        } else {
            end++->result = result;
        }
    }
    find_slots(quick, middle, end, family, era);
    for (struct search *search = first; search < middle; search++) {
        search->ahead[0].slot = node_find(search->own_node, search->result->address.bytes[3]);
        __builtin_prefetch((const void *)search->ahead[0].slot);
    }
    for (const struct search *search = first; search < end; search++) {
        if (!complete(quick, search, family)) {
            asked ^= (places)1 << (search->result - results);
            /* Its landmark may lack a name that has been cached since. */
            if (family == LIS_IPV4 && slot_read(search->ahead[0].slot) != 0) {
                landmarks->names[landmark_place(landmark_stamp(era, &search->result->address))]
                    .stamp = 0;
            }
        }
    }
    return asked;
}

static __attribute__((noinline)) places answer_ipv4(const struct quick *quick, places asked,
                                                    lis_result *results)
{
    return answer_from_cache(quick, asked, results, LIS_IPV4);
}

static __attribute__((noinline)) places answer_ipv6(const struct quick *quick, places asked,
                                                    lis_result *results)
{
    return answer_from_cache(quick, asked, results, LIS_IPV6);
}

static places not_found_among(places some, const lis_result *results)
{
    places not_found = 0;
    for (; some != 0; some &= some - 1) {
        not_found |= results[first_place(some)].uris == NULL ? some & -some : 0;
    }
    return not_found;
}

places quick_answer(const struct quick *quick, const lis_text *texts, size_t count,
                    lis_result *results)
{
    places ipv4 = address_start_results(texts, count, results);
    places ipv6 = 0;
    for (places left = places_before(count) & ~ipv4; left != 0; left &= left - 1) {
        lis_result *result = &results[first_place(left)];
        if (result->address.family == 0) {
            result->text = text_trim(result->text);
            result->plain_text = false;
            result->reason = (uint8_t)address_parse_spelling(result->text, &result->address);
        } else {
            address_unmap(&result->address);
        }
        ipv4 |= result->address.family == LIS_IPV4 ? left & -left : 0;
        ipv6 |= result->address.family == LIS_IPV6 ? left & -left : 0;
    }
    if (!quick->usable) {
        return 0;
    }
    const places overridden =
        quick->tables[TABLE_OVERRIDE] != NULL
            ? quick_answer_from_table(quick, TABLE_OVERRIDE, ipv4 | ipv6, results)
            : 0;
    const places cached = (ipv4 != 0 ? answer_ipv4(quick, ipv4 & ~overridden, results) : 0) |
                          (ipv6 != 0 ? answer_ipv6(quick, ipv6 & ~overridden, results) : 0);
    /* Only a definite no falls back here. A failure takes the walk, which marks it degraded. */
    if (quick->tables[TABLE_FALLBACK] != NULL) {
        quick_answer_from_table(quick, TABLE_FALLBACK, not_found_among(cached, results), results);
    }
    return overridden | cached;
}
