/* Turns the resolvers that an operator names into addresses. Nothing is kept or allocated. */
#ifndef LIS_RESOLVER_ENDPOINTS_H
#define LIS_RESOLVER_ENDPOINTS_H

#include "resolver/resolvers.h"

/* Each is HOST[:PORT] or "system". Blocks to resolve a host name. */
bool endpoints_read(lis_strings texts, struct endpoints *endpoints, lis_error *error);

#endif
