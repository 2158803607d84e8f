/* Address to text. Every found result carries a prefix, so this avoids printf and copies in whole
 * words, past the end of the text. */
#include "address/bits.h"

struct decimal {
    char digits[3];
    uint8_t length;
};

#define WIDTH(n) ((n) >= 100 ? 3 : (n) >= 10 ? 2 : 1)
#define LEFT_ALIGNED(n) ((n) * ((n) >= 100 ? 1 : (n) >= 10 ? 10 : 100))
#define DIGIT(n, place) ('0' + LEFT_ALIGNED(n) / (place) % 10)
/* Versions of clang-format disagree on this line. */
/* clang-format off */
#define DECIMAL(n) {{DIGIT(n, 100), DIGIT(n, 10), DIGIT(n, 1)}, WIDTH(n)}
/* clang-format on */
#define FOUR(n) DECIMAL(n), DECIMAL((n) + 1), DECIMAL((n) + 2), DECIMAL((n) + 3)
#define SIXTEEN(n) FOUR(n), FOUR((n) + 4), FOUR((n) + 8), FOUR((n) + 12)
#define SIXTY_FOUR(n) SIXTEEN(n), SIXTEEN((n) + 16), SIXTEEN((n) + 32), SIXTEEN((n) + 48)

static const struct decimal decimals[256] = {SIXTY_FOUR(0), SIXTY_FOUR(64), SIXTY_FOUR(128),
                                             SIXTY_FOUR(192)};
static const char hex_digits[] = "0123456789abcdef";

static inline char *put_decimal(char *out, uint8_t value)
{
    memcpy(out, &decimals[value], sizeof decimals[value]);
    return out + decimals[value].length;
}

static inline char *put_ipv4(char *out, struct bits bits)
{
    for (unsigned i = 0; i < 3; i++) {
        out = put_decimal(out, bits_byte(bits, i));
        *out++ = '.';
    }
    return put_decimal(out, bits_byte(bits, 3));
}

static inline char *put_group(char *out, uint32_t group)
{
    unsigned zeros = ((unsigned)__builtin_clz(group | 1) - 16) / 4;
    uint32_t nibbles = (group | group << 8) & 0x00FF00FF;
    nibbles = (nibbles | nibbles << 4) & 0x0F0F0F0F;
    uint32_t letters = (nibbles + 0x06060606) >> 4 & 0x01010101;
    uint32_t characters = htobe32((nibbles + 0x30303030 + letters * ('a' - '0' - 10)) << 8 * zeros);
    memcpy(out, &characters, sizeof characters);
    return out + 4 - zeros;
}

/* The usual prefix, of 64 bits or fewer. Its longest run of zero groups is the one at its end. */
static inline char *put_network(char *out, uint64_t high)
{
    char *end = out;
#pragma GCC unroll 4
    for (unsigned i = 0; i < 4; i++) {
        const uint16_t group = (uint16_t)(high >> (48 - 16 * i));
        out = put_group(out, group);
        end = group != 0 ? out : end;
        *out++ = ':';
    }
    end[0] = end[1] = ':';
    return end + 2;
}

static char *put_ipv6(char *out, struct bits bits)
{
    enum { GROUPS = 8 };
    uint16_t groups[GROUPS];
    unsigned runs = 0;
    for (unsigned i = 0; i < GROUPS; i++) {
        groups[i] = (uint16_t)((i < 4 ? bits.high : bits.low) >> (48 - 16 * (i % 4)));
        runs |= (unsigned)(groups[i] == 0) << i;
    }
    /* RFC 5952: "::" stands for the first longest run of two or more zero groups. */
    unsigned gap = GROUPS;
    unsigned gap_length = 1;
    for (runs &= runs >> 1; runs != 0; runs &= runs >> 1) {
        gap = (unsigned)__builtin_ctz(runs);
        gap_length++;
    }

    for (unsigned i = 0; i < gap; i++) {
        out = put_group(out, groups[i]);
        *out++ = ':';
    }
    if (gap == GROUPS) {
        return out - 1;
    }
    if (gap == 0) {
        *out++ = ':';
    }
    for (unsigned i = gap + gap_length; i < GROUPS; i++) {
        *out++ = ':';
        out = put_group(out, groups[i]);
    }
    if (gap + gap_length == GROUPS) {
        *out++ = ':';
    }
    return out;
}

static inline char *put_address(char *out, struct bits bits, unsigned family)
{
    if (family == LIS_IPV4) {
        return put_ipv4(out, bits);
    }
    return bits.low == 0 ? put_network(out, bits.high) : put_ipv6(out, bits);
}

size_t lis_address_format(const lis_address *address, char text[LIS_ADDRESS_TEXT_SIZE])
{
    char *end = put_address(text, bits_of(address), address->family);
    *end = '\0';
    return (size_t)(end - text);
}

size_t lis_prefix_format(const lis_address *address, unsigned length,
                         char text[LIS_PREFIX_TEXT_SIZE])
{
    char *end = put_address(text, bits_masked(bits_of(address), length), address->family);
    *end++ = '/';
    end = put_decimal(end, (uint8_t)length);
    *end = '\0';
    return (size_t)(end - text);
}

size_t lis_reverse_name(const lis_prefix *prefix, char text[LIS_REVERSE_NAME_SIZE])
{
    const bool is_ipv4 = prefix->address.family == LIS_IPV4;
    char *end = text;
    for (unsigned i = prefix->length / 8U; i-- > 0;) {
        uint8_t byte = prefix->address.bytes[i];
        if (is_ipv4) {
            end = put_decimal(end, byte);
        } else {
            *end++ = hex_digits[byte & 0x0F];
            *end++ = '.';
            *end++ = hex_digits[byte >> 4];
        }
        *end++ = '.';
    }
    return (size_t)(stpcpy(end, is_ipv4 ? "in-addr.arpa." : "ip6.arpa.") - text);
}
