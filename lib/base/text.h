/* ASCII text that does not depend on the locale. Texts are borrowed and need not end in NUL. */
#ifndef LIS_BASE_TEXT_H
#define LIS_BASE_TEXT_H

#include "lisfind.h"

#include <string.h>

#define TEXT(literal) ((lis_text){literal, sizeof(literal) - 1})

static inline bool ascii_is_digit(int c)
{
    return c >= '0' && c <= '9';
}

static inline int ascii_lower(int c)
{
    return c >= 'A' && c <= 'Z' ? c + ('a' - 'A') : c;
}

static inline bool ascii_is_alphanumeric(int c)
{
    return ascii_is_digit(c) || (ascii_lower(c) >= 'a' && ascii_lower(c) <= 'z');
}

static inline bool ascii_is_one_of(int c, const char *set)
{
    return c != 0 && strchr(set, c) != NULL;
}

/* -1 when it is no hex digit. */
static inline int ascii_hex_value(int c)
{
    if (ascii_is_digit(c)) {
        return c - '0';
    }
    c = ascii_lower(c);
    return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

static inline lis_text text_of(const char *string)
{
    return (lis_text){string, strlen(string)};
}

static inline lis_text text_before(lis_text text, size_t at)
{
    return (lis_text){text.data, at};
}

static inline lis_text text_from(lis_text text, size_t at)
{
    return (lis_text){text.data + at, text.length - at};
}

/* The first place of any of `set`, or the text's length. */
static inline size_t text_find(lis_text text, const char *set)
{
    size_t at = 0;
    while (at < text.length && !ascii_is_one_of(text.data[at], set)) {
        at++;
    }
    return at;
}

static inline bool text_equals(lis_text a, lis_text b)
{
    return a.length == b.length && memcmp(a.data, b.data, a.length) == 0;
}

bool text_equals_ignoring_case(lis_text a, lis_text b);

/* Each removes what it matches, ignoring case, and says whether it did. */
bool text_take_prefix(lis_text *text, lis_text prefix);
bool text_take_suffix(lis_text *text, lis_text suffix);

/* Removes and returns all up to the first of `separators`, which is dropped. */
lis_text text_take_field(lis_text *text, const char *separators);

/* Drops surrounding ASCII white space and UTF-8 non-breaking spaces. */
lis_text text_trim(lis_text text);

/* Digits only, at least one, and no more than `most` in value. */
bool text_to_number(lis_text text, unsigned most, unsigned *value);

#endif
