/* What routes share, and the routes themselves. A route is called with the client already admitted,
 * the method checked and the query parsed. The rules of exchange.h apply. */
#ifndef LISFIND_HTTP_ROUTES_ROUTE_H
#define LISFIND_HTTP_ROUTES_ROUTE_H

#include "http/exchange.h"
#include "http/problem.h"
#include "http/target.h"

struct lis_verifier;
struct http_worker;

/* Valid only during the route's call; what it points to lives as long as the exchange. */
typedef struct http_request {
    http_exchange *exchange;
    struct http_worker *worker;
    lis_client *client;
    struct lis_verifier *verifier; /* NULL unless the operator enabled verification */
    lis_text subject;              /* the decoded rest of the path, for a route that takes one */
    uint64_t caller;               /* a digest of who asks, for quotas */
    http_parameters parameters;    /* `verify` is true only when there is a verifier */
} http_request;

void route_address(const http_request *request);
void route_domain(const http_request *request);
void route_held(const http_request *request);
void route_batch(const http_request *request);
/* Before the body has come: refuses a batch that route_batch would refuse now, or does nothing. */
void route_batch_screen(const http_request *request);
void route_health(const http_request *request);
void route_readiness(const http_request *request);
void route_metrics(const http_request *request);
/* The subject is the whole path of a file that web.h has. */
void route_file(const http_request *request);
void route_flush(const http_request *request);

#endif
