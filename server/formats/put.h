/* Copies for the writers' inner loops. Each returns the end of what it put, and may write up to
 * PUT_SLACK bytes beyond that, so that the processor can move whole words and vectors. */
#ifndef FORMATS_PUT_H
#define FORMATS_PUT_H

#include "lisfind.h"

#include <endian.h>
#include <string.h>

enum { PUT_SLACK = 64, LONGEST_NUMBER = 10 };

#define PUT_LITERAL(out, literal) ((char *)mempcpy(out, literal, sizeof(literal) - 1))

/* Reads nothing outside the text. */
static inline char *put_text(char *out, lis_text text)
{
    const size_t length = text.length;
    if (length >= 8 && length <= 16) {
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
static inline char *put_padded(char *out, lis_text text)
{
    size_t done = 0;
    do {
        memcpy(out + done, text.data + done, PUT_SLACK);
        done += PUT_SLACK;
    } while (done < text.length);
    return out + text.length;
}

/* The eight decimal digits of a number below 10^8, one a byte, the first in the lowest. Each step
 * halves every lane at once, dividing by a multiplication. */
static inline uint64_t eight_digits(uint32_t number)
{
    const uint64_t fours = number / 10000 | (uint64_t)(number % 10000) << 32;
    const uint64_t hundreds = (fours * 10486 >> 20) & 0x0000007F0000007FU;
    const uint64_t twos = hundreds | (fours - 100 * hundreds) << 16;
    const uint64_t tens = (twos * 103 >> 10) & 0x000F000F000F000FU;
    return tens | (twos - 10 * tens) << 8;
}

static inline char *put_digits(char *out, uint64_t digits, unsigned skipped)
{
    const uint64_t characters = htole64((digits + 0x3030303030303030U) >> 8 * skipped);
    memcpy(out, &characters, sizeof characters);
    return out + 8 - skipped;
}

static inline char *put_short_number(char *out, uint32_t number)
{
    const uint64_t digits = eight_digits(number);
    return put_digits(out, digits, (unsigned)__builtin_ctzll(digits | UINT64_C(1) << 56) / 8);
}

/* No branch depends on the number's width, which varies at random among TTLs. */
static inline char *put_number(char *out, uint32_t number)
{
    const uint32_t nine_digits = 100000000;
    if (number < nine_digits) {
        return put_short_number(out, number);
    }
    out = put_short_number(out, number / nine_digits);
    return put_digits(out, eight_digits(number % nine_digits), 0);
}

#endif
