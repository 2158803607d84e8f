#include "table/uri_pool.h"

#include <search.h>
#include <string.h>

static int compare_lists(const void *left, const void *right)
{
    const lis_uris *a = left;
    const lis_uris *b = right;
    int order = (a->count > b->count) - (a->count < b->count);
    for (size_t i = 0; order == 0 && i < a->count; i++) {
        const lis_text x = a->uris[i];
        const lis_text y = b->uris[i];
        order = x.length == y.length  ? memcmp(x.data, y.data, x.length)
                : x.length > y.length ? 1
                                      : -1;
    }
    return order;
}

const lis_uris *uri_pool_get(struct uri_pool *pool, const lis_text *uris, size_t count)
{
    const lis_uris wanted = {.count = count, .uris = uris};
    const lis_uris *const *known = tfind(&wanted, &pool->tree, compare_lists);
    if (known != NULL) {
        return *known;
    }
    const lis_uris *list = lis_uris_new(uris, count);
    if (list != NULL && tsearch(list, &pool->tree, compare_lists) == NULL) {
        lis_uris_release(list);
        return NULL;
    }
    return list;
}

static void release_list(void *list)
{
    lis_uris_release(list);
}

void uri_pool_destroy(struct uri_pool *pool)
{
    tdestroy(pool->tree, release_list);
    pool->tree = NULL;
}
