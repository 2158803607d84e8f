/* Copies for the writers' inner loops. Each returns the end of what it put, and may write up to
 * PUT_SLACK bytes beyond that, so that the processor can move whole words and vectors. Call
 * put_prepare once before any of them. */
#ifndef LISFIND_FORMATS_WRITE_PUT_H
#define LISFIND_FORMATS_WRITE_PUT_H

#include "lisfind.h"

#include <endian.h>
#include <string.h>

enum { PUT_SLACK = 64, LONGEST_NUMBER = 10 };

#define PUT_INLINE __attribute__((always_inline)) static inline
#define PUT_LITERAL(out, literal) ((char *)mempcpy(out, literal, sizeof(literal) - 1))

/* The same in one store, for a literal of 9 to 16 bytes. */
#define PUT_KEY(out, literal)                                                                      \
    ((char *)memcpy(out, literal "\0\0\0\0\0\0\0", 16) + sizeof(literal) - 1)

/* One store where the processor has vectors this wide, and else two. */
typedef char wide_vector __attribute__((vector_size(32), aligned(1), may_alias));

PUT_INLINE void copy_wide(char *out, const char *text)
{
    *(wide_vector *)out = *(const wide_vector *)text;
}

/* Likewise for a literal of 17 to 32 bytes. */
#define PUT_LONG_KEY(out, literal)                                                                 \
    (copy_wide(out, literal "\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0"), (out) + sizeof(literal) - 1)

/* Reads nothing outside the text. */
PUT_INLINE char *put_text(char *out, lis_text text)
{
    const size_t length = text.length;
    if (__builtin_expect(length >= 8 && length <= 16, 1)) {
        memcpy(out, text.data, 8);
        memcpy(out + length - 8, text.data + length - 8, 8);
    } else if (length > 16 && length <= 48) {
        const size_t middle = length / 2 - 8;
        memcpy(out, text.data, 16);
        memcpy(out + middle, text.data + middle, 16);
        memcpy(out + length - 16, text.data + length - 16, 16);
    } else if (length > 0) {
        memcpy(out, text.data, length);
    }
    return out + length;
}

/* For text that may be read PUT_SLACK bytes past its end. */
PUT_INLINE char *put_padded(char *out, lis_text text)
{
    /* One URI and two take the same steps, as the processor could not predict which comes next. */
    const size_t wide = sizeof(wide_vector);
    size_t done = text.length < 2 * wide ? text.length : 2 * wide;
    copy_wide(out, text.data);
    copy_wide(out + wide, text.data + wide);
    do {
        copy_wide(out + done, text.data + done);
        done += wide;
    } while (__builtin_expect(done < text.length, 0));
    return out + text.length;
}

/* A text of up to four bytes. */
typedef struct digits {
    char text[4];
    uint32_t length;
} digits;

/* Numbers are put in parts from these tables, with no branch on their width, which the processor
 * could not predict. In a table of two halves, the second has the leading zeros. */
extern digits thousands_text[100];   /* "" for 0 */
extern digits units_text[2 * 1000];  /* "7", "007" */
extern digits octet_text[256];       /* "7." */
extern digits high_hex_text[256];    /* "" for 0 */
extern digits low_hex_text[2 * 256]; /* "7:", "07:" */
extern digits length_text[65];       /* "/24" */
extern uint64_t length_masks[65];    /* in network order */

void put_prepare(void);

PUT_INLINE char *put_digits(char *out, const digits *entry)
{
    memcpy(out, entry->text, sizeof entry->text);
    return out + entry->length;
}

char *put_long_number(char *out, uint32_t number);

PUT_INLINE char *put_number(char *out, uint32_t number)
{
    if (__builtin_expect(number > 99999, 0)) {
        return put_long_number(out, number);
    }
    const size_t thousands = number / 1000;
    const size_t units = thousands != 0 ? number - 1000 * thousands + 1000 : number;
    return put_digits(put_digits(out, &thousands_text[thousands]), &units_text[units]);
}

/* The first 64 bits of an IPv6 address, the first byte lowest. The longest run of zero groups is
 * the one at the end, so that is where "::" stands (RFC 5952). */
PUT_INLINE char *put_ipv6_network(char *out, uint64_t bits)
{
    if (bits == 0) {
        return PUT_LITERAL(out, "::");
    }
#pragma GCC unroll 4
    for (unsigned group = 0; group < 4 && bits != 0; group++, bits >>= 16) {
        const size_t high = bits & 0xFF;
        const size_t low = (bits >> 8 & 0xFF) + ((high + 0xFF) & 0x100);
        out = put_digits(put_digits(out, &high_hex_text[high]), &low_hex_text[low]);
    }
    return PUT_LITERAL(out, ":");
}

/* The text of lis_prefix_format, with fewer instructions for the usual prefixes. */
PUT_INLINE char *put_prefix(char *out, const lis_address *address, size_t length)
{
    if (__builtin_expect(length > 64, 0)) {
        return out + lis_prefix_format(address, (unsigned)length, out);
    }
    uint64_t bits = 0;
    memcpy(&bits, address->bytes, sizeof bits);
    bits = le64toh(bits & length_masks[length]);
    if (__builtin_expect(address->family == LIS_IPV4, 1)) {
        out = put_digits(out, &octet_text[bits & 0xFF]);
        out = put_digits(out, &octet_text[bits >> 8 & 0xFF]);
        out = put_digits(out, &octet_text[bits >> 16 & 0xFF]);
        out = put_digits(out, &octet_text[(uint32_t)bits >> 24]) - 1;
    } else {
        out = put_ipv6_network(out, bits);
    }
    return put_digits(out, &length_text[length]);
}

#endif
