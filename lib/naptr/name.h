/* The DNS names that discovery asks. A reverse name of RFC 7216 is always held as an address
 * prefix, even when a delegation led to it, so that equal names compare equal. Any other name
 * borrows its wire form, in lower case. */
#ifndef LIS_NAPTR_NAME_H
#define LIS_NAPTR_NAME_H

#include "address/bits.h"
#include "base/hash.h"

enum { WIRE_NAME_SIZE = 255, NAME_TEXT_SIZE = 1025 };

/* Private addresses have resolvers and cache entries of their own. */
enum view { VIEW_PUBLIC, VIEW_PRIVATE, VIEW_COUNT };

struct dns_name {
    struct bits bits;    /* the prefix, or the hash of `wire` */
    const uint8_t *wire; /* NULL for a prefix */
    uint8_t length;      /* of the prefix in bits, or of `wire` in bytes */
    uint8_t family;
    uint8_t view;
};

static inline struct dns_name name_of_prefix(struct bits address, unsigned family, unsigned length,
                                             unsigned view)
{
    return (struct dns_name){bits_masked(address, length), NULL, (uint8_t)length, (uint8_t)family,
                             (uint8_t)view};
}

static inline bool name_equals(const struct dns_name *a, const struct dns_name *b)
{
    return bits_equal(a->bits, b->bits) && a->length == b->length && a->family == b->family &&
           a->view == b->view && (a->wire == b->wire || memcmp(a->wire, b->wire, a->length) == 0);
}

static inline uint64_t name_hash(const struct hash_key *key, const struct dns_name *name)
{
    return hash_pair(key, name->bits.high, name->bits.low ^ name->length);
}

/* `wire` has passed wire_length and is in lower case. */
struct dns_name name_of_wire(const struct hash_key *key, const uint8_t *wire, size_t length);

size_t name_to_wire(const struct dns_name *name, uint8_t wire[WIRE_NAME_SIZE]);

/* Absolute, with zone file escapes. */
void wire_to_text(const uint8_t *wire, char text[NAME_TEXT_SIZE]);

/* The length of the uncompressed name that `bytes` start with, or 0 if they start with none. */
size_t wire_length(const uint8_t *bytes, size_t available);

/* Reads a host-style domain name into lower case. Returns its length, or 0 if it is none. */
size_t wire_of_domain(lis_text domain, uint8_t wire[WIRE_NAME_SIZE]);

#endif
