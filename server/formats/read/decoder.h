/* Input, whole or in pieces and in any Unicode encoding, seen through a view of UTF-8. Input that
 * is gzipped or in a multipart form is unpacked on the way.
 *
 * The view is the text from `at` to `end`. The reader takes text by moving `at`, and extends the
 * view when what is left holds no whole row. Bytes of a legacy code page pass unchanged. Bare UTF-8
 * that comes in one piece is never copied. Other input is, so extending the view invalidates
 * pointers into it. All zero is a decoder that waits for its first piece. The owner calls
 * decoder_free. */
#ifndef LISFIND_FORMATS_READ_DECODER_H
#define LISFIND_FORMATS_READ_DECODER_H

#include "formats/read/wrapper.h"

#include <iconv.h>

/* The view grows by about a step at a time. A row or JSON value may be up to the limit long. */
enum { DECODER_STEP = 64 * 1024, DECODER_LIMIT = 1024 * 1024 };

/* Enough for a gzipped file in a form that was sent with Content-Encoding: gzip. */
enum { MAX_WRAPPERS = 3 };

typedef struct wrapper {
    const wrapper_kind *kind;
    void *state;
    byte_buffer packed;
    size_t used;  /* of `packed` */
    bool has_all; /* nothing follows `packed` */
    bool wants_more;
    uint64_t unpacked; /* bytes so far */
} wrapper;

typedef struct decoder {
    uint64_t max_unpacked; /* the owner may set it; 0: no limit */
    bool is_too_large;     /* that limit is the cause of READ_REFUSED */

    const char *at;
    const char *end;
    bool is_final;   /* no text follows the view */
    uint64_t passed; /* bytes of UTF-8 up to the view's end */
    uint64_t taken;  /* bytes of input used */

    lis_text piece; /* the part not yet used */
    bool piece_is_last;
    wrapper wrappers[MAX_WRAPPERS]; /* the outermost first */
    size_t wrapper_count;
    bool is_drained; /* the piece and the wrappers have given their last byte */
    bool knows_encoding;
    bool is_borrowed; /* the view points into the caller's piece */
    unsigned unit;    /* bytes in a code unit; above 1, `converter` is open */
    iconv_t converter;
    byte_buffer undecoded;
    byte_buffer view;
} decoder;

/* The piece must stay valid until READ_NEEDS_INPUT; a last one, until decoder_free. */
void decoder_feed(decoder *self, lis_text piece, bool is_last);
/* Adds text to the view, though READ_ON may come with none. Do not call it once `is_final` is set.
 * Never returns READ_ENDED. */
read_status decoder_extend(decoder *self, lis_error *error);
/* The number, from 1, of the byte at `at`. */
uint64_t decoder_position(const decoder *self);
void decoder_free(decoder *self);

#endif
