/* The decoder's wrappers: gzip and multipart forms. Any bytes must give the same text whole and in
 * pieces, and the same again once they are themselves gzipped or put in a form. */
#include "base/characters.h"
#include "formats/read/decoder.h"

#include <stdlib.h>

#define ZLIB_CONST
#include <zlib.h>

enum { MAX_UNPACKED = 1 << 20 };

typedef struct outcome {
    byte_buffer text;
    bool is_whole;
    bool is_too_large;
    size_t wrappers;
} outcome;

static outcome decode(lis_text bytes, size_t piece_size)
{
    outcome seen = {0};
    decoder input = {.max_unpacked = MAX_UNPACKED};
    read_status status = READ_NEEDS_INPUT;
    while (!input.is_final && (status == READ_ON || status == READ_NEEDS_INPUT)) {
        if (status == READ_NEEDS_INPUT) {
            const lis_text piece = text_up_to(bytes, piece_size);
            bytes = text_after(bytes, piece.length);
            decoder_feed(&input, piece, bytes.length == 0);
        }
        status = decoder_extend(&input, NULL);
        byte_buffer_append(&seen.text, input.at, (size_t)(input.end - input.at));
        input.at = input.end;
    }
    seen.is_whole = input.is_final;
    seen.is_too_large = input.is_too_large;
    seen.wrappers = input.wrapper_count;
    decoder_free(&input);
    return seen;
}

static void require_same(const outcome *expected, lis_text bytes, size_t piece_size)
{
    outcome seen = decode(bytes, piece_size);
    if (!expected->is_too_large && !seen.is_too_large &&
        (seen.is_whole != expected->is_whole ||
         (seen.is_whole &&
          !same_bytes(text_of_buffer(&seen.text), text_of_buffer(&expected->text))))) {
        abort();
    }
    byte_buffer_free(&seen.text);
}

static void append_gzipped(byte_buffer *out, lis_text bytes)
{
    z_stream stream = {.next_in = (const Bytef *)bytes.data, .avail_in = (uInt)bytes.length};
    deflateInit2(&stream, 1, Z_DEFLATED, 9 + 16, 1, Z_DEFAULT_STRATEGY);
    stream.avail_out = (uInt)deflateBound(&stream, bytes.length) + 64;
    stream.next_out = (Bytef *)byte_buffer_reserve(out, stream.avail_out);
    deflate(&stream, Z_FINISH);
    out->length += stream.total_out;
    deflateEnd(&stream);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const lis_text bytes = {(const char *)data, size};
    const size_t piece_size = 1 + size % 13 + size / 16;
    outcome whole = decode(bytes, SIZE_MAX);
    require_same(&whole, bytes, piece_size);

    byte_buffer packed = {0};
    if (whole.wrappers < MAX_WRAPPERS) {
        append_gzipped(&packed, bytes);
        require_same(&whole, text_of_buffer(&packed), piece_size);
    }
    if (whole.wrappers < MAX_WRAPPERS && memmem(data, size, "--edge", strlen("--edge")) == NULL) {
        packed.length = 0;
        byte_buffer_append_string(&packed, "--edge\r\nContent-Disposition: x; filename=x\r\n\r\n");
        byte_buffer_append(&packed, data, size);
        byte_buffer_append_string(&packed, "\r\n--edge--\r\n");
        require_same(&whole, text_of_buffer(&packed), piece_size);
    }
    byte_buffer_free(&packed);
    byte_buffer_free(&whole.text);
    return 0;
}
