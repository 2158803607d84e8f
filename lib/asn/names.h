/* One lis_as for each number and name, with its output rendered once.
 *
 * All zero is an empty set. It owns every lis_as until as_names_destroy. */
#ifndef LIS_ASN_NAMES_H
#define LIS_ASN_NAMES_H

#include "lisfind_asn.h"

/* Enough that a tree has a handful of all the ASes that exist. In one deep tree, every level
 * would be a cache miss. */
enum { AS_TREES = 1 << 14 };

struct as_names {
    void *trees[AS_TREES]; /* by the low bits of the number */
    size_t bytes;
};

/* The name may be any bytes; those that are no UTF-8 are read as Latin-1. NULL without memory. */
const lis_as *as_names_get(struct as_names *names, uint32_t number, lis_text name);
/* The AS itself or, if it has no name, one of its number that has. Takes NULL. */
const lis_as *as_names_best(const struct as_names *names, const lis_as *as);
void as_names_destroy(struct as_names *names);

#endif
