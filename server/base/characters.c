#include "base/characters.h"

#include <string.h>

character character_at(const char *at, const char *end)
{
    static const uint32_t least_code[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    const uint8_t first = (uint8_t)*at;
    const character single = {first, 1, first < 0x80};
    const uint8_t length = first >= 0xF0 ? 4 : first >= 0xE0 ? 3 : 2;
    if (first < 0xC2 || first > 0xF4 || end - at < length) {
        return single;
    }
    uint32_t code = first & (0x7FU >> length);
    for (unsigned i = 1; i < length; i++) {
        if ((at[i] & 0xC0) != 0x80) {
            return single;
        }
        code = code << 6 | (at[i] & 0x3FU);
    }
    bool is_surrogate = code >= 0xD800 && code <= 0xDFFF;
    return code < least_code[length] || code > 0x10FFFF || is_surrogate
               ? single
               : (character){code, length, true};
}

const char *find_byte(lis_text text, char byte)
{
    return text.length > 0 ? memchr(text.data, byte, text.length) : NULL;
}

bool has_line_end(lis_text text)
{
    return find_byte(text, '\n') != NULL || find_byte(text, '\r') != NULL;
}

lis_text take_until(lis_text *rest, char separator)
{
    const char *found = find_byte(*rest, separator);
    const lis_text taken = found != NULL ? text_between(rest->data, found) : *rest;
    *rest = text_after(*rest, taken.length + (found != NULL));
    return taken;
}

lis_text without_quotes(lis_text text)
{
    const bool is_quoted = text.length >= 2 && text.data[0] == '"' && end_of(text)[-1] == '"';
    return is_quoted ? text_between(text.data + 1, end_of(text) - 1) : text;
}

static bool is_space(uint32_t code)
{
    const uint32_t dos_end_of_file = 0x1A;
    if (code < 0x80) {
        return code == ' ' || (code >= '\t' && code <= '\r') || code == dos_end_of_file;
    }
    return code == 0xA0 || (code >= 0x2000 && code <= 0x200F) ||
           (code >= 0x2028 && code <= 0x202F) || code == 0x205F || code == 0x2060 ||
           code == 0x3000 || code == 0xFEFF;
}

lis_text without_leading_space(lis_text text)
{
    const char *at = text.data;
    while (at < end_of(text)) {
        character next = character_at(at, end_of(text));
        if (!is_space(next.code)) {
            break;
        }
        at += next.length;
    }
    return text_between(at, end_of(text));
}

static bool is_visible_ascii(char byte)
{
    return byte > ' ' && byte <= '~';
}

lis_text without_space(lis_text text)
{
    if (text.length > 0 && !is_visible_ascii(text.data[0])) {
        text = without_leading_space(text);
    }
    if (text.length == 0 || is_visible_ascii(end_of(text)[-1])) {
        return text;
    }
    /* Forwards, since a last byte 0xA0 is a space only when it does not end a longer character. */
    const char *kept_end = text.data;
    for (const char *at = text.data; at < end_of(text);) {
        character next = character_at(at, end_of(text));
        at += next.length;
        kept_end = is_space(next.code) ? kept_end : at;
    }
    return text_between(text.data, kept_end);
}

static uint32_t folded(uint32_t code)
{
    bool is_capital = (code >= 'A' && code <= 'Z') || (code >= 0xC0 && code <= 0xDE) ||
                      (code >= 0x391 && code <= 0x3A9) || (code >= 0x410 && code <= 0x42F);
    return is_space(code) ? ' ' : is_capital ? code + 0x20 : code;
}

bool same_letters(lis_text a, lis_text b)
{
    while (a.length > 0 && b.length > 0) {
        character of_a = character_at(a.data, end_of(a));
        character of_b = character_at(b.data, end_of(b));
        if (folded(of_a.code) != folded(of_b.code)) {
            return false;
        }
        a = text_between(a.data + of_a.length, end_of(a));
        b = text_between(b.data + of_b.length, end_of(b));
    }
    return a.length == b.length;
}

bool is_word(lis_text text, const char *word)
{
    return same_letters(text, text_in(word));
}

bool starts_with(lis_text text, const char *start)
{
    size_t length = strlen(start);
    return text.length >= length &&
           same_letters((lis_text){text.data, length}, (lis_text){start, length});
}
