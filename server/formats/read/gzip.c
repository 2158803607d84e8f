#include "base/fault.h"
#include "formats/read/wrapper.h"

#include <stdlib.h>

#define ZLIB_CONST
#include <zlib.h>

enum { UNPACK_STEP = 64 * 1024, GZIP_HEADER_ONLY = 16 };

typedef struct gzip {
    z_stream stream;
    bool is_between_members;
} gzip;

static recognition recognise(lis_text start)
{
    if (start.length > 0 && start.data[0] != '\x1F') {
        return NOT_RECOGNISED;
    }
    return start.length < 2          ? TOO_SHORT_TO_TELL
           : start.data[1] == '\x8B' ? RECOGNISED
                                     : NOT_RECOGNISED;
}

static void *open_gzip(void)
{
    gzip *self = calloc(1, sizeof *self);
    if (self != NULL && inflateInit2(&self->stream, MAX_WBITS + GZIP_HEADER_ONLY) != Z_OK) {
        free(self);
        return NULL;
    }
    return self;
}

static read_status unpack(void *state, lis_text *packed, bool is_last, byte_buffer *out,
                          lis_error *error)
{
    gzip *self = state;
    z_stream *stream = &self->stream;
    if (self->is_between_members) {
        /* Some programs pad a file with zeros. */
        while (packed->length > 0 && packed->data[0] == '\0') {
            *packed = (lis_text){packed->data + 1, packed->length - 1};
        }
        if (packed->length == 0) {
            return is_last ? READ_ENDED : READ_NEEDS_INPUT;
        }
        inflateReset(stream);
    }
    stream->next_out = (Bytef *)byte_buffer_reserve(out, UNPACK_STEP);
    if (stream->next_out == NULL) {
        return READ_NO_MEMORY;
    }
    stream->avail_out = UNPACK_STEP;
    stream->next_in = (const Bytef *)packed->data;
    stream->avail_in = (uInt)packed->length;
    const int outcome = inflate(stream, Z_NO_FLUSH);
    *packed = (lis_text){(const char *)stream->next_in, stream->avail_in};
    out->length += UNPACK_STEP - stream->avail_out;
    self->is_between_members = outcome == Z_STREAM_END;

    /* After an error, zlib reports it again on the next call. */
    if (stream->avail_out < UNPACK_STEP || outcome == Z_STREAM_END || outcome == Z_OK) {
        return READ_ON;
    }
    if (outcome == Z_MEM_ERROR) {
        return READ_NO_MEMORY;
    }
    if (outcome == Z_BUF_ERROR && !is_last) {
        return READ_NEEDS_INPUT;
    }
    fault(error, "the gzip data is damaged (%s); with curl, send it by --data-binary, not -d",
          outcome == Z_BUF_ERROR || stream->msg == NULL ? "it ends too early" : stream->msg);
    return READ_REFUSED;
}

static void close_gzip(void *state)
{
    gzip *self = state;
    inflateEnd(&self->stream);
    free(self);
}

const wrapper_kind gzip_wrapper = {recognise, open_gzip, unpack, close_gzip};
