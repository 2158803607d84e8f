/* The usual spellings of an address, read 16 characters at a time. No branch depends on the
 * width of an octet or a group, which a batch of random addresses would mispredict. */
#include "address/parse.h"

static inline void start_result(lis_text text, lis_result *result)
{
    static const lis_result blank = {
        .status = LIS_INVALID, .prefix_length = LIS_NO_PREFIX, .plain_text = true};
    *result = blank;
    result->text = text;
}

static uint64_t start_unread_results(const lis_text *texts, size_t count, lis_result *results)
{
    for (size_t i = 0; i < count; i++) {
        start_result(texts[i], &results[i]);
    }
    return 0;
}

#if defined(__x86_64__)

#include <nmmintrin.h>
#include <string.h>

#define VECTOR_CODE __attribute__((target("sse4.2")))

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

VECTOR_CODE static inline __attribute__((always_inline)) bool parse_ipv4(lis_text text,
                                                                         lis_address *address)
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
    /* After GROUP_DIGITS of margin, each character's value as a hex digit, or else 0xFF. */
    uint8_t nibbles[GROUP_DIGITS + LONGEST_IPV6];
};

VECTOR_CODE static inline void scan_ipv6(struct ipv6_scan *scan, __m128i characters, size_t at)
{
    __m128i decimal = _mm_sub_epi8(characters, _mm_set1_epi8('0'));
    __m128i letter =
        _mm_sub_epi8(_mm_or_si128(characters, _mm_set1_epi8(0x20)), _mm_set1_epi8('a'));
    __m128i is_letter = at_most(letter, 5);
    __m128i nibbles = _mm_add_epi8(_mm_and_si128(characters, _mm_set1_epi8(0x0F)),
                                   _mm_and_si128(is_letter, _mm_set1_epi8(9)));
    __m128i is_digit = _mm_or_si128(at_most(decimal, 9), is_letter);
    _mm_storeu_si128((__m128i *)(scan->nibbles + GROUP_DIGITS + at),
                     _mm_blendv_epi8(_mm_set1_epi8(-1), nibbles, is_digit));
    scan->digits |= (uint64_t)_mm_movemask_epi8(is_digit) << at;
    scan->colons |= (uint64_t)places_of(characters, ':') << at;
}

/* The four places before the first of `ends`, which it takes. Anything when none is left. */
static inline int take_group(const struct ipv6_scan *scan, uint64_t *ends)
{
    int places;
    memcpy(&places, scan->nibbles + __builtin_ctzll(*ends | UINT64_C(1) << LONGEST_IPV6),
           sizeof places);
    *ends &= *ends - 1;
    return places;
}

/* The next four groups, each byte in a 16-bit lane. */
VECTOR_CODE static inline __m128i take_four_groups(const struct ipv6_scan *scan, uint64_t *ends)
{
    __m128i lanes = _mm_cvtsi32_si128(take_group(scan, ends));
    lanes = _mm_insert_epi32(lanes, take_group(scan, ends), 1);
    lanes = _mm_insert_epi32(lanes, take_group(scan, ends), 2);
    lanes = _mm_insert_epi32(lanes, take_group(scan, ends), 3);
    /* A place that is no digit blanks those before it, which belong to the previous group. */
    __m128i blank = _mm_cmplt_epi8(lanes, _mm_setzero_si128());
    blank = _mm_or_si128(blank, _mm_srli_epi32(blank, 8));
    blank = _mm_or_si128(blank, _mm_srli_epi32(blank, 16));
    return _mm_maddubs_epi16(_mm_andnot_si128(blank, lanes), _mm_set1_epi16(1 << 8 | 16));
}

/* Moves the bytes from `start` on up by `width`, and leaves zeros in their place. */
VECTOR_CODE static inline __m128i open_gap(__m128i bytes, int start, int width)
{
    const __m128i places = _mm_setr_epi8(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    const __m128i starts = _mm_set1_epi8((char)start);
    const __m128i moved = _mm_sub_epi8(places, _mm_set1_epi8((char)width));
    const __m128i after_start = _mm_or_si128(moved, _mm_cmplt_epi8(moved, starts));
    return _mm_shuffle_epi8(bytes,
                            _mm_blendv_epi8(after_start, places, _mm_cmplt_epi8(places, starts)));
}

VECTOR_CODE static bool parse_ipv6(lis_text text, lis_address *address)
{
    struct ipv6_scan scan = {.nibbles = {0xFF, 0xFF, 0xFF, 0xFF}};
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

    uint64_t ends = digits << 1 & ~digits;
    const int count = __builtin_popcountll(ends);
    const int before_gap = __builtin_popcountll(ends & (gap ^ (gap - 1)));
    if (count > GROUPS || (count == GROUPS) == (gap != 0)) {
        return false;
    }
    const __m128i first = take_four_groups(&scan, &ends);
    const __m128i groups = _mm_packus_epi16(first, take_four_groups(&scan, &ends));
    _mm_storeu_si128((__m128i *)address->bytes,
                     open_gap(groups, 2 * before_gap, 2 * (GROUPS - count)));
    address->family = LIS_IPV6;
    address->port = 0;
    return true;
}

VECTOR_CODE static inline __attribute__((always_inline)) bool parse_either(lis_text text,
                                                                           lis_address *address)
{
    return (text.length >= 8 && text.length < 16 && parse_ipv4(text, address)) ||
           (text.length >= 8 && text.length <= LONGEST_IPV6 && parse_ipv6(text, address));
}

VECTOR_CODE static bool parse_one(lis_text text, lis_address *address)
{
    return parse_either(text, address);
}

VECTOR_CODE static uint64_t parse_each(const lis_text *texts, size_t count, lis_result *results)
{
    uint64_t ipv4 = 0;
    for (size_t i = count; i-- > 0;) {
        lis_result *result = &results[i];
        const lis_text text = texts[i];
        start_result(text, result);
        ipv4 =
            2 * ipv4 + (parse_either(text, &result->address) && result->address.family == LIS_IPV4);
    }
    return ipv4;
}

bool address_parse_quickly(lis_text text, lis_address *address)
{
    return __builtin_cpu_supports("sse4.2") && parse_one(text, address);
}

uint64_t address_start_results(const lis_text *texts, size_t count, lis_result *results)
{
    return __builtin_cpu_supports("sse4.2") ? parse_each(texts, count, results)
                                            : start_unread_results(texts, count, results);
}

#else

bool address_parse_quickly(lis_text text, lis_address *address)
{
    (void)text;
    (void)address;
    return false;
}

uint64_t address_start_results(const lis_text *texts, size_t count, lis_result *results)
{
    return start_unread_results(texts, count, results);
}

#endif
