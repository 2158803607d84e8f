/* Finds an address's place in a sorted array in a few loads, where bisection takes twenty.
 *
 * The array has IPv4 items first, then IPv6, each by the address at which they start. The index
 * cuts a family's addresses into about as many equal buckets as there are items, and cuts a crowded
 * bucket again. It keeps no pointer to the array. Its owner calls index_destroy. */
#ifndef LIS_TABLE_INDEX_H
#define LIS_TABLE_INDEX_H

#include "table/range.h"

enum {
    INDEX_SLICE = 64,    /* addresses whose waits for memory overlap */
    MAX_BUCKET_ITEMS = 4 /* unless they all start in the same /64 */
};

struct index {
    struct index_node *nodes;
    uint32_t *buckets;
    size_t node_count, node_capacity;
    size_t bucket_count, bucket_capacity;
    size_t bounds[3]; /* IPv4 items lie from the first to the second, and IPv6 up to the third */
};

typedef struct bits (*index_start_fn)(const void *items, size_t position);

/* An address that is looked for. */
struct index_search {
    struct bits bits;
    uint32_t position; /* set by index_locate */
    bool is_ipv6;
    bool is_uneven; /* set when others in its IPv4 /24 may find something else */
};

static inline struct index_search index_search_for(const lis_address *address)
{
    return (struct index_search){.bits = bits_of(address), .is_ipv6 = address->family == LIS_IPV6};
}

/* False when out of memory. */
bool index_build(struct index *index, const void *items, index_start_fn start_of, size_t ipv4_count,
                 size_t count);
void index_destroy(struct index *index);
size_t index_bytes(const struct index *index);

/* Gives each of up to INDEX_SLICE searches a position at or just before its place. The caller can
 * then prefetch those items, before it calls index_finish for each. */
void index_locate(const struct index *index, struct index_search *searches, size_t count);

/* Whether an item starts inside an IPv4 address's /24, past its first address. `after` is from
 * index_finish. */
static inline bool index_splits_24(const struct index *index, const void *items,
                                   index_start_fn start_of, const struct index_search *search,
                                   size_t after)
{
    const uint64_t first = bits_masked(search->bits, 24).high;
    return (after > 0 && start_of(items, after - 1).high > first) ||
           (after < index->bounds[1] && bits_masked(start_of(items, after), 24).high == first);
}

/* The position after the last item that starts at or before the address. */
static inline size_t index_finish(const struct index *index, const void *items,
                                  index_start_fn start_of, const struct index_search *search)
{
    const size_t end = index->bounds[search->is_ipv6 + 1];
    size_t low = search->position;
    /* Counting has no branch that the processor could mispredict, and nearly always suffices. */
    if (low + MAX_BUCKET_ITEMS <= end) {
        for (size_t i = 0; i < MAX_BUCKET_ITEMS; i++) {
            low += start_of(items, search->position + i).high < search->bits.high;
        }
    }
    size_t high = low;
    for (size_t step = 1; high < end && !bits_less(search->bits, start_of(items, high));
         step *= 2) {
        low = high + 1;
        high = high + step < end ? high + step : end;
    }
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (bits_less(search->bits, start_of(items, middle))) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    return low;
}

#endif
