/* One copy of each list of URIs in a table, as a million rows may name only a few LISs.
 *
 * All zero is an empty pool. It holds its lists until uri_pool_destroy. */
#ifndef LIS_TABLE_URI_POOL_H
#define LIS_TABLE_URI_POOL_H

#include "lisfind.h"

struct uri_pool {
    void *tree;
};

/* NULL when out of memory. */
const lis_uris *uri_pool_get(struct uri_pool *pool, const lis_text *uris, size_t count);
void uri_pool_destroy(struct uri_pool *pool);

#endif
