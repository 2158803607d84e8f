/* Turns entries that may overlap into the places where the answer changes, so that a look-up needs
 * to find only the last such place. Nothing here is kept after a call. */
#ifndef LIS_ASN_FLATTEN_H
#define LIS_ASN_FLATTEN_H

#include "lisfind_asn.h"
#include "table/range.h"

struct asn_entry {
    struct range range;
    const lis_as *as; /* NULL: its file knows no AS here */
    uint32_t order;   /* of adding */
    uint8_t file;
    bool is_ipv6;
};

/* From `start` on, addresses are in this AS, or in none. False stops the flattening. */
typedef bool (*asn_change_fn)(void *context, struct bits start, const lis_as *as);

/* Takes one family's entries, sorted by their first address. The first change is at address zero.
 * False when out of memory, or stopped. */
bool asn_flatten(const struct asn_entry *entries, size_t count, asn_change_fn on_change,
                 void *context);

#endif
