/* A request that has to wait for DNS. It keeps its own hold on each answer, so it reaches its end
 * whatever the cache evicts or declines to keep. */
#ifndef LIS_DISCOVERY_LOOKUP_H
#define LIS_DISCOVERY_LOOKUP_H

#include "discovery/request.h"

struct lookup_terms {
    microseconds deadline; /* may be NEVER */
    microseconds
        patience; /* counts only the time for which its names are being asked; may be NEVER */
    lis_result_fn on_result;
    void *context;
};

/* As lis_lookup_start, for a request that DNS must decide. Call it inside an epoch. */
lis_lookup *lookup_begin(lis_client *client, struct request *request,
                         const struct lookup_terms *terms, microseconds now);

#endif
