/* Errors in a request as a whole, as RFC 9457 problem documents. A detail may hold any bytes. */
#ifndef LISFIND_HTTP_PROBLEM_H
#define LISFIND_HTTP_PROBLEM_H

#include "http/exchange.h"

#define HTTP_PROBLEM_TYPE "application/problem+json"

enum { HTTP_DETAIL_SIZE = 1024 };

/* Replies with a problem. A 429 or a 503 also gets Retry-After. */
__attribute__((format(printf, 3, 4))) void http_problem(http_exchange *exchange, int status,
                                                        const char *detail_format, ...);
/* The same, where the caller knows how long to wait. */
void http_problem_with_wait(http_exchange *exchange, int status, unsigned seconds,
                            const char *detail);
/* The document alone, which lives as long as the exchange. */
lis_text http_problem_document(http_exchange *exchange, int status, const char *detail);

#define HTTP_NO_CONNECTIONS "the server holds as many connections as it may (max-connections)"
/* A whole HTTP/1.1 503 with that detail, for a connection that is not even read. */
lis_text http_problem_no_connections(void);

const char *http_status_title(int status);

#endif
