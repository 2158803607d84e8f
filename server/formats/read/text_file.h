/* A small text file, such as the settings or the tokens, in any Unicode encoding and with any line
 * ends. */
#ifndef LISFIND_FORMATS_READ_TEXT_FILE_H
#define LISFIND_FORMATS_READ_TEXT_FILE_H

#include "base/byte_buffer.h"

#include <lisfind.h>

/* Fills an empty `text` with UTF-8 whose lines end in LF. Refuses a NUL, and more than `most`
 * bytes of text. The error does not name the file. The caller frees `text` in either case. */
bool text_file_decode(lis_text content, size_t most, byte_buffer *text, lis_error *error);

#endif
