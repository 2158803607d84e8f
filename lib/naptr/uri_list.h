/* What the library needs of lis_uris beyond the public calls. A list is one immutable, counted
 * allocation that holds each URI and the JSON rendered from them. */
#ifndef LIS_NAPTR_URI_LIST_H
#define LIS_NAPTR_URI_LIST_H

#include "lisfind.h"

/* The most URIs taken from one name and its delegations. It keeps the search for repeats short. */
enum { MAX_URIS = 256 };

/* Appends unless the URI is there already. */
void uris_add_distinct(lis_text *uris, size_t *count, lis_text uri);

size_t uris_allocated_bytes(const lis_uris *uris);

/* Asks the processor to load the list's JSON before a writer reads it. Takes NULL. */
static inline void uris_prefetch(const lis_uris *uris)
{
    /* With no branch, which the processor could not predict. A prefetch of NULL would be slow. */
    enum { LINE = 64, LINES = 3 };
    static const char nothing[LINES * LINE];
    const char *start = uris != NULL ? (const char *)uris : nothing;
    for (size_t i = 0; i < LINES; i++) {
        __builtin_prefetch(start + i * LINE);
    }
}

#endif
