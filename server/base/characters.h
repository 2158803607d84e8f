/* Characters in text that is mostly UTF-8, but may hold bytes of a legacy code page. Texts are
 * borrowed, and nothing here depends on the locale. */
#ifndef LISFIND_BASE_CHARACTERS_H
#define LISFIND_BASE_CHARACTERS_H

#include "base/byte_buffer.h"
#include "lisfind.h"

#include <string.h>

#define REPLACEMENT_CHARACTER "\xEF\xBF\xBD"

typedef struct character {
    uint32_t code; /* of a byte that is not UTF-8, its value, as in Latin-1 */
    uint8_t length;
    bool is_utf8;
} character;

/* The character at `at`, which is before `end`. */
character character_at(const char *at, const char *end);

static inline bool is_line_end(char byte)
{
    return byte == '\n' || byte == '\r';
}

static inline const char *end_of(lis_text text)
{
    return text.data + text.length;
}

static inline lis_text text_between(const char *start, const char *end)
{
    return (lis_text){start, (size_t)(end - start)};
}

static inline lis_text text_in(const char *string)
{
    return (lis_text){string, strlen(string)};
}

static inline lis_text text_of_buffer(const byte_buffer *buffer)
{
    return (lis_text){buffer->length > 0 ? buffer->data : "", buffer->length};
}

static inline bool same_bytes(lis_text a, lis_text b)
{
    return a.length == b.length && (a.length == 0 || memcmp(a.data, b.data, a.length) == 0);
}

/* Without its first `count` bytes, which it must have. */
static inline lis_text text_after(lis_text text, size_t count)
{
    return (lis_text){text.data + count, text.length - count};
}

/* At most its first `count` bytes. */
static inline lis_text text_up_to(lis_text text, size_t count)
{
    return (lis_text){text.data, text.length < count ? text.length : count};
}

/* NULL when there is none. */
const char *find_byte(lis_text text, char byte);
bool has_line_end(lis_text text);
/* Returns what stands before the first separator, and leaves in `rest` what follows it. */
lis_text take_until(lis_text *rest, char separator);
/* Without one pair of double quotes around it. */
lis_text without_quotes(lis_text text);

/* Space includes what pasting leaves unseen: non-breaking and zero-width spaces, direction marks
 * and stray byte-order marks. */
lis_text without_leading_space(lis_text text);
lis_text without_space(lis_text text);

/* Ignores case in the Latin-1, Greek and Cyrillic alphabets. */
bool same_letters(lis_text a, lis_text b);
bool is_word(lis_text text, const char *word);
bool starts_with(lis_text text, const char *start);

#endif
