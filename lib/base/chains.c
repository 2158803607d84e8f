#include "base/chains.h"

#include <stdlib.h>

enum { FIRST_BUCKETS = 64 };

static void link_in(struct chains *chains, struct chained *item)
{
    struct chained **bucket = chains_bucket(chains, item->hash);
    item->next = *bucket;
    *bucket = item;
}

static bool resize(struct chains *chains, size_t size)
{
    struct chains resized = {calloc(size, sizeof(struct chained *)), size - 1, chains->count};
    if (resized.buckets == NULL) {
        return false;
    }
    for (size_t i = 0; chains->buckets != NULL && i <= chains->mask; i++) {
        for (struct chained *item = chains->buckets[i], *next; item != NULL; item = next) {
            next = item->next;
            link_in(&resized, item);
        }
    }
    free(chains->buckets);
    *chains = resized;
    return true;
}

bool chains_init(struct chains *chains)
{
    *chains = (struct chains){0};
    return resize(chains, FIRST_BUCKETS);
}

void chains_destroy(struct chains *chains)
{
    free(chains->buckets);
}

void chains_add(struct chains *chains, struct chained *item)
{
    if (++chains->count > chains->mask) {
        resize(chains, 2 * (chains->mask + 1));
    }
    link_in(chains, item);
}

void chains_remove(struct chains *chains, struct chained *item)
{
    struct chained **place = chains_bucket(chains, item->hash);
    while (*place != item) {
        place = &(*place)->next;
    }
    *place = item->next;
    chains->count--;
}
