/* Copies for the writers' inner loops. Each returns the end of what it put, and may write up to
 * PUT_SLACK bytes beyond that, so that the processor can move whole words and vectors. */
#ifndef LISFIND_FORMATS_WRITE_PUT_H
#define LISFIND_FORMATS_WRITE_PUT_H

#include "lisfind.h"

#include <endian.h>
#include <string.h>

enum { PUT_SLACK = 64, LONGEST_NUMBER = 10 };

#define PUT_INLINE __attribute__((always_inline)) static inline
#define PUT_LITERAL(out, literal) ((char *)mempcpy(out, literal, sizeof(literal) - 1))

/* Reads nothing outside the text. */
PUT_INLINE char *put_text(char *out, lis_text text)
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
PUT_INLINE char *put_padded(char *out, lis_text text)
{
    size_t done = 0;
    do {
        memcpy(out + done, text.data + done, PUT_SLACK);
        done += PUT_SLACK;
    } while (done < text.length);
    return out + text.length;
}

/* The digits of each number below 1000, with leading zeros, the first in the lowest byte. */
extern const uint32_t three_digits[1000];

char *put_long_number(char *out, uint32_t number);

/* Does not branch on the number of digits, which the processor cannot predict for TTLs. */
PUT_INLINE char *put_number(char *out, uint32_t number)
{
    if (number > 99999) {
        return put_long_number(out, number);
    }
    const unsigned width = 1U + (number > 9) + (number > 99) + (number > 999) + (number > 9999);
    const uint64_t six = three_digits[number / 1000] | (uint64_t)three_digits[number % 1000] << 24;
    const uint64_t characters = htole64(six >> 8 * (6 - width));
    memcpy(out, &characters, sizeof characters);
    return out + width;
}

#endif
