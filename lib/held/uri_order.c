#include "held/uri_order.h"

#include <stdlib.h>

const lis_uris *held_uris_with_first(const lis_uris *list, size_t first)
{
    if (first == 0) {
        return lis_uris_retain(list);
    }
    lis_text *uris = calloc(list->count, sizeof *uris);
    if (uris == NULL) {
        return NULL;
    }
    for (size_t i = 0; i < list->count; i++) {
        uris[i == first ? 0 : i < first ? i + 1 : i] = list->uris[i];
    }
    const lis_uris *moved = lis_uris_new(uris, list->count);
    free(uris);
    return moved;
}
