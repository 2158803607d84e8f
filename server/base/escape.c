#include "base/escape.h"

#include "base/characters.h"

#include <string.h>

/* Control characters, and those that break a line or turn its direction. */
static bool is_unprintable(uint32_t code)
{
    return code < ' ' || (code >= 0x7F && code <= 0x9F) || (code >= 0x2028 && code <= 0x202E) ||
           (code >= 0x2066 && code <= 0x2069);
}

static void write_code(byte_buffer *out, uint32_t code, bool as_byte)
{
    static const char digits[] = "0123456789abcdef";
    char text[sizeof "\\u0000"] = {'\\', as_byte ? 'x' : 'u'};
    size_t length = 2;
    for (int shift = as_byte ? 4 : 12; shift >= 0; shift -= 4) {
        text[length++] = digits[code >> shift & 0xF];
    }
    byte_buffer_append(out, text, length);
}

typedef enum destination { IN_JSON, IN_CSV, IN_TEXT } destination;

static void write_escaped(byte_buffer *out, lis_text text, destination where)
{
    const char *unwritten = text.data;
    for (const char *at = text.data; at < end_of(text);) {
        character next = character_at(at, end_of(text));
        bool needs_lead =
            (next.code == '"' && where != IN_TEXT) || (next.code == '\\' && where == IN_JSON);
        if (next.is_utf8 && !needs_lead && !is_unprintable(next.code)) {
            at += next.length;
            continue;
        }
        byte_buffer_append(out, unwritten, (size_t)(at - unwritten));
        if (!next.is_utf8) {
            byte_buffer_append_string(out, REPLACEMENT_CHARACTER);
        } else if (needs_lead) {
            byte_buffer_append(out, (char[]){where == IN_JSON ? '\\' : '"', *at}, 2);
        } else {
            write_code(out, next.code, where != IN_JSON && next.code < 0x80);
        }
        at += next.length;
        unwritten = at;
    }
    byte_buffer_append(out, unwritten, (size_t)(end_of(text) - unwritten));
}

void write_json_string(byte_buffer *out, const char *text, size_t length)
{
    byte_buffer_append_string(out, "\"");
    if (length > 0) {
        write_escaped(out, (lis_text){text, length}, IN_JSON);
    }
    byte_buffer_append_string(out, "\"");
}

void write_csv_cell(byte_buffer *out, const char *text, size_t length)
{
    if (length == 0) {
        return;
    }
    /* A semicolon is the delimiter of many a spreadsheet, and could start a formula's cell. */
    bool needs_quotes = memchr(text, '"', length) != NULL || memchr(text, ',', length) != NULL ||
                        memchr(text, ';', length) != NULL;
    lis_text visible = without_leading_space((lis_text){text, length});
    bool is_formula =
        visible.length > 0 && visible.data[0] != '\0' && strchr("=+-@", visible.data[0]) != NULL;
    byte_buffer_append_string(out, needs_quotes ? "\"" : "");
    byte_buffer_append_string(out, is_formula ? "'" : "");
    write_escaped(out, (lis_text){text, length}, IN_CSV);
    byte_buffer_append_string(out, needs_quotes ? "\"" : "");
}

void write_printable(byte_buffer *out, const char *text, size_t length)
{
    if (length > 0) {
        write_escaped(out, (lis_text){text, length}, IN_TEXT);
    }
}
