#include "resolver/stream.h"

#include <stdlib.h>
#include <string.h>

struct stream *stream_new(void)
{
    struct stream *stream = malloc(sizeof *stream);
    if (stream != NULL) {
        stream->unsent = NULL;
        stream->unsent_capacity = 0;
        stream_reset(stream);
    }
    return stream;
}

void stream_free(struct stream *stream)
{
    if (stream != NULL) {
        free(stream->unsent);
        free(stream);
    }
}

void stream_reset(struct stream *stream)
{
    stream->unsent_length = stream->received_start = stream->received_end = 0;
}

bool stream_queue(struct stream *stream, const uint8_t *message, size_t length)
{
    const size_t needed = stream->unsent_length + 2 + length;
    if (needed > stream->unsent_capacity) {
        uint8_t *larger =
            2 * needed <= MAX_UNSENT_BYTES ? realloc(stream->unsent, 2 * needed) : NULL;
        if (larger == NULL) {
            return false;
        }
        stream->unsent = larger;
        stream->unsent_capacity = 2 * needed;
    }
    memcpy(put_number(stream->unsent + stream->unsent_length, length, 2), message, length);
    stream->unsent_length = needed;
    return true;
}

void stream_note_sent(struct stream *stream, size_t length)
{
    stream->unsent_length -= length;
    memmove(stream->unsent, stream->unsent + length, stream->unsent_length);
}

uint8_t *stream_room(struct stream *stream, size_t *size)
{
    stream->received_end -= stream->received_start;
    memmove(stream->received, stream->received + stream->received_start, stream->received_end);
    stream->received_start = 0;
    *size = sizeof stream->received - stream->received_end;
    return stream->received + stream->received_end;
}

void stream_note_received(struct stream *stream, size_t length)
{
    stream->received_end += length;
}

bool stream_next(struct stream *stream, struct cursor *message)
{
    struct cursor rest = cursor_over(stream->received + stream->received_start,
                                     stream->received_end - stream->received_start);
    *message = cursor_take(&rest, cursor_u16(&rest));
    if (!message->failed) {
        stream->received_start = stream->received_end - rest.left;
    }
    return !message->failed;
}
