/* The usual spellings of an address, read 16 characters at a time. A dotted quad costs no branch
 * that depends on the width of its octets, which a batch of random addresses would mispredict. */
#include "address/parse.h"

#if defined(__x86_64__)

#include <string.h>
#include <tmmintrin.h>

#define VECTOR_CODE __attribute__((target("ssse3")))

/* 8 to 16 characters, then zeros, by two loads that overlap so as to stay inside the text. */
VECTOR_CODE static inline __m128i load_short(const char *text, size_t length)
{
    uint64_t first;
    uint64_t last;
    memcpy(&first, text, sizeof first);
    memcpy(&last, text + length - sizeof last, sizeof last);
    unsigned half_overlap = 4 * (unsigned)(16 - length); /* halved, as a shift by 64 is undefined */
    return _mm_set_epi64x((long long)(last >> half_overlap >> half_overlap), (long long)first);
}

VECTOR_CODE static inline unsigned places_of(__m128i characters, char wanted)
{
    return (unsigned)_mm_movemask_epi8(_mm_cmpeq_epi8(characters, _mm_set1_epi8(wanted)));
}

VECTOR_CODE static inline __m128i at_most(__m128i values, char most)
{
    return _mm_cmpeq_epi8(_mm_min_epu8(values, _mm_set1_epi8(most)), values);
}

VECTOR_CODE static inline bool parse_ipv4(lis_text text, lis_address *address)
{
    __m128i characters = load_short(text.data, text.length);
    __m128i values = _mm_sub_epi8(characters, _mm_set1_epi8('0'));
    unsigned digits = (unsigned)_mm_movemask_epi8(at_most(values, 9));
    unsigned dots = places_of(characters, '.');
    unsigned padding = places_of(characters, '0') & (dots << 1 | 1) & (digits >> 1);
    unsigned from_second = dots & (dots - 1);
    unsigned third = from_second & (from_second - 1);
    if ((digits | dots) != (1U << text.length) - 1 || padding != 0 || third == 0 ||
        (third & (third - 1)) != 0) {
        return false;
    }

    /* Gather the four places before each octet's end into a lane, blanking those before its start.
     * A lane's first place must then be blank and its last must not. */
    unsigned ends = (unsigned)(__builtin_ctz(dots) | __builtin_ctz(from_second) << 8 |
                               __builtin_ctz(third) << 16 | (int)text.length << 24);
    unsigned starts = (ends << 8) + 0x01010100;
    const __m128i spread = _mm_setr_epi8(0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3);
    __m128i places = _mm_sub_epi8(_mm_shuffle_epi8(_mm_cvtsi32_si128((int)ends), spread),
                                  _mm_set1_epi32(0x01020304));
    __m128i blank =
        _mm_cmpgt_epi8(_mm_shuffle_epi8(_mm_cvtsi32_si128((int)starts), spread), places);
    __m128i lanes = _mm_shuffle_epi8(values, _mm_or_si128(places, blank));
    const __m128i weights = _mm_set1_epi32(1 << 24 | 10 << 16 | 100 << 8);
    __m128i octets = _mm_madd_epi16(_mm_maddubs_epi16(lanes, weights), _mm_set1_epi16(1));
    if ((_mm_movemask_epi8(blank) & 0x9999) != 0x1111 ||
        _mm_movemask_epi8(_mm_cmpgt_epi32(octets, _mm_set1_epi32(UINT8_MAX))) != 0) {
        return false;
    }

    __m128i bytes = _mm_shuffle_epi8(octets, _mm_setr_epi32(0x0C080400, -1, -1, -1));
    _mm_storeu_si128((__m128i *)address->bytes, bytes);
    address->family = LIS_IPV4;
    address->port = 0;
    return true;
}

enum { LONGEST_IPV6 = 39, GROUP_DIGITS = 4, GROUPS = 8 };

struct ipv6_scan {
    uint64_t colons;
    uint64_t digits;
    uint8_t nibbles[LONGEST_IPV6 + 16]; /* each hex digit's value, at its place in the text */
};

