/* Replies to a request that fails as a whole, with a problem document. A detail may hold any bytes.
 */
#ifndef LISFIND_HTTP_PROBLEM_H
#define LISFIND_HTTP_PROBLEM_H

#include "http/exchange.h"
#include "http/problem_text.h"

/* Replies with a problem. A 429 or a 503 also gets Retry-After. */
__attribute__((format(printf, 3, 4))) void http_problem(http_exchange *exchange, int status,
                                                        const char *detail_format, ...);
/* The same, where the caller knows how long to wait. */
void http_problem_with_wait(http_exchange *exchange, int status, unsigned seconds,
                            const char *detail);

#endif
