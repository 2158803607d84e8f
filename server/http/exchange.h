/* One request and its reply, as a route sees them. No HTTP library shows through.
 *
 * An exchange is used on its worker's thread only. A route replies exactly once, either in its own
 * call or later from the loop, and must not touch the exchange afterwards. A route that replies
 * later keeps its work in http_state, whose `release` tells it when the exchange is gone. Texts and
 * memory from this header are freed with the exchange. */
#ifndef LISFIND_HTTP_EXCHANGE_H
#define LISFIND_HTTP_EXCHANGE_H

#include "http/text.h"

typedef struct http_exchange http_exchange;

/* ---- The request ---- */

lis_text http_method(const http_exchange *exchange);
/* The path and the query, as sent. */
lis_text http_target(const http_exchange *exchange);
lis_text http_body(const http_exchange *exchange);
/* The first header of that name, given in lower case. `data` is NULL when there is none. */
lis_text http_header(const http_exchange *exchange, lis_text name);
/* All the headers of that name, joined by commas. */
lis_text http_header_list(http_exchange *exchange, lis_text name);

/* ---- Memory. No call returns NULL. ---- */

void *http_alloc(http_exchange *exchange, size_t size);
/* The copy also ends in NUL. */
lis_text http_copy(http_exchange *exchange, lis_text text);
/* Zeroed. `release` runs exactly once, when the exchange ends: after the reply is sent, or when
 * the client leaves first. It must cancel whatever could still reply. It never runs inside a call
 * of this header. */
void *http_state(http_exchange *exchange, size_t size, void (*release)(void *state));

/* ---- The reply. Names, types and bodies are not copied: use literals or http_alloc. ---- */

/* The name is in lower case. The value is copied, and must hold no control character. */
void http_add_header(http_exchange *exchange, lis_text name, lis_text value);
/* An empty content type sends none. A reply to HEAD loses its body. */
void http_reply(http_exchange *exchange, int status, lis_text content_type, lis_text body);

/* A 200 reply of unknown length. Send one piece, then wait for `on_sent`, which is called from the
 * loop, before the next. A piece's bytes must stay until then; the last one's, until the release.
 * The release may come in place of any `on_sent`. */
void http_stream_begin(http_exchange *exchange, lis_text content_type,
                       void (*on_sent)(void *context), void *context);
void http_stream_send(http_exchange *exchange, lis_text piece, bool last);
/* Breaks the reply off, so that the client cannot take it for whole. */
void http_stream_abort(http_exchange *exchange);

#endif
