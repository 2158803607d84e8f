/* The hot path for an address with a landmark, whose longer names have no records. */
#include "discovery/quick_parts.h"
#include "naptr/uri_list.h"

struct visit {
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
FOR_ONE_FAMILY bool fetch_node(struct visit *visit, ticks now, unsigned family)
{
    const struct landmark *landmark = visit->landmark =
        landmark_among(visit->landmark, visit->stamp, family);
    if (landmark->stamp != visit->stamp || landmark->expiry <= now + landmark->margin) {
        return false;
    }
    if (has_slots_at_hand(landmark, family)) {
        __builtin_prefetch(
            (const void *)&landmark->slots[branch_at(&visit->result->address, family, 0)]);
    } else {
        __builtin_prefetch(landmark->node);
        __builtin_prefetch((const char *)landmark->node + (family == LIS_IPV4 ? 64 : 0));
    }
    return true;
}

/* NULL unless the landmark's prefix is really the address's. */
FOR_ONE_FAMILY cache_slot *slot_below(const struct visit *visit, unsigned family)
{
    const struct landmark *landmark = visit->landmark;
    const lis_address *address = &visit->result->address;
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

FOR_ONE_FAMILY bool complete(const struct quick *quick, const struct visit *visit, unsigned family)
{
    const lis_address *address = &visit->result->address;
    const struct landmark *landmark = visit->landmark;
    uint64_t own = UINT64_MAX;
    if (family == LIS_IPV6) {
        struct node *node = checked_node(quick->cache, visit->own.node, key_at(address, family, 0));
        own = use_slot(slot_in(node, address, family, 0), quick->now);
        if (!says_no(own)) {
            return false;
        }
    }
    const uint64_t below =
        use_slot(family == LIS_IPV4 ? slot_below(visit, family) : visit->below, quick->now);
    if (!says_no(below) || (~(own & below) & quick->required) != 0) {
        return false;
    }
    const ticks expiry = (ticks)least(slot_expiry(least(own, below)), landmark->expiry);
    uris_prefetch(landmark->uris);
    conclude(visit->result, landmark->uris, landmark->prefix_length,
             landmark->is_secure & ((own & below & SLOT_SECURE) != 0),
             seconds_in(expiry - quick->now));
    return true;
}

FOR_ONE_FAMILY places answer(const struct quick *shared, places asked, lis_result *results,
                             unsigned family)
{
    /* A copy, which no store to a result can be thought to change. */
    const struct quick quick = *shared;
    struct visit visits[QUICK_SLICE];
    struct visit *end = visits;
    for (places left = asked; left != 0; left &= left - 1, end++) {
        end->result = &results[first_place(left)];
        end->stamp = landmark_stamp(quick.cache_era, &end->result->address, family);
        end->landmark = landmarks_at(quick.landmarks, end->stamp, family);
        __builtin_prefetch(end->landmark);
        if (family == LIS_IPV6) {
            __builtin_prefetch(&end->landmark[1].prefix_length);
            end->own.hash = cache_hash(quick.cache, key_at(&end->result->address, family, 0));
            fetch_entry(quick.cache, end->own.hash);
        }
    }
    for (struct visit *visit = visits; visit < end;) {
        if (__builtin_expect(!fetch_node(visit, quick.now, family), false)) {
            asked ^= (places)1 << (visit->result - results);
            *visit = *--end;
            continue;
        }
        if (family == LIS_IPV6) {
            visit->own.node = fetch_likely_node(quick.cache, visit->own.hash);
        }
        visit++;
    }
    for (struct visit *visit = visits; family == LIS_IPV6 && visit < end; visit++) {
        if ((visit->below = slot_below(visit, family)) != NULL) {
            __builtin_prefetch((const void *)visit->below);
        }
    }
    for (const struct visit *visit = visits; visit < end; visit++) {
        if (__builtin_expect(!complete(&quick, visit, family), false)) {
            asked ^= (places)1 << (visit->result - results);
        }
    }
    return asked;
}

places quick_answer_from_landmarks(const struct quick *quick, unsigned family, places asked,
                                   lis_result *results)
{
    return family == LIS_IPV4 ? answer(quick, asked, results, LIS_IPV4)
                              : answer(quick, asked, results, LIS_IPV6);
}
