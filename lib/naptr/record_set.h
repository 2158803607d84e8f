/* The records of one name, with the usable ones ready for the walk. A set is reference-counted,
 * and only the cache's own fields ever change. Names that have the same records share one. */
#ifndef LIS_NAPTR_RECORD_SET_H
#define LIS_NAPTR_RECORD_SET_H

#include "base/chains.h"
#include "naptr/name.h"
#include "naptr/policy.h"

#include <stdatomic.h>

/* A usable record: a URI, or else a name to follow. */
struct lead {
    lis_text uri;
    struct dns_name target;
};

struct record_set {
    const lis_uris *uris; /* of its own terminal records; NULL when it has none */
    bool delegates;
    bool is_alias;
    bool unreadable; /* a record is malformed and none is usable, so the name may have a LIS */
    size_t lead_count;
    const uint8_t *records; /* in the canonical form of message.h */
    size_t records_length;
    size_t bytes;

    /* Used by the cache alone, under its lock. */
    struct chained chained;
    uint64_t serial;
    uint32_t id;
    size_t slot_count;

    atomic_size_t references;
    struct lead leads[];
};

/* With one reference. NULL when out of memory. */
struct record_set *record_set_new(const struct policy *policy, const struct hash_key *key,
                                  const uint8_t *records, size_t length);

/* Both take NULL. */
struct record_set *record_set_retain(struct record_set *set);
void record_set_release(struct record_set *set);

#endif
