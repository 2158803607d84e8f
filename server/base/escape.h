/* Text from callers and from DNS, made safe for where it goes. Whatever the bytes, the output is
 * valid UTF-8: a byte that is not becomes U+FFFD. */
#ifndef LISFIND_BASE_ESCAPE_H
#define LISFIND_BASE_ESCAPE_H

#include "base/byte_buffer.h"

/* A JSON string with its quotes, on one line. */
void write_json_string(byte_buffer *out, const char *text, size_t length);
/* A CSV cell on one line: quoted where needed, and led by ' where it would run as a formula. */
void write_csv_cell(byte_buffer *out, const char *text, size_t length);
/* Text for a terminal: control characters are spelled out, as \x1b or \u202e. */
void write_printable(byte_buffer *out, const char *text, size_t length);

#endif
