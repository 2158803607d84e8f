#include "formats/read/plain.h"

#include "base/characters.h"

#if defined(__SSE2__)
#include <emmintrin.h>
#endif

enum { BLOCK = 64 };

#define SCAN_INLINE __attribute__((always_inline)) static inline

/* Sets a bit (a mark) for each byte that cannot be part of a plain entry: a control character,
 * space, '!', '"', '#', '\' or a byte that is not ASCII; and, if asked, for each delimiter. */
static uint64_t marks_in_bytes(const char *block, size_t length, bool marks_delimiters)
{
    uint64_t marks = 0;
    for (size_t i = 0; i < length; i++) {
        const char byte = block[i];
        const bool is_delimiter = byte == ',' || byte == ';' || byte == '|';
        marks |=
            (uint64_t)((int8_t)byte <= '#' || byte == '\\' || (marks_delimiters && is_delimiter))
            << i;
    }
    return marks;
}

#if defined(__SSE2__)
SCAN_INLINE __m128i or_equal(__m128i marked, __m128i bytes, char byte)
{
    return _mm_or_si128(marked, _mm_cmpeq_epi8(bytes, _mm_set1_epi8(byte)));
}
#endif

SCAN_INLINE uint64_t marks_in_block(const char *block, bool marks_delimiters)
{
#if defined(__SSE2__)
    uint64_t marks = 0;
#pragma GCC unroll 4
    for (unsigned i = 0; i < BLOCK; i += sizeof(__m128i)) {
        const __m128i bytes = _mm_loadu_si128((const __m128i *)(block + i));
        __m128i marked = or_equal(_mm_cmplt_epi8(bytes, _mm_set1_epi8('#' + 1)), bytes, '\\');
        if (marks_delimiters) {
            marked = or_equal(or_equal(or_equal(marked, bytes, ','), bytes, ';'), bytes, '|');
        }
        marks |= (uint64_t)_mm_movemask_epi8(marked) << i;
    }
    return marks;
#else
    return marks_in_bytes(block, BLOCK, marks_delimiters);
#endif
}

typedef struct scanner {
    const char *block;
    const char *next_block;
    const char *end;
    uint64_t marks; /* the block's marks that were not yet returned */
    bool marks_delimiters;
} scanner;

/* NULL at the end. */
SCAN_INLINE const char *next_mark(scanner *scan)
{
    while (scan->marks == 0) {
        const size_t left = (size_t)(scan->end - scan->next_block);
        scan->block = scan->next_block;
        if (left >= BLOCK) {
            scan->marks = marks_in_block(scan->block, scan->marks_delimiters);
            scan->next_block += BLOCK;
        } else if (left > 0) {
            scan->marks = marks_in_bytes(scan->block, left, scan->marks_delimiters);
            scan->next_block = scan->end;
        } else {
            return NULL;
        }
    }
    const char *mark = scan->block + __builtin_ctzll(scan->marks);
    scan->marks &= scan->marks - 1;
    return mark;
}

SCAN_INLINE size_t take_lines(const char **at, const char *end, lis_text *entries, size_t most,
                              bool marks_delimiters)
{
    scanner scan = {.next_block = *at, .end = end, .marks_delimiters = marks_delimiters};
    const char *start = *at;
    size_t count = 0;
    while (count < most) {
        const char *mark = next_mark(&scan);
        if (mark == NULL || !is_line_end(*mark)) {
            break;
        }
        entries[count] = text_between(start, mark);
        count += mark > start;
        start = mark + 1;
    }
    *at = start;
    return count;
}

size_t take_plain_lines(const char **at, const char *end, lis_text *entries, size_t most)
{
    return take_lines(at, end, entries, most, false);
}

size_t take_undelimited_lines(const char **at, const char *end, lis_text *entries, size_t most)
{
    return take_lines(at, end, entries, most, true);
}

size_t take_plain_strings(const char **at, const char *end, lis_text *entries, size_t most)
{
    scanner scan = {.next_block = *at, .end = end};
    const char *start = *at;
    size_t count = 0;
    while (count < most) {
        const char *mark = next_mark(&scan);
        if (mark == NULL || mark != start) {
            break;
        }
        if (*start == '"') {
            const char *close = next_mark(&scan);
            if (close == NULL || end - close < 2 || close[0] != '"' || close[1] != ',') {
                break;
            }
            entries[count++] = text_between(start + 1, close);
            start = close + 2;
        } else if (*start == ' ' || *start == '\t' || is_line_end(*start)) {
            start++;
        } else {
            break;
        }
    }
    *at = start;
    return count;
}
