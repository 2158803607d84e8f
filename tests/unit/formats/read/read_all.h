/* Runs a reader to its end, for the unit tests and the fuzzer. The caller frees the buffer. */
#ifndef TESTS_READ_ALL_H
#define TESTS_READ_ALL_H

#include "formats/read/reader.h"

#include <stdlib.h>
#include <string.h>

/* Each entry followed by '|', then '!' and the message if refused, then NUL. A `piece_size` of 0
 * reads the input whole. Each piece has a block of its own, so that a sanitizer sees any read
 * outside it or after its time. */
static inline byte_buffer read_all(lis_text input, layout_options options, size_t piece_size)
{
    byte_buffer seen = {0};
    reader batch = {.options = options};
    char *piece = NULL;
    read_status status = READ_NEEDS_INPUT;
    while (status == READ_ON || status == READ_NEEDS_INPUT) {
        if (status == READ_NEEDS_INPUT) {
            const size_t length =
                piece_size == 0 || input.length < piece_size ? input.length : piece_size;
            free(piece);
            piece = malloc(length > 0 ? length : 1);
            memcpy(piece, input.data, length);
            input = (lis_text){input.data + length, input.length - length};
            decoder_feed(&batch.input, (lis_text){piece, length}, piece_size == 0 || length == 0);
        }
        status = reader_next(&batch);
        for (size_t i = 0; i < batch.found.count; i++) {
            byte_buffer_append(&seen, batch.found.items[i].data, batch.found.items[i].length);
            byte_buffer_append_string(&seen, "|");
        }
    }
    if (status != READ_ENDED) {
        byte_buffer_printf(&seen, "!%s", batch.error.message);
    }
    byte_buffer_append(&seen, "", 1);
    reader_free(&batch);
    free(piece);
    return seen;
}

#endif
