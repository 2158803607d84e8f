/* Input, whole or in pieces and in any Unicode encoding, seen through a view of UTF-8.
 *
 * The view is the text from `at` to `end`. The reader takes text by moving `at`, and extends the
 * view when what is left holds no whole row. Bytes of a legacy code page pass unchanged. UTF-8 that
 * comes in one piece is never copied. Other input is, so extending the view invalidates pointers
 * into it. All zero is a decoder that waits for its first piece. The owner calls decoder_free. */
#ifndef LISFIND_FORMATS_READ_DECODER_H
#define LISFIND_FORMATS_READ_DECODER_H

#include "base/byte_buffer.h"
#include "lisfind.h"

#include <iconv.h>

/* The view grows by about a step at a time. A row or JSON value may be up to the limit long. */
enum { DECODER_STEP = 64 * 1024, DECODER_LIMIT = 1024 * 1024 };

typedef enum read_status {
    READ_ON,          /* call again */
    READ_NEEDS_INPUT, /* feed a piece, then call again */
    READ_ENDED,
    READ_REFUSED, /* the error says why */
    READ_NO_MEMORY
} read_status;

typedef struct decoder {
    const char *at;
    const char *end;
    bool is_final;   /* no text follows the view */
    uint64_t passed; /* bytes of UTF-8 up to the view's end */
    uint64_t taken;  /* bytes of input used */

    lis_text piece; /* the part not yet used */
    bool piece_is_last;
    bool knows_encoding;
    bool is_borrowed; /* the view points into the caller's piece */
    unsigned unit;    /* bytes in a code unit; above 1, `converter` is open */
    iconv_t converter;
    byte_buffer undecoded;
    byte_buffer view;
} decoder;

/* The piece must stay valid until READ_NEEDS_INPUT; a last one, until decoder_free. */
void decoder_feed(decoder *self, lis_text piece, bool is_last);
/* Adds text to the view. Do not call it once `is_final` is set. Never returns READ_ENDED. */
read_status decoder_extend(decoder *self, lis_error *error);
/* The number, from 1, of the byte at `at`. */
uint64_t decoder_position(const decoder *self);
void decoder_free(decoder *self);

#endif
