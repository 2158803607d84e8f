/* Input, whole or in pieces and in any Unicode encoding, seen through a window of UTF-8.
 *
 * The reader takes text by moving `at`, and extends the window when what is left holds no whole
 * row. Bytes of a legacy code page pass unchanged. A whole UTF-8 input is never copied; otherwise
 * extending the window moves it. All zero is a source that waits for its first piece. The owner
 * calls source_free. */
#ifndef FORMATS_SOURCE_H
#define FORMATS_SOURCE_H

#include "formats/byte_buffer.h"
#include "lisfind.h"

#include <iconv.h>

/* The window grows by about a step at a time. A row or JSON value may be up to the limit long. */
enum { SOURCE_STEP = 64 * 1024, SOURCE_LIMIT = 1024 * 1024 };

typedef enum read_status {
    READ_ON,          /* call again */
    READ_NEEDS_INPUT, /* feed a piece, then call again */
    READ_ENDED,
    READ_REFUSED, /* the error says why */
    READ_NO_MEMORY
} read_status;

typedef struct source {
    const char *at;
    const char *end;
    bool is_final;   /* no text follows the window */
    uint64_t passed; /* bytes of UTF-8 up to the window's end */
    uint64_t taken;  /* bytes of input used */

    lis_text piece; /* the part not yet used */
    bool piece_is_last;
    bool knows_encoding;
    bool is_borrowed;
    unsigned unit; /* bytes in a code unit; above 1, `converter` is open */
    iconv_t converter;
    byte_buffer undecoded;
    byte_buffer window;
} source;

/* The piece must stay valid until READ_NEEDS_INPUT; a last one, until source_free. */
void source_feed(source *self, lis_text piece, bool is_last);
/* Not once `is_final`. Never returns READ_ENDED. */
read_status source_extend(source *self, lis_error *error);
/* The number, from 1, of the byte at `at`. */
uint64_t source_position(const source *self);
void source_free(source *self);

#endif
