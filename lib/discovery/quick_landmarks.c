/* The hot path for an address with a landmark, whose longer names have no records. */
#include "discovery/quick_parts.h"
#include "naptr/uri_list.h"

struct sighting {
    lis_result *result;
    struct landmark *landmark;
    union {
        uint64_t stamp;    /* that the landmark must have */
        cache_slot *below; /* then the slot of the name just below it, or NULL */
    };
    union { /* of an IPv6 address's own name */
        uint64_t hash;
        struct node *node; /* a pass later */
    } own;
};

FOR_ONE_FAMILY bool has_slots_at_hand(const struct landmark *landmark, unsigned family)
{
    return family == LIS_IPV4 && landmark->is_dense;
}

/* Says whether the landmark holds. */
FOR_ONE_FAMILY bool fetch_node(struct sighting *sighting, ticks now, unsigned family)
{
    const struct landmark *landmark = sighting->landmark =
        landmark_among(sighting->landmark, sighting->stamp, family);
    if (landmark->stamp != sighting->stamp || landmark->expiry <= now + landmark->margin) {
        return false;
    }
    if (has_slots_at_hand(landmark, family)) {
        __builtin_prefetch(
            (const void *)&landmark->slots[branch_at(&sighting->result->address, family, 0)]);
    } else {
        __builtin_prefetch(landmark->node);
        __builtin_prefetch((const char *)landmark->node + (family == LIS_IPV4 ? 64 : 0));
    }
    return true;
}

/* NULL unless the landmark's prefix is really the address's. */
FOR_ONE_FAMILY cache_slot *slot_below(const struct sighting *sighting, unsigned family)
{
    const struct landmark *landmark = sighting->landmark;
    const lis_address *address = &sighting->result->address;
    const size_t level = levels_below_landmark(family) - 1;
    if (has_slots_at_hand(landmark, family)) {
        return &landmark->slots[branch_at(address, family, level)];
    }
    return family == LIS_IPV4 || bits_equal(landmark->node->key, key_at(address, family, level))
               ? node_find(landmark->node, branch_at(address, family, level))
               : NULL;
}

static inline bool says_no(uint64_t word)
{
    return word != 0 && slot_id(word) < FIRST_SET_ID;
}

FOR_ONE_FAMILY bool complete(const struct quick *quick, const struct sighting *sighting,
                             unsigned family)
{
    const lis_address *address = &sighting->result->address;
    const struct landmark *landmark = sighting->landmark;
    uint64_t own = UINT64_MAX;
    if (family == LIS_IPV6) {
        struct node *node =
            checked_node(quick->cache, sighting->own.node, key_at(address, family, 0));
        own = use_slot(slot_in(node, address, family, 0), quick->now);
        if (!says_no(own)) {
            return false;
        }
    }
    const uint64_t below =
        use_slot(family == LIS_IPV4 ? slot_below(sighting, family) : sighting->below, quick->now);
    if (!says_no(below) || (~(own & below) & quick->required) != 0) {
        return false;
    }
    const ticks expiry = (ticks)least(slot_expiry(least(own, below)), landmark->expiry);
    uris_prefetch(landmark->uris);
    conclude(sighting->result, landmark->uris, landmark->prefix_length,
             landmark->is_secure & ((own & below & SLOT_SECURE) != 0),
             seconds_in(expiry - quick->now));
    return true;
}

/* The addresses of one family that may still be answered. */
struct party {
    struct sighting *first;
    struct sighting *end;
};

FOR_ONE_FAMILY struct party fetch_landmarks(const struct quick *quick, places asked,
                                            lis_result *results, struct sighting *first,
                                            unsigned family)
{
    struct sighting *end = first;
    for (; asked != 0; asked &= asked - 1, end++) {
        end->result = &results[first_place(asked)];
        end->stamp = landmark_stamp(quick->cache_era, &end->result->address, family);
        end->landmark = landmarks_at(quick->landmarks, end->stamp, family);
        __builtin_prefetch(end->landmark);
        if (family == LIS_IPV6) {
            __builtin_prefetch(&end->landmark[1].prefix_length);
            end->own.hash = cache_hash(quick->cache, key_at(&end->result->address, family, 0));
            fetch_entry(quick->cache, end->own.hash);
        }
    }
    return (struct party){first, end};
}

/* Returns those that leave the party, as they have no landmark. */
FOR_ONE_FAMILY places fetch_nodes(const struct quick *quick, struct party *party,
                                  const lis_result *results, unsigned family)
{
    places declined = 0;
    for (struct sighting *sighting = party->first; sighting < party->end;) {
        if (__builtin_expect(!fetch_node(sighting, quick->now, family), false)) {
            declined |= (places)1 << (sighting->result - results);
            *sighting = *--party->end;
            continue;
        }
        if (family == LIS_IPV6) {
            sighting->own.node = fetch_likely_node(quick->cache, sighting->own.hash);
        }
        sighting++;
    }
    return declined;
}

static inline void fetch_ipv6_slots(struct party party)
{
    for (struct sighting *sighting = party.first; sighting < party.end; sighting++) {
        if ((sighting->below = slot_below(sighting, LIS_IPV6)) != NULL) {
            __builtin_prefetch((const void *)sighting->below);
        }
    }
}

/* Returns those that it could not complete. */
FOR_ONE_FAMILY places complete_all(const struct quick *quick, struct party party,
                                   const lis_result *results, unsigned family)
{
    places declined = 0;
    for (const struct sighting *sighting = party.first; sighting < party.end; sighting++) {
        if (__builtin_expect(!complete(quick, sighting, family), false)) {
            declined |= (places)1 << (sighting->result - results);
        }
    }
    return declined;
}

places quick_answer_from_landmarks(const struct quick *shared, places ipv4, places ipv6,
                                   lis_result *results)
{
    /* A copy, which no store to a result can be thought to change. */
    const struct quick quick = *shared;
    struct sighting sightings[QUICK_SLICE];
    /* The families take turns, so that each one's loads arrive while the other is worked on. */
    struct party of_ipv6 = fetch_landmarks(&quick, ipv6, results, sightings, LIS_IPV6);
    struct party of_ipv4 = fetch_landmarks(&quick, ipv4, results, of_ipv6.end, LIS_IPV4);
    places declined = fetch_nodes(&quick, &of_ipv6, results, LIS_IPV6);
    declined |= fetch_nodes(&quick, &of_ipv4, results, LIS_IPV4);
    fetch_ipv6_slots(of_ipv6);
    declined |= complete_all(&quick, of_ipv4, results, LIS_IPV4);
    declined |= complete_all(&quick, of_ipv6, results, LIS_IPV6);
    return (ipv4 | ipv6) & ~declined;
}
