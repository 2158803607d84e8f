/* An address as two integers, for masking and comparing. IPv4 fills the top 32 bits of `high`. */
#ifndef LIS_ADDRESS_BITS_H
#define LIS_ADDRESS_BITS_H

#include "lisfind.h"

#include <endian.h>
#include <string.h>

struct bits {
    uint64_t high;
    uint64_t low;
};

static inline unsigned family_width(unsigned family)
{
    return family == LIS_IPV4 ? 32 : 128;
}

/* The prefix lengths that RFC 7216 asks, longest first, ending in 0. */
static inline const uint8_t *family_levels(unsigned family)
{
    static const uint8_t ipv4[] = {32, 24, 16, 0};
    static const uint8_t ipv6[] = {128, 64, 56, 48, 32, 0};
    return family == LIS_IPV4 ? ipv4 : ipv6;
}

static inline size_t family_level_count(unsigned family)
{
    return family == LIS_IPV4 ? 3 : 5;
}

static inline bool family_has_level(unsigned family, unsigned length)
{
    return length > 0 && length <= 128 && strchr((const char *)family_levels(family), (int)length);
}

static inline struct bits bits_of(const lis_address *address)
{
    uint64_t high;
    uint64_t low;
    memcpy(&high, address->bytes, sizeof high);
    memcpy(&low, address->bytes + sizeof high, sizeof low);
    return (struct bits){be64toh(high), be64toh(low)};
}

static inline lis_address bits_to_address(struct bits bits, unsigned family)
{
    lis_address address = {.family = (uint8_t)family};
    const uint64_t words[2] = {htobe64(bits.high), htobe64(bits.low)};
    memcpy(address.bytes, words, sizeof words);
    return address;
}

static inline struct bits bits_masked(struct bits bits, unsigned length)
{
    if (length < 64) {
        return (struct bits){bits.high & ~(UINT64_MAX >> length), 0};
    }
    if (length < 128) {
        bits.low &= ~(UINT64_MAX >> (length - 64));
    }
    return bits;
}

static inline bool bits_equal(struct bits a, struct bits b)
{
    return a.high == b.high && a.low == b.low;
}

static inline uint8_t bits_byte(struct bits bits, unsigned index)
{
    return (uint8_t)((index < 8 ? bits.high : bits.low) >> (56 - 8 * (index % 8)));
}

/* The byte at `index` must be zero. */
static inline struct bits bits_with_byte(struct bits bits, unsigned index, uint8_t value)
{
    *(index < 8 ? &bits.high : &bits.low) |= (uint64_t)value << (56 - 8 * (index % 8));
    return bits;
}

static inline bool bits_are_private(struct bits bits, unsigned family)
{
    if (family == LIS_IPV4) {
        uint32_t top = (uint32_t)(bits.high >> 48);
        /* For each first octet, the second octets that are private. */
        static const struct {
            uint8_t first;
            uint16_t count;
        } private_octets[256] = {[10] = {0, 256},  [100] = {64, 64}, [127] = {0, 256},
                                 [169] = {254, 1}, [172] = {16, 16}, [192] = {168, 1}};
        return (uint8_t)(top - private_octets[top >> 8].first) < private_octets[top >> 8].count;
    }
    return bits.high >> 57 == 0xFC >> 1 || bits.high >> 54 == 0xFE80 >> 6 ||
           (bits.high == 0 && bits.low == 1);
}

#endif
