/* What routes share, and the routes themselves. A route is called with the client already admitted,
 * the method checked and the query parsed. The rules of exchange.h apply. */
#ifndef LISFIND_HTTP_ROUTE_H
#define LISFIND_HTTP_ROUTE_H

#include "http/exchange.h"

struct lis_verifier;
struct http_worker;

typedef struct http_query {
    lis_text address; /* each text is percent-decoded; `data` is NULL when it was not given */
    lis_text format;
    lis_text column;
    lis_text prefix;
    uint32_t deadline_ms; /* 0 when not given */
    bool explain;
    bool verify; /* true only when the request has a verifier */
    bool same_host;
} http_query;

/* Valid only during the route's call; what it points to lives as long as the exchange. */
typedef struct http_request {
    http_exchange *exchange;
    struct http_worker *worker;
    lis_client *client;
    struct lis_verifier *verifier; /* NULL unless the operator enabled verification */
    lis_text subject;              /* the decoded rest of the path, for a route that takes one */
    http_query query;
} http_request;

/* Replies with an RFC 9457 problem document. Adds Retry-After to a 429 or a 503. */
__attribute__((format(printf, 3, 4))) void http_problem(http_exchange *exchange, int status,
                                                        const char *detail_format, ...);

/* The deadline of a single look-up: the caller's, or else the operator's default. */
uint32_t http_lookup_deadline(const http_request *request);

/* Counts a single look-up's result in the metrics. */
void http_count_result(http_exchange *exchange, const lis_result *result);

void route_held(const http_request *request);

#endif
