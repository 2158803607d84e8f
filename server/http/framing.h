/* Where an HTTP/1 request ends (RFC 9112). If a proxy in front could see another end than we do,
 * the rest would pass for a request of its own, so whatever is in doubt is refused.
 *
 * No I/O and no allocation. */
#ifndef LISFIND_HTTP_FRAMING_H
#define LISFIND_HTTP_FRAMING_H

#include <lisfind.h>

typedef struct http_field {
    lis_text name; /* `data` is NULL in a line that continues the one before it */
    lis_text value;
} http_field;

typedef struct http_framing {
    const char *refusal; /* why the request gets 400, or NULL; the rest is then incomplete */
    bool has_body;
    size_t length; /* by Content-Length, or 0 */
    bool has_connection_header;
    bool keep_alive;
    bool upgrade;
} http_framing;

http_framing http_framing_read(const http_field *fields, size_t count, bool is_http_1_0);

typedef enum http_chunks_state {
    CHUNKS_LINE_START,
    CHUNKS_SIZE,
    CHUNKS_AFTER_SIZE,
    CHUNKS_EXTENSION,
    CHUNKS_DATA,
    CHUNKS_TRAILER_START,
    CHUNKS_TRAILER,
    CHUNKS_LINE_FEED,
    CHUNKS_ENDED,
    CHUNKS_BROKEN
} http_chunks_state;

/* How far a chunked body has come. All zero is its start. */
typedef struct http_chunks {
    http_chunks_state state;
    http_chunks_state after_line;
    uint64_t left; /* of the chunk */
} http_chunks;

/* Takes the body's next bytes. False once they break its grammar. What follows its end is ignored.
 */
bool http_chunks_check(http_chunks *chunks, lis_text bytes);

#endif