VECTOR_CODE static inline void scan_ipv6(struct ipv6_scan *scan, __m128i characters, size_t at)
{
    __m128i decimal = _mm_sub_epi8(characters, _mm_set1_epi8('0'));
    __m128i letter =
        _mm_sub_epi8(_mm_or_si128(characters, _mm_set1_epi8(0x20)), _mm_set1_epi8('a'));
    __m128i is_letter = at_most(letter, 5);
    __m128i nibbles = _mm_add_epi8(_mm_and_si128(characters, _mm_set1_epi8(0x0F)),
                                   _mm_and_si128(is_letter, _mm_set1_epi8(9)));
    _mm_storeu_si128((__m128i *)(scan->nibbles + at), nibbles);
    scan->digits |= (uint64_t)_mm_movemask_epi8(_mm_or_si128(at_most(decimal, 9), is_letter)) << at;
    scan->colons |= (uint64_t)places_of(characters, ':') << at;
}

/* A group of one to four digits as two bytes in network order. */
static inline uint16_t pack_group(const uint8_t *nibbles, unsigned digits)
{
    uint32_t group;
    memcpy(&group, nibbles, sizeof group);
    group <<= 8 * (GROUP_DIGITS - digits);
    group = (group << 4 | group >> 8) & 0x00FF00FF;
    return (uint16_t)(group | group >> 8);
}

VECTOR_CODE static bool parse_ipv6(lis_text text, lis_address *address)
{
    struct ipv6_scan scan = {0};
    if (text.length <= 16) {
        scan_ipv6(&scan, load_short(text.data, text.length), 0);
    } else {
        const size_t last = text.length - 16;
        const size_t middle = last < 16 ? last : 16;
        scan_ipv6(&scan, _mm_loadu_si128((const __m128i *)text.data), 0);
        scan_ipv6(&scan, _mm_loadu_si128((const __m128i *)(text.data + middle)), middle);
        scan_ipv6(&scan, _mm_loadu_si128((const __m128i *)(text.data + last)), last);
    }

    const uint64_t digits = scan.digits;
    const uint64_t gap = scan.colons & (scan.colons >> 1); /* the first colon of "::" */
    const uint64_t between_groups = digits << 1 & digits >> 1;
    const uint64_t long_group = digits & digits >> 1 & digits >> 2 & digits >> 3 & digits >> 4;
    if ((digits | scan.colons) != (UINT64_C(1) << text.length) - 1 || long_group != 0 ||
        (gap & (gap - 1)) != 0 || (scan.colons & ~(between_groups | gap | gap << 1)) != 0) {
        return false;
    }

    /* Groups enter from the right of a 128-bit value, those after the gap into a second one. */
    __uint128_t before_gap = 0;
    __uint128_t groups = 0;
    unsigned count = 0;
    unsigned count_before_gap = 0;
    uint64_t ends = digits << 1 & ~digits;
    for (uint64_t starts = digits & ~(digits << 1); starts != 0; starts &= starts - 1) {
        unsigned start = (unsigned)__builtin_ctzll(starts);
        unsigned end = (unsigned)__builtin_ctzll(ends);
        ends &= ends - 1;
        groups = groups << 16 | __builtin_bswap16(pack_group(scan.nibbles + start, end - start));
        count++;
        if (gap >> end & 1) {
            before_gap = groups;
            count_before_gap = count;
            groups = 0;
        }
    }
    if (gap != 0 ? count >= GROUPS : count != GROUPS) {
        return false;
    }
    if (count_before_gap > 0) {
        groups |= before_gap << (16 * (GROUPS - count_before_gap));
    }

    const uint64_t words[2] = {__builtin_bswap64((uint64_t)(groups >> 64)),
                               __builtin_bswap64((uint64_t)groups)};
    memcpy(address->bytes, words, sizeof words);
    address->family = LIS_IPV6;
    address->port = 0;
    return true;
}

VECTOR_CODE static bool parse_either(lis_text text, lis_address *address)
{
    return (text.length < 16 && parse_ipv4(text, address)) || parse_ipv6(text, address);
}

bool address_parse_quickly(lis_text text, lis_address *address)
{
    return text.length >= 8 && text.length <= LONGEST_IPV6 && __builtin_cpu_supports("ssse3") &&
           parse_either(text, address);
}

#else

bool address_parse_quickly(lis_text text, lis_address *address)
{
    (void)text;
    (void)address;
    return false;
}

#endif
