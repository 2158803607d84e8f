/* The hot path for an address whose names must each be found in the cache. */
#include "discovery/quick_parts.h"
#include "naptr/uri_list.h"

enum {
    /* The names of the longest three prefixes are many, so they are fetched ahead. Those of shorter
     * prefixes are few, and likely in the processor's cache. */
    FETCHED_AHEAD = 3,
    MAX_HOPS = 4 /* behind one name; more take the full walk */
};

struct search {
    lis_result *result;
    struct node *nodes[FETCHED_AHEAD];
    cache_slot *slots[FETCHED_AHEAD];
};

/* The slots that a result rests on. */
struct trail {
    uint64_t common;    /* the bits that they all have */
    uint64_t soonest;   /* the one that expires first */
    ticks steady_until; /* of those that its landmark would rest on */
};

static inline void trail_add(struct trail *trail, uint64_t word, const struct cache *cache)
{
    trail->common &= word;
    trail->soonest = least(trail->soonest, word);
    trail->steady_until = (ticks)least(trail->steady_until, cache_steady_until(cache, word));
}

/* Where a name's delegations lead. NULL when that takes the full walk. */
static __attribute__((noinline)) const struct set_entry *
follow(const struct quick *quick, const struct set_entry *entry, struct trail *trail)
{
    for (size_t hops = 0;
         entry->final_uris == NULL && entry->set != NULL && entry->set->lead_count > 0; hops++) {
        const uint64_t word =
            entry->set->lead_count == 1 && hops < MAX_HOPS
                ? use_slot(cache_find(quick->cache, &entry->set->leads[0].target), quick->now)
                : 0;
        if (word == 0) {
            return NULL;
        }
        trail_add(trail, word, quick->cache);
        entry = &quick->cache->sets[slot_id(word)];
    }
    return entry;
}

FOR_ONE_FAMILY void leave_landmark(const struct quick *quick, const struct search *search,
                                   struct trail trail, unsigned family)
{
    const lis_result *result = search->result;
    /* The one /56 with both public addresses and a private one, which is ::1. */
    if (family == LIS_IPV6 && bits_of(&result->address).high >> 8 == 0) {
        return;
    }
    const uint64_t stamp = landmark_stamp(quick->cache_era, &result->address, family);
    struct node *node = search->nodes[levels_below_landmark(family) - 1];
    struct landmark *landmark = landmarks_at(quick->landmarks, stamp, family);
    if (family == LIS_IPV6 && landmark->stamp != stamp) {
        landmark[1] = landmark[0];
    }
    *landmark =
        (struct landmark){.stamp = stamp,
                          .node = node,
                          .uris = result->uris,
                          .expiry = slot_expiry(trail.soonest),
                          .margin = (uint16_t)(slot_expiry(trail.soonest) - trail.steady_until),
                          .prefix_length = result->prefix_length,
                          .is_secure = (trail.common & SLOT_SECURE) != 0};
    if (family == LIS_IPV4 && node->capacity == DENSE) {
        landmark->slots = node_slots(node);
        landmark->is_dense = true;
    }
}

