/* The wording of errors: status titles and RFC 9457 problem documents. Nothing here sends a reply,
 * so both the adapter and the routes may use it. A detail may hold any bytes. */
#ifndef LISFIND_HTTP_PROBLEM_TEXT_H
#define LISFIND_HTTP_PROBLEM_TEXT_H

#include "base/byte_buffer.h"

#include <lisfind.h>

#define HTTP_PROBLEM_TYPE "application/problem+json"
#define HTTP_NO_CONNECTIONS "the server holds as many connections as it may (max-connections)"

enum { HTTP_DETAIL_SIZE = 1024 };

const char *http_status_title(int status);
/* Writes into the empty `out`, which the caller frees once it is done with the returned text. */
lis_text http_problem_document(byte_buffer *out, int status, const char *detail);
/* A whole HTTP/1.1 503 with HTTP_NO_CONNECTIONS, for a connection that is not even read. */
lis_text http_problem_no_connections(void);

#endif
