/* From an exchange to its route: finds the route, checks the caller, the method and the query, and
 * afterwards counts and logs. These are a worker's callbacks for its engine. */
#ifndef LISFIND_HTTP_DISPATCH_H
#define LISFIND_HTTP_DISPATCH_H

#include "http/exchange.h"

void dispatch_headers(http_exchange *exchange);
void dispatch_request(http_exchange *exchange);
void dispatch_end(http_exchange *exchange);

#endif
