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

typedef enum destination { IN_JSON, IN_CSV, IN_CSV_LINES, IN_TEXT } destination;

static void write_escaped(byte_buffer *out, lis_text text, destination where)
{
    const char *unwritten = text.data;
    for (const char *at = text.data; at < end_of(text);) {
        if (*at > '"' && *at <= '~' && *at != '\\') {
            at++;
            continue;
        }
        character next = character_at(at, end_of(text));
        const bool is_layout = where == IN_CSV_LINES && (is_line_end(*at) || *at == '\t');
        bool needs_lead =
            (next.code == '"' && where != IN_TEXT) || (next.code == '\\' && where == IN_JSON);
        if (next.is_utf8 && !needs_lead && (is_layout || !is_unprintable(next.code))) {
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

static void write_csv(byte_buffer *out, const char *text, size_t length, destination where)
{
    if (length == 0) {
        return;
    }
    /* A semicolon is the delimiter of many a spreadsheet, and could start a formula's cell. */
    bool needs_quotes = false;
    for (size_t i = 0; i < length && !needs_quotes; i++) {
        needs_quotes = text[i] == '"' || text[i] == ',' || text[i] == ';' ||
                       (where == IN_CSV_LINES && (is_line_end(text[i]) || text[i] == '\t'));
    }
    lis_text visible = without_leading_space((lis_text){text, length});
    bool is_formula =
        visible.length > 0 && visible.data[0] != '\0' && strchr("=+-@", visible.data[0]) != NULL;
    byte_buffer_append_string(out, needs_quotes ? "\"" : "");
    byte_buffer_append_string(out, is_formula ? "'" : "");
    write_escaped(out, (lis_text){text, length}, where);
    byte_buffer_append_string(out, needs_quotes ? "\"" : "");
}

void write_csv_cell(byte_buffer *out, const char *text, size_t length)
{
    write_csv(out, text, length, IN_CSV);
}

void write_csv_lines(byte_buffer *out, const char *text, size_t length)
{
    write_csv(out, text, length, IN_CSV_LINES);
}

void write_printable(byte_buffer *out, const char *text, size_t length)
{
    if (length > 0) {
        write_escaped(out, (lis_text){text, length}, IN_TEXT);
    }
}

const char *with_commas(uint64_t count, char text[COMMAS_TEXT_SIZE])
{
    char *start = text + COMMAS_TEXT_SIZE - 1;
    *start = '\0';
    for (unsigned digits = 0; digits == 0 || count > 0; digits++, count /= 10) {
        if (digits > 0 && digits % 3 == 0) {
            *--start = ',';
        }
        *--start = (char)('0' + count % 10);
    }
    return start;
}
