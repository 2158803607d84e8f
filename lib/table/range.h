/* A range of addresses as two numbers. In an IPv4 range's `last`, the bits past the address are all
 * set, so that the same arithmetic serves both families. */
#ifndef LIS_TABLE_RANGE_H
#define LIS_TABLE_RANGE_H

#include "address/bits.h"
#include "base/error.h"

struct range {
    struct bits first;
    struct bits last;
};

static inline bool bits_less(struct bits a, struct bits b)
{
    return a.high != b.high ? a.high < b.high : a.low < b.low;
}

/* The end of the prefix of that length. */
static inline struct bits bits_filled(struct bits bits, unsigned length)
{
    const struct bits mask = bits_masked((struct bits){UINT64_MAX, UINT64_MAX}, length);
    return (struct bits){bits.high | ~mask.high, bits.low | ~mask.low};
}

/* Zero after the last address. */
static inline struct bits bits_next(struct bits bits)
{
    return (struct bits){bits.high + (bits.low == UINT64_MAX), bits.low + 1};
}

/* How many leading bits are the same. */
static inline unsigned bits_shared(struct bits a, struct bits b)
{
    if (a.high != b.high) {
        return (unsigned)__builtin_clzll(a.high ^ b.high);
    }
    return a.low != b.low ? 64 + (unsigned)__builtin_clzll(a.low ^ b.low) : 128;
}

static inline struct bits range_width(struct range range)
{
    return (struct bits){range.last.high - range.first.high - (range.last.low < range.first.low),
                         range.last.low - range.first.low};
}

static inline bool range_between(const lis_address *first, const lis_address *last,
                                 struct range *range, lis_error *error)
{
    const unsigned width = family_width(first->family);
    *range = (struct range){bits_masked(bits_of(first), width), bits_filled(bits_of(last), width)};
    if (first->family != last->family || (first->family != LIS_IPV4 && first->family != LIS_IPV6)) {
        error_set(error, "the range must be all IPv4 or all IPv6");
        return false;
    }
    if (bits_less(range->last, range->first)) {
        error_set(error, "the range ends before it starts");
        return false;
    }
    return true;
}

#endif
