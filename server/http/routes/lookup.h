/* One look-up for one request, which ends with the exchange if the client leaves first. */
#ifndef LISFIND_HTTP_ROUTES_LOOKUP_H
#define LISFIND_HTTP_ROUTES_LOOKUP_H

#include "http/routes/route.h"

typedef void (*http_result_fn)(http_exchange *exchange, const lis_result *result);

/* Takes its options from the request's query. Counts the result and passes it to `reply`, maybe
 * before it returns. */
void http_look_up(const http_request *request, lis_text text, bool domain, http_result_fn reply);

#endif
