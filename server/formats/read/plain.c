#include "formats/read/plain.h"

#include "base/characters.h"

#if defined(__SSE2__)
#include <emmintrin.h>
#endif

enum { BLOCK = 64 };

#define SCAN_INLINE __attribute__((always_inline)) static inline

/* Sets a bit (a mark) for each byte that cannot be part of a plain entry: a control character,
 * space, '!', '"', '#', '\' or a byte that is not ASCII; and, if asked, for each delimiter. */
__attribute__((noinline)) static uint64_t marks_in_bytes(const char *block, size_t length,
                                                         bool marks_delimiters)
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
SCAN_INLINE __m128i unless_equal(__m128i plain, __m128i bytes, char byte)
{
    return _mm_andnot_si128(_mm_cmpeq_epi8(bytes, _mm_set1_epi8(byte)), plain);
}
#endif

/* The marks of the BLOCK bytes at `block`, or of those before `end`. */
SCAN_INLINE uint64_t marks_at(const char *block, const char *end, bool marks_delimiters)
{
    if (__builtin_expect(end - block < BLOCK, 0)) {
        return marks_in_bytes(block, (size_t)(end - block), marks_delimiters);
    }
#if defined(__SSE2__)
    uint64_t others = 0;
#pragma GCC unroll 4
    for (unsigned i = 0; i < BLOCK; i += sizeof(__m128i)) {
        const __m128i bytes = _mm_loadu_si128((const __m128i *)(block + i));
        __m128i plain = unless_equal(_mm_cmpgt_epi8(bytes, _mm_set1_epi8('#')), bytes, '\\');
        if (marks_delimiters) {
            plain =
                unless_equal(unless_equal(unless_equal(plain, bytes, ','), bytes, ';'), bytes, '|');
        }
        others |= (uint64_t)_mm_movemask_epi8(plain) << i;
    }
    return ~others;
#else
    return marks_in_bytes(block, BLOCK, marks_delimiters);
#endif
}

SCAN_INLINE const char *first_mark(const char *block, uint64_t marks)
{
    return block + (unsigned)__builtin_ctzll(marks);
}

/* Entries being taken. `start` is where the text that is not yet taken begins. */
typedef struct run {
    const char *start;
    lis_text *next;
    const lis_text *full;
} run;

/* Each of these two takes what ends in one block, and returns whether to go on to the next. */

static inline bool take_lines_in(run *self, const char *block, uint64_t marks)
{
    for (; marks != 0; marks &= marks - 1) {
        const char *mark = first_mark(block, marks);
        if (__builtin_expect(*mark != '\n', 0) && *mark != '\r') {
            return false;
        }
        const char *line = self->start;
        self->start = mark + 1;
        if (__builtin_expect(mark != line, 1)) {
            *self->next++ = text_between(line, mark);
            if (self->next == self->full) {
                return false;
            }
        }
    }
    return true;
}

/* `start` stays at a string's opening quote until its closing quote and comma are seen. */
static inline bool take_strings_in(run *self, const char *block, uint64_t marks)
{
    for (; marks != 0; marks &= marks - 1) {
        const char *mark = first_mark(block, marks);
        const char *open = self->start;
        if (mark == open) {
            if (__builtin_expect(*mark == '"', 1)) {
                continue;
            }
            if (*mark != ' ' && *mark != '\t' && !is_line_end(*mark)) {
                return false;
            }
            self->start++;
            continue;
        }
        if (*open != '"' || memcmp(mark, "\",", 2) != 0) {
            return false;
        }
        *self->next++ = text_between(open + 1, mark);
        self->start = mark + 2;
        if (self->next == self->full) {
            return false;
        }
    }
    return true;
}

SCAN_INLINE size_t take_run(const char **at, const char *end, lis_text *entries, size_t most,
                            bool (*take_in)(run *, const char *, uint64_t), bool marks_delimiters)
{
    run self = {*at, entries, entries + most};
    const char *block = *at;
    while (most > 0 && take_in(&self, block, marks_at(block, end, marks_delimiters)) &&
           end - block > BLOCK) {
        block += BLOCK;
    }
    *at = self.start;
    return (size_t)(self.next - entries);
}

size_t take_plain_lines(const char **at, const char *end, lis_text *entries, size_t most)
{
    return take_run(at, end, entries, most, take_lines_in, false);
}

size_t take_undelimited_lines(const char **at, const char *end, lis_text *entries, size_t most)
{
    return take_run(at, end, entries, most, take_lines_in, true);
}

/* The last byte is not scanned, so that the one after any mark can be read. */
size_t take_plain_strings(const char **at, const char *end, lis_text *entries, size_t most)
{
    return *at < end ? take_run(at, end - 1, entries, most, take_strings_in, false) : 0;
}
