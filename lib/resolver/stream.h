/* DNS messages on a TCP connection, each behind its 16-bit length (RFC 1035 section 4.2.2). It
 * holds the bytes of both directions, and the caller moves them to and from the socket. */
#ifndef LIS_RESOLVER_STREAM_H
#define LIS_RESOLVER_STREAM_H

#include "base/cursor.h"

enum { MAX_FRAME_BYTES = 2 + UINT16_MAX, MAX_UNSENT_BYTES = 16 << 20 };

struct stream {
    uint8_t *unsent;
    size_t unsent_length;
    size_t unsent_capacity;
    size_t received_start;
    size_t received_end;
    uint8_t received[MAX_FRAME_BYTES];
};

/* NULL when out of memory. The caller frees it with stream_free, which takes NULL. */
struct stream *stream_new(void);
void stream_free(struct stream *stream);
/* Forgets all bytes, for a new connection. */
void stream_reset(struct stream *stream);

/* False, with nothing added, when full or out of memory. */
bool stream_queue(struct stream *stream, const uint8_t *message, size_t length);
/* Drops that many bytes from the start of `unsent`. */
void stream_note_sent(struct stream *stream, size_t length);

/* Where to receive. There is always room once stream_next has returned false. */
uint8_t *stream_room(struct stream *stream, size_t *size);
void stream_note_received(struct stream *stream, size_t length);
/* The next whole message, which lasts until stream_room is called. */
bool stream_next(struct stream *stream, struct cursor *message);

#endif
