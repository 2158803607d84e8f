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

/* One of the 81 ways in which four octets can be one to three digits wide. */
struct quad_shape {
    _Alignas(16) int8_t places[16]; /* a lane for each octet: none, then its three digits, or -1 */
    int32_t least[4];               /* that each octet may be, so that it has no leading zero */
    uint32_t ends;                  /* a bit for each dot, and one for the end of the text */
};

/* The multiplier gives each shape's `ends` a place of its own; the compiler warns if not. */
#define SHAPE_PLACE(ends) (0xE07BDB9FU * (uint32_t)(ends) >> 24)

/* clang-format off */
#define LANE(end, width) -1, (width) > 2 ? (end) - 3 : -1, (width) > 1 ? (end) - 2 : -1, (end) - 1
#define LEAST(width) ((width) > 2 ? 100 : (width) > 1 ? 10 : 0)
#define ENDS(a, b, c, d) \
    (1U << (a) | 1U << ((a) + (b) + 1) | 1U << ((a) + (b) + (c) + 2) | \
     1U << ((a) + (b) + (c) + (d) + 3))
#define SHAPE(a, b, c, d) [SHAPE_PLACE(ENDS(a, b, c, d))] = { \
    {LANE(a, a), LANE((a) + (b) + 1, b), LANE((a) + (b) + (c) + 2, c), \
     LANE((a) + (b) + (c) + (d) + 3, d)}, \
    {LEAST(a), LEAST(b), LEAST(c), LEAST(d)}, ENDS(a, b, c, d)}
#define SHAPES_3(a, b, c) SHAPE(a, b, c, 1), SHAPE(a, b, c, 2), SHAPE(a, b, c, 3)
#define SHAPES_9(a, b) SHAPES_3(a, b, 1), SHAPES_3(a, b, 2), SHAPES_3(a, b, 3)
#define SHAPES_27(a) SHAPES_9(a, 1), SHAPES_9(a, 2), SHAPES_9(a, 3)
/* clang-format on */

static const struct quad_shape quad_shapes[256] = {SHAPES_27(1), SHAPES_27(2), SHAPES_27(3)};

VECTOR_CODE static inline __attribute__((always_inline)) bool parse_ipv4(lis_text text,
                                                                         lis_address *address)
{
    const __m128i characters = load_short(text.data, text.length);
    const uint32_t ends = places_of(characters, '.') | 1U << text.length;
    const struct quad_shape *shape = &quad_shapes[SHAPE_PLACE(ends)];
    const __m128i digits = _mm_shuffle_epi8(_mm_sub_epi8(characters, _mm_set1_epi8('0')),
                                            _mm_load_si128((const __m128i *)shape->places));
    const __m128i weights = _mm_set1_epi32(1 << 24 | 10 << 16 | 100 << 8);
    const __m128i octets = _mm_madd_epi16(_mm_maddubs_epi16(digits, weights), _mm_set1_epi16(1));
    const __m128i no_digit = _mm_subs_epu8(digits, _mm_set1_epi8(9));
    const __m128i padded = _mm_subs_epu16(_mm_load_si128((const __m128i *)shape->least), octets);
    const __m128i faults = _mm_or_si128(_mm_or_si128(no_digit, padded), _mm_srli_epi32(octets, 8));
    if (shape->ends != ends || !_mm_testz_si128(faults, faults)) {
        return false;
    }
    _mm_storeu_si128((__m128i *)address->bytes,
                     _mm_shuffle_epi8(octets, _mm_setr_epi32(0x0C080400, -1, -1, -1)));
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

static inline bool may_be_ipv4(lis_text text)
{
    return text.length >= 8 && text.length < 16;
}

static inline bool may_be_ipv6(lis_text text)
{
    return text.length >= 8 && text.length <= LONGEST_IPV6;
}

VECTOR_CODE static bool parse_one(lis_text text, lis_address *address)
{
    return (may_be_ipv4(text) && parse_ipv4(text, address)) ||
           (may_be_ipv6(text) && parse_ipv6(text, address));
}

/* The texts are sorted by length first, as the processor could not predict each one's family. */
VECTOR_CODE static uint64_t parse_mixed(const lis_text *texts, size_t count, lis_result *results)
{
    uint64_t ipv4 = 0;
    for (size_t i = count; i-- > 0;) {
        start_result(texts[i], &results[i]);
        ipv4 = 2 * ipv4 + may_be_ipv4(texts[i]);
    }
    for (uint64_t left = ipv4; left != 0; left &= left - 1) {
        lis_result *result = &results[__builtin_ctzll(left)];
        if (__builtin_expect(!parse_ipv4(result->text, &result->address), false)) {
            ipv4 ^= left & -left;
        }
    }
    for (uint64_t left = ~ipv4 & UINT64_MAX >> (64 - count); left != 0; left &= left - 1) {
        lis_result *result = &results[__builtin_ctzll(left)];
        if (may_be_ipv6(result->text)) {
            parse_ipv6(result->text, &result->address);
        }
    }
    return ipv4;
}

VECTOR_CODE static uint64_t parse_each(const lis_text *texts, size_t count, lis_result *results)
{
    for (size_t i = 0; i < count; i++) {
        const lis_text text = texts[i];
        start_result(text, &results[i]);
        if (__builtin_expect(!may_be_ipv4(text) || !parse_ipv4(text, &results[i].address), false)) {
            return ((UINT64_C(1) << i) - 1) | parse_mixed(texts + i, count - i, results + i) << i;
        }
    }
    return count < 64 ? (UINT64_C(1) << count) - 1 : UINT64_MAX;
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
