/* Text from callers and from DNS, made safe for where it goes. Whatever the bytes, the output is
 * valid UTF-8: a byte that is not becomes U+FFFD. */
#ifndef LISFIND_BASE_ESCAPE_H
#define LISFIND_BASE_ESCAPE_H

#include "base/byte_buffer.h"

#include <stdint.h>

/* A JSON string with its quotes, on one line. */
void write_json_string(byte_buffer *out, const char *text, size_t length);
/* A CSV cell on one line: quoted where needed, and led by ' where it would run as a formula. */
void write_csv_cell(byte_buffer *out, const char *text, size_t length);
/* The same, but line breaks and tabs stay, inside quotes. */
void write_csv_lines(byte_buffer *out, const char *text, size_t length);
/* Text for a terminal: control characters are spelled out, as \x1b or \u202e. */
void write_printable(byte_buffer *out, const char *text, size_t length);

enum { COMMAS_TEXT_SIZE = 28 };

/* A count for a person, as 1,234,567. Returns its start, which is inside `text`. */
const char *with_commas(uint64_t count, char text[COMMAS_TEXT_SIZE]);

#endif
