/* An intrusive hash table with chaining. It owns only its buckets. The caller walks a chain and
 * compares keys. Adding cannot fail: without memory to grow, the chains get longer. */
#ifndef LIS_BASE_CHAINS_H
#define LIS_BASE_CHAINS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct chained {
    struct chained *next;
    uint64_t hash;
};

struct chains {
    struct chained **buckets;
    size_t mask;
    size_t count;
};

bool chains_init(struct chains *chains);
void chains_destroy(struct chains *chains);
void chains_add(struct chains *chains, struct chained *item);
void chains_remove(struct chains *chains, struct chained *item);

static inline struct chained **chains_bucket(const struct chains *chains, uint64_t hash)
{
    return &chains->buckets[hash >> 32 & chains->mask];
}

#endif