FOR_ONE_FAMILY bool complete(const struct quick *quick, const struct search *search,
                             unsigned family)
{
    const struct cache *cache = quick->cache;
    const lis_address *address = &search->result->address;
    const struct trail empty = {UINT64_MAX, UINT64_MAX, UINT32_MAX};
    struct trail trail = empty;
    struct trail below = empty;
    const lis_uris *uris = NULL;
    uint8_t length = LIS_NO_PREFIX;
#pragma GCC unroll 5
    for (size_t level = 0; level < family_level_count(family); level++) {
        if (level == levels_below_landmark(family)) {
            below = trail;
            trail = empty;
        }
        cache_slot *slot =
            level < FETCHED_AHEAD
                ? search->slots[level]
                : slot_in(cache_find_node(cache, key_at(address, family, level), NULL), address,
                          family, level);
        const uint64_t word = use_slot(slot, quick->now);
        if (word == 0) {
            return false;
        }
        trail_add(&trail, word, cache);
        if (slot_id(word) < FIRST_SET_ID) {
            continue;
        }
        const struct set_entry *entry = &cache->sets[slot_id(word)];
        if (entry->final_uris == NULL) {
            struct trail longer = trail; /* so that the usual one stays in registers */
            if ((entry = follow(quick, entry, &longer)) == NULL) {
                return false;
            }
            trail = longer;
        }
        if ((uris = entry->final_uris) != NULL) {
            length = family_levels(family)[level];
            break;
        }
    }
    const uint64_t common = below.common & trail.common;
    if ((~common & quick->required) != 0) {
        return false;
    }
    uris_prefetch(uris);
    conclude(search->result, uris, length, (common & SLOT_SECURE) != 0,
             seconds_in(slot_expiry(least(below.soonest, trail.soonest)) - quick->now));
    const bool is_shared =
        uris == NULL || length <= family_levels(family)[levels_below_landmark(family)];
    if (is_shared && trail.steady_until > quick->now) {
        leave_landmark(quick, search, trail, family);
    }
    return true;
}

FOR_ONE_FAMILY uint64_t hash_at(const struct cache *cache, const struct search *search,
                                unsigned family, size_t level)
{
    return cache_hash(cache, key_at(&search->result->address, family, level));
}

FOR_ONE_FAMILY void fetch_slot(const struct cache *cache, struct search *search, unsigned family,
                               size_t level)
{
    const lis_address *address = &search->result->address;
    search->nodes[level] =
        checked_node(cache, search->nodes[level], key_at(address, family, level));
    search->slots[level] = slot_in(search->nodes[level], address, family, level);
    if (search->slots[level] != NULL) {
        __builtin_prefetch((const void *)search->slots[level]);
    }
}

FOR_ONE_FAMILY places answer(const struct quick *quick, places asked, lis_result *results,
                             unsigned family)
{
    const struct cache *cache = quick->cache;
    struct search searches[QUICK_SLICE];
    struct search *end = searches;
    for (; asked != 0; asked &= asked - 1) {
        end->result = &results[first_place(asked)];
        if (!bits_are_private(bits_of(&end->result->address), family)) {
            fetch_entry(cache, hash_at(cache, end++, family, 0));
        }
    }
    for (struct search *search = searches; search < end; search++) {
        search->nodes[0] = fetch_likely_node(cache, hash_at(cache, search, family, 0));
        if (family == LIS_IPV6) {
            fetch_entry(cache, hash_at(cache, search, family, 1));
        }
    }
    for (struct search *search = searches; search < end; search++) {
        fetch_slot(cache, search, family, 0);
    }
    for (struct search *search = searches; search < end;) {
        /* An address that was never asked stops here. */
        if (slot_read(search->slots[0]) == 0) {
            *search = *--end;
            continue;
        }
#pragma GCC unroll 2
        for (size_t level = 1; level < FETCHED_AHEAD; level++) {
            search->nodes[level] = fetch_likely_node(cache, hash_at(cache, search, family, level));
        }
        search++;
    }
    for (struct search *search = searches; search < end; search++) {
#pragma GCC unroll 2
        for (size_t level = 1; level < FETCHED_AHEAD; level++) {
            fetch_slot(cache, search, family, level);
        }
    }
    places answered = 0;
    for (const struct search *search = searches; search < end; search++) {
        if (complete(quick, search, family)) {
            answered |= (places)1 << (search->result - results);
        }
    }
    return answered;
}

places quick_answer_by_search(const struct quick *quick, unsigned family, places asked,
                              lis_result *results)
{
    return family == LIS_IPV4 ? answer(quick, asked, results, LIS_IPV4)
                              : answer(quick, asked, results, LIS_IPV6);
}
